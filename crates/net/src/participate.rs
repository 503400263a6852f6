//! Runs a node's or the channel's state machine on real sockets.

use std::{iter, pin::pin, time::Duration};

use chaoslink_proto::{Command, Participant, Progress, Report, Role, codec::MAX_MESSAGE_BYTES};
use tokio::time::{Instant, sleep_until, timeout};
use tracing::info;

use crate::{
    Credential, HEARTBEAT_INTERVAL, Joining, NetError, Port, Reader, Writer, datagrams::Datagrams,
    join::Session,
};

/// How often a node logs its own view of the link.
const LOG_INTERVAL: Duration = Duration::from_secs(1);

/// How long a participant that has failed waits for the orchestrator to read why.
const FAREWELL: Duration = Duration::from_secs(1);

/// However busy its link, a participant looks for orders after this many datagrams.
const ROUNDS_BETWEEN_ORDERS: u32 = 64;

/// Takes part in one run, to its end. The channel brings its `port`.
pub async fn participate<P: Participant>(
    joining: Joining,
    port: Option<Port>,
    start: impl FnOnce(P::Setup) -> Result<P, String>,
) -> Result<(), NetError> {
    let Session {
        reader,
        writer,
        orchestrator,
        timeout,
    } = joining
        .join(port.as_ref().map(|port| port.address.clone()))
        .await?;
    info!("joined the orchestrator at {}", joining.orchestrator);
    let supervised = matches!(joining.credential, Credential::Parent(_));
    let mut control = ControlLink::<P> {
        reader: reader.admit(MAX_MESSAGE_BYTES),
        writer,
        timeout: if supervised { Duration::MAX } else { timeout },
        silence: Duration::ZERO,
        next_heartbeat: Instant::now(),
    };

    let mut missing = Vec::new();
    let (setup, channel) = loop {
        tokio::select! {
            command = control.reader.receive() => match control.received(command)? {
                Command::Start(setup, channel) => break (setup, channel),
                Command::End(cause) => return ending(cause),
                Command::Heartbeat(roles) if roles != missing && !roles.is_empty() => {
                    info!("waiting for {}", Role::list(&roles));
                    missing = roles;
                }
                Command::Heartbeat(_) | Command::Order(_) => {}
            },
            () = sleep_until(control.next_heartbeat) => control.heartbeat(Report::Heartbeat(Vec::new())).await?,
        }
    };
    let datagrams = match (port, channel) {
        (Some(port), _) => Datagrams::listen(port),
        (None, Some(channel)) => Datagrams::connect(channel, orchestrator).await,
        (None, None) => Err("it was not told where the channel is".to_owned()),
    };
    match datagrams.and_then(|datagrams| Ok((start(setup)?, datagrams))) {
        Ok((core, datagrams)) => work(core, datagrams, control).await,
        Err(cause) => {
            control.send([Report::Failed(cause.clone())]).await?;
            Err(control.leave(NetError(cause)).await)
        }
    }
}

