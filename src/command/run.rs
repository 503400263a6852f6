//! `chaoslink run`

use std::{
    io::{IsTerminal, stderr},
    path::PathBuf,
    time::Duration,
};

use chaoslink_control::{ReportPage, Server};
use chaoslink_net::{HostPort, Token};
use chaoslink_node::NodeSettings;
use chaoslink_orchestrator::{
    CarriedTraffic, ControlAction, ControlHandle, Finished, ListenOptions, Listener, Observation,
};
use chaoslink_proto::Role;
use chaoslink_scenario::parse_wall_time;

use super::{
    Program,
    cost::Pace,
    failure::Failure,
    hosts::NewHosts,
    log::{self, LogFormat, RunLog, TrafficLog},
    results::RecordOptions,
    runtime::{self, StopCause},
};
use crate::command::source::PacedScenarioArguments;

/// Start the channel and both nodes as processes, and pace them against the wall clock
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink run
  chaoslink run paper-agreement --speed max --out runs/first
  chaoslink run --set duration=forever --set channel.noise=0.066
  chaoslink run lte --server 'iperf3 -s' --client 'iperf3 -c node2'
  chaoslink run geo --forward 8001 --client 'curl http://node2:8001/'
  chaoslink run --trace ping.txt --udp 9000=127.0.0.1:9001
  chaoslink run --tcp 8000=127.0.0.1:8001 --set channel.delay=20ms --set channel.rate=10Mbit
  chaoslink run --listen 0.0.0.0:7701 --remote node2 --token-file link.token")]
pub(super) struct RunCommand {
    #[command(flatten)]
    paced: PacedScenarioArguments,

    #[command(flatten)]
    results: RecordOptions,

    /// Where to serve the dashboard and the API [default: 127.0.0.1:7700, or a free port]
    #[arg(long, value_name = "HOST:PORT")]
    control: Option<HostPort>,

    /// Where participants join. A local channel takes the same port for UDP
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<HostPort>,

    /// The participants to wait for instead of starting them
    #[arg(
        long,
        value_name = "node1,node2,channel",
        value_delimiter = ',',
        requires = "listen"
    )]
    remote: Vec<Role>,

    /// The secret that participants and clients must show; created if missing
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// How long to wait for the participants
    #[arg(long, value_name = "TIME", default_value = "2min", value_parser = parse_wall_time)]
    wait: Duration,
}

impl RunCommand {
    /// Returns the client's exit code, or else 0.
    pub(super) fn execute(
        mut self,
        log_format: LogFormat,
        program: Program,
    ) -> Result<u8, Failure> {
        let draft = self.paced.draft()?;
        let is_watched =
            self.paced.source.has_trace() && draft.has_default_speed() && stderr().is_terminal();
        let mut scenario = draft.resolve()?;
        if is_watched {
            scenario.pace_for_watching();
        }

        let is_vacant =
            |node: &&NodeSettings| node.external && !self.remote.contains(&Role::Node(node.id));
        if let Some(NodeSettings { id, .. }) = scenario.nodes.iter().find(is_vacant) {
            return Err(Failure::bad_input(format!(
                "{}: {id} is a user's node; name it in --remote so that it can join, or replay the \
                 record with `chaoslink simulate`",
                scenario.name
            )));
        }

        let token = self
            .token_file
            .as_deref()
            .map(Token::read_or_create)
            .transpose();
        let token = token.map_err(Failure::bad_input)?;
        let traffic = &self.paced.traffic;
        let mut endpoints = traffic.open()?;
        let server = Server::bind(self.control.as_ref(), token.clone());
        let mut server = server.map_err(Failure::bad_input)?;
        let mut hosts = None;
        if let Some(endpoints) = endpoints.as_mut().filter(|_| traffic.hosts.are_wanted()) {
            let NewHosts {
                hosts: both,
                control,
            } = traffic.hosts.create(
                scenario.traffic.mtu,
                server.address(),
                &program,
                endpoints,
            )?;
            server.add_host_listeners(control);
            hosts = Some(both);
        }
        if traffic.hosts.has_client() {
            log::share_terminal();
            self.results.prints_to_stderr = true;
        }
        let Self {
            listen,
            remote,
            wait,
            results,
            ..
        } = self;
        let Program {
            path: program,
            mut arguments,
        } = program;
        // The participants log as the run does.
        if log_format == LogFormat::Json {
            arguments.push("--log-format=json".to_owned());
        }
        let options = ListenOptions {
            listen,
            remote,
            token,
            wait,
            program,
            arguments,
        };

        runtime::block_on(async {
            let listener = Listener::open(options).await.map_err(Failure::bad_input)?;
            let (handle, requests) = ControlHandle::new();
            let interrupt = runtime::interrupt(runtime::CtrlC::Stops)?;
            let recorder = results.begin(&scenario, Pace::Paced)?;
            let folder = recorder.folder().to_owned();
            let address = server.address().to_string();
            let serving = server
                .serve(&scenario, handle.clone())
                .map_err(Failure::failed)?;
            let traffic = endpoints
                .map(|endpoints| CarriedTraffic::start(endpoints, hosts, &scenario, &recorder))
                .transpose()
                .map_err(|error| Failure::failed(format!("cannot carry traffic: {error}")))?;
            recorder
                .write_control_address(&address)
                .map_err(Failure::failed)?;
            tokio::spawn(async move {
                match interrupt.await {
                    StopCause::CtrlC => handle.interrupt().await,
                    StopCause::Other => drop(handle.act(ControlAction::Stop).await),
                }
            });
            let mut run_log = RunLog::new(&scenario);
            let mut report = ReportPage::new(&scenario);
            let mut traffic_log = TrafficLog::default();
            let observe = |observation: Observation| {
                serving.observe(observation);
                match observation {
                    Observation::Frame(frame) => {
                        report.observe(frame);
                        run_log.observe(frame);
                    }
                    Observation::Traffic(interval) => {
                        report.observe_traffic(&interval.rows);
                        traffic_log.observe(&interval.rows);
                    }
                }
            };
            let Finished {
                summary,
                client_exit,
            } = chaoslink_orchestrator::run(
                scenario.clone(),
                listener,
                traffic,
                recorder,
                requests,
                observe,
            )
            .await;
            drop(run_log);
            results.finish(&folder, &scenario, report, summary)?;
            Ok(client_exit.unwrap_or(0))
        })
    }
}
