//! Runs a node's or the channel's state machine on real sockets.

use std::{iter, pin::pin, time::Duration};

use chaoslink_proto::{Command, Participant, Report, Role, RunEnd, codec::MAX_MESSAGE_BYTES};
use tokio::time::{Instant, sleep_until, timeout};
use tracing::info;

use crate::{
    Credential, HEARTBEAT_INTERVAL, Joining, NetError, Port, Reader, Writer, datagrams::LinkSocket,
    join::AdmittedConnection, participant_log::ParticipantLog,
};

/// How long a participant that has failed waits for the orchestrator to read why.
const HANG_UP_TIMEOUT: Duration = Duration::from_secs(1);

/// However busy its link, a participant looks for orders after this many datagrams.
const ROUNDS_BETWEEN_ORDERS: u32 = 64;

/// Starts a built-in participant on a thread of its own, so that heartbeats go on meanwhile. An
/// oscillator with a long delay takes seconds to find its attractor.
pub async fn start_aside<P>(setup: P::Setup) -> Result<P, P::StartError>
where
    P: Participant<Setup: Send, StartError: Send> + Send + 'static,
{
    let started = tokio::task::spawn_blocking(|| P::start(setup)).await;
    started.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

/// Takes part in one run, to its end. The channel brings its `port`.
pub async fn participate<P: Participant>(
    joining: Joining,
    port: Option<Port>,
    start: impl AsyncFnOnce(P::Setup) -> Result<P, P::StartError>,
) -> Result<(), NetError> {
    let address = port.as_ref().map(|port| port.address.clone());
    let AdmittedConnection {
        reader,
        writer,
        orchestrator,
        timeout,
    } = joining.join(address).await?;
    info!("joined the orchestrator at {}", joining.orchestrator);
    let mut control = ControlLink::<P> {
        reader: reader.admit(MAX_MESSAGE_BYTES),
        writer,
        timeout: tolerated_silence(&joining.credential, timeout),
        silence: Duration::ZERO,
        next_heartbeat: Instant::now(),
    };

    let mut log = ParticipantLog::new(joining.role, joining.credential.is_child());
    let mut missing = Vec::new();
    let (setup, channel) = loop {
        tokio::select! {
            command = control.reader.receive() => match control.received(command)? {
                Command::Start(setup, channel) => break (setup, channel),
                Command::End(ending) => return end(ending, &log),
                Command::Heartbeat(run) if run.missing != missing && !run.missing.is_empty() => {
                    info!("waiting for {}", Role::list(&run.missing));
                    missing = run.missing;
                }
                Command::Heartbeat(_) | Command::Order(_) => {}
            },
            () = sleep_until(control.next_heartbeat) => {
                control.heartbeat(Report::Heartbeat(Vec::new())).await?;
            }
        }
    };
    let datagrams = match (port, channel) {
        (Some(port), _) => LinkSocket::listen(port),
        (None, Some(channel)) => LinkSocket::connect(channel, orchestrator).await,
        (None, None) => Err(NetError("it was not told where the channel is".to_owned())),
    };
    let started = match datagrams {
        Ok(datagrams) => match control.beating_during(start(setup)).await? {
            Ok(participant) => Ok((participant, datagrams)),
            Err(error) => Err(NetError(error.to_string())),
        },
        Err(failure) => Err(failure),
    };
    match started {
        Ok((participant, datagrams)) => {
            log.clock = participant.clock();
            work(participant, datagrams, control, log).await
        }
        Err(failure) => {
            control.send([Report::Failed(failure.to_string())]).await?;
            Err(control.leave(failure).await)
        }
    }
}

/// How long the orchestrator may be silent. A child learns of its parent's death from their
/// connection, so it waits for one that is merely suspended, however long that takes.
fn tolerated_silence(credential: &Credential, timeout: Duration) -> Duration {
    if credential.is_child() {
        Duration::MAX
    } else {
        timeout
    }
}

/// Drives a participant that has started, until the run ends or it fails.
async fn work<P: Participant>(
    mut participant: P,
    mut datagrams: LinkSocket,
    mut control: ControlLink<P>,
    mut log: ParticipantLog,
) -> Result<(), NetError> {
    info!("started");
    let started = Instant::now();
    let mut timer = pin!(sleep_until(started));
    let mut bytes = Vec::new();
    let mut round = 0;
    loop {
        let instant = Instant::now();
        let now = instant - started;
        participant.advance(now);
        if let Some(first) = participant.poll_report() {
            let mut failure = None;
            let reports = iter::once(first).chain(iter::from_fn(|| participant.poll_report()));
            let note = |report: &Report| match report {
                Report::Progress(progress) => log.observe(now, progress),
                Report::Failed(cause) => failure = Some(NetError(cause.clone())),
                _ => {}
            };
            control.send(reports.inspect(note)).await?;
            if let Some(failure) = failure {
                return Err(control.leave(failure).await);
            }
        }
        while let Some(link) = participant.poll_datagram(now, &mut bytes) {
            datagrams.send(link, &bytes);
        }
        if instant >= control.next_heartbeat {
            let links = participant.health(now);
            log.watch(now, control.silence, &links);
            control.heartbeat(Report::Heartbeat(links)).await?;
        }
        round = (round + 1) % ROUNDS_BETWEEN_ORDERS;
        if round > 0
            && participant.is_waiting()
            && datagrams.poll_briefly(|bytes| participant.receive(now, bytes))
        {
            continue;
        }

        // The deadline moves on with every datagram. Waking early is cheaper than following it.
        let wanted = participant.deadline().min(now + HEARTBEAT_INTERVAL);
        let deadline = (started + wanted).min(control.next_heartbeat);
        if deadline < timer.deadline() || timer.is_elapsed() {
            timer.as_mut().reset(deadline);
        }
        tokio::select! {
            biased;
            command = control.reader.receive() => match control.received(command)? {
                Command::Order(order) => participant.handle_order(started.elapsed(), order),
                Command::End(ending) => {
                    control.send([Report::Heartbeat(participant.health(now))]).await?;
                    return end(ending, &log);
                }
                Command::Heartbeat(run) => log.run = run,
                Command::Start(..) => {}
            },
            () = &mut timer => {}
            () = datagrams.readable() => tokio::task::coop::consume_budget().await,
        }
        let now = started.elapsed();
        datagrams.receive(|bytes| participant.receive(now, bytes));
    }
}

fn end(ending: RunEnd, log: &ParticipantLog) -> Result<(), NetError> {
    match ending {
        RunEnd::Completed => log.end("it was completed"),
        RunEnd::Stopped => log.end("it was asked to stop"),
        RunEnd::Failed(cause) => {
            return Err(NetError(format!(
                "the orchestrator ended this part: {cause}"
            )));
        }
    }
    Ok(())
}

/// The connection to the orchestrator, and its time-out.
struct ControlLink<P: Participant> {
    reader: Reader<Command<P::Setup, P::Order>>,
    writer: Writer,
    /// The silence after which the orchestrator counts as gone.
    timeout: Duration,
    /// The time since its last command, counted in heartbeats.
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

    /// Waits for the participant to start. Heartbeats without links say that it is still doing so.
    async fn beating_during<T>(&mut self, start: impl Future<Output = T>) -> Result<T, NetError> {
        let mut start = pin!(start);
        loop {
            if let Ok(started) = timeout(HEARTBEAT_INTERVAL, &mut start).await {
                return Ok(started);
            }
            self.send([Report::Heartbeat(Vec::new())]).await?;
        }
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
        let _ = timeout(HANG_UP_TIMEOUT, async {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Token;

    #[test]
    fn only_a_child_waits_for_ever_on_a_suspended_orchestrator() {
        let timeout = Duration::from_secs(10);
        assert_eq!(
            tolerated_silence(&Credential::Parent(Token::random()), timeout),
            Duration::MAX
        );
        assert_eq!(
            tolerated_silence(&Credential::from_file(None).unwrap(), timeout),
            timeout
        );
    }
}