async fn work<P: Participant>(
    mut core: P,
    mut datagrams: Datagrams,
    mut control: ControlLink<P>,
) -> Result<(), NetError> {
    info!("started");
    let started = Instant::now();
    let mut logged = started;
    let mut timer = pin!(sleep_until(started));
    let mut bytes = Vec::new();
    let mut round = 0;
    loop {
        let instant = Instant::now();
        let now = instant - started;
        core.advance(now);
        if let Some(first) = core.poll_report() {
            if let Report::Progress(progress) = &first
                && instant >= logged + LOG_INTERVAL
                && let Some(clock) = core.clock()
            {
                log_progress(progress, clock);
                logged = instant;
            }
            let mut failure = None;
            let reports = iter::once(first).chain(iter::from_fn(|| core.poll_report()));
            let note = |report: &Report| {
                if let Report::Failed(cause) = report {
                    failure = Some(NetError(cause.clone()));
                }
            };
            control.send(reports.inspect(note)).await?;
            if let Some(failure) = failure {
                return Err(control.leave(failure).await);
            }
        }
        while let Some(link) = core.poll_datagram(now, &mut bytes) {
            datagrams.send(link, &bytes);
        }
        if instant >= control.next_heartbeat {
            control
                .heartbeat(Report::Heartbeat(core.health(now)))
                .await?;
        }
        round = (round + 1) % ROUNDS_BETWEEN_ORDERS;
        if round > 0
            && core.is_waiting()
            && datagrams.poll_briefly(|bytes| core.receive(now, bytes))
        {
            continue;
        }

        // The deadline moves on with every datagram. Waking early is cheaper than following it.
        let deadline =
            (started + core.deadline().min(now + HEARTBEAT_INTERVAL)).min(control.next_heartbeat);
        if deadline < timer.deadline() || timer.is_elapsed() {
            timer.as_mut().reset(deadline);
        }
        tokio::select! {
            biased;
            command = control.reader.receive() => match control.received(command)? {
                Command::Order(order) => core.handle_order(started.elapsed(), order),
                Command::End(cause) => {
                    control.send([Report::Heartbeat(core.health(now))]).await?;
                    return ending(cause);
                }
                Command::Heartbeat(_) | Command::Start(..) => {}
            },
            () = &mut timer => {}
            () = datagrams.readable() => tokio::task::coop::consume_budget().await,
        }
        let now = started.elapsed();
        datagrams.receive(|bytes| core.receive(now, bytes));
    }
}

fn log_progress(Progress { tick, reading, .. }: &Progress, [step, unit_seconds]: [f64; 2]) {
    info!(
        name: "node",
        t = *tick as f64 * step,
        tick,
        delay_estimate = reading.delay_estimate,
        standard_error = reading.delay_standard_error,
        amplitude_estimate = reading.amplitude_estimate,
        lock = reading.lock.name(),
        time_unit_seconds = Some(unit_seconds).filter(|&seconds| seconds != 1.0),
    );
}

fn ending(cause: Option<String>) -> Result<(), NetError> {
    match cause {
        Some(cause) => {
            return Err(NetError(format!(
                "the orchestrator ended this part: {cause}"
            )));
        }
        None => info!("the run is over"),
    }
    Ok(())
}

/// The connection to the orchestrator, and its time-out.
struct ControlLink<P: Participant> {
    reader: Reader<Command<P::Setup, P::Order>>,
    writer: Writer,
    timeout: Duration,
    silence: Duration,
    next_heartbeat: Instant,
}

impl<P: Participant> ControlLink<P> {
    fn received<T>(&mut self, command: Result<T, crate::WireError>) -> Result<T, NetError> {
        self.silence = Duration::ZERO;
        command.map_err(|error| NetError(format!("the orchestrator vanished: {error}")))
    }

    async fn heartbeat(&mut self, heartbeat: Report) -> Result<(), NetError> {
        self.next_heartbeat = Instant::now() + HEARTBEAT_INTERVAL;
        self.silence += HEARTBEAT_INTERVAL;
        if self.silence > self.timeout {
            return Err(self.silent());
        }
        self.send([heartbeat]).await
    }

    /// A broken connection is left for the reader to find, as a last command may explain it.
    async fn send(&mut self, reports: impl IntoIterator<Item = Report>) -> Result<(), NetError> {
        let sending = self
            .writer
            .send(reports.into_iter().map(|report| Writer::encode(&report)));
        timeout(self.timeout, sending)
            .await
            .map(drop)
            .map_err(|_| self.silent())
    }

    /// Waits for the orchestrator to hang up. Closing first could discard the last report.
    async fn leave(mut self, failure: NetError) -> NetError {
        let _ = timeout(FAREWELL, async {
            while self.reader.receive().await.is_ok() {}
        })
        .await;
        failure
    }

    fn silent(&self) -> NetError {
        NetError(format!(
            "the orchestrator vanished: it has been silent for {:?}",
            self.timeout
        ))
    }
}
