//! `chaoslink run`

use std::{
    io::{IsTerminal, stderr},
    path::PathBuf,
    time::Duration,
};

use chaoslink_control::{ReportPage, Server};
use chaoslink_net::{HostPort, Token};
use chaoslink_node::NodeSettings;
use chaoslink_orchestrator::{ControlAction, ControlHandle, ListenOptions, Listener, Observation};
use chaoslink_proto::Role;
use chaoslink_scenario::parse_wall_time;
use chaoslink_traffic::Proxy;

use super::{
    Program,
    cost::Pace,
    failure::Failure,
    log::{LogFormat, RunLog, TrafficLog},
    results::RecordOptions,
    runtime,
};
use crate::command::source::PacedScenarioArguments;

/// Start the channel and both nodes as processes, and pace them against the wall clock
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink run
  chaoslink run paper-agreement --speed max --out runs/first
  chaoslink run --set duration=forever --set channel.noise=0.066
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
    pub(super) fn execute(
        self,
        log_format: LogFormat,
        program: Option<Program>,
    ) -> Result<(), Failure> {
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
        let endpoints = self.paced.forwards.open()?;
        let server = Server::bind(self.control.as_ref(), token.clone());
        let server = server.map_err(Failure::bad_input)?;
        let Self {
            listen,
            remote,
            wait,
            results,
            ..
        } = self;
        let Program {
            path: program,
            arguments,
        } = this_program(program, log_format)?;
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
            let proxy =
                endpoints.map(|endpoints| Proxy::start(endpoints, scenario.link_settings()));
            let proxy = proxy
                .transpose()
                .map_err(|error| Failure::failed(format!("cannot carry traffic: {error}")))?;
            recorder
                .write_control_address(&address)
                .map_err(Failure::failed)?;
            tokio::spawn(async move {
                interrupt.await;
                handle.act(ControlAction::Stop).await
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
                    Observation::Traffic(rows) => {
                        report.observe_traffic(rows);
                        traffic_log.observe(rows);
                    }
                }
            };
            let summary = chaoslink_orchestrator::run(
                scenario.clone(),
                listener,
                proxy,
                recorder,
                requests,
                observe,
            )
            .await;
            drop(run_log);
            results.finish(&folder, &scenario, report, summary)
        })
    }
}

/// The program by which the run starts its participants, so that they log as it does.
fn this_program(given: Option<Program>, log_format: LogFormat) -> Result<Program, Failure> {
    let mut program = match given {
        Some(program) => program,
        None => {
            let path = std::env::current_exe().map_err(|error| {
                Failure::failed(format!("cannot find this program's file: {error}"))
            })?;
            Program {
                path,
                arguments: Vec::new(),
            }
        }
    };
    if log_format == LogFormat::Json {
        program.arguments.push("--log-format=json".to_owned());
    }
    Ok(program)
}
