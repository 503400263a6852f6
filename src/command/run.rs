//! `chaoslink run`

use std::{
    io::{IsTerminal, stderr},
    path::PathBuf,
    time::Duration,
};

use chaoslink_control::{Report, Server};
use chaoslink_net::{HostPort, Token};
use chaoslink_node::NodeSettings;
use chaoslink_orchestrator::{Action, ControlHandle, ListenOptions, Listener};
use chaoslink_proto::Role;
use chaoslink_scenario::parse_wall_time;

use super::{Program, cost::Pace, results::Results, source::Source};
use crate::{failure::Failure, logging::LogFormat, run_log::RunLog, runtime};

/// Start the channel and both nodes as processes, and pace them against the wall clock
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink run
  chaoslink run paper-agreement --speed max --out runs/first
  chaoslink run --set duration=forever --set channel.noise=0.066
  chaoslink run --listen 0.0.0.0:7701 --remote node2 --token-file link.token")]
pub(super) struct Run {
    #[command(flatten)]
    source: Source,

    /// Simulated seconds per wall second, in place of the scenario's; 1 is real time
    #[arg(long, value_name = "X|max", allow_negative_numbers = true)]
    speed: Option<String>,

    #[command(flatten)]
    results: Results,

    /// Where to serve the dashboard and the API [default: 127.0.0.1:7700, or a free port]
    #[arg(long, value_name = "HOST:PORT")]
    control: Option<HostPort>,

    /// Where participants join. A local channel takes the same port for UDP
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<HostPort>,

    /// The participants to wait for instead of starting them
    #[arg(long, value_name = "node1,node2,channel", value_delimiter = ',', value_parser = role, requires = "listen")]
    remote: Vec<Role>,

    /// The secret that participants and clients must show; created if missing
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// How long to wait for the participants
    #[arg(long, value_name = "TIME", default_value = "2min", value_parser = parse_wall_time)]
    wait: Duration,
}

fn role(name: &str) -> Result<Role, String> {
    let role = Role::ALL.into_iter().find(|role| role.to_string() == name.trim());
    role.ok_or_else(|| format!("use any of: {}", Role::list(&Role::ALL)))
}

impl Run {
    pub(super) fn execute(
        self,
        log_format: LogFormat,
        program: Option<Program>,
    ) -> Result<(), Failure> {
        let mut draft = self.source.draft()?;
        if let Some(speed) = &self.speed {
            draft.fix_speed("--speed", speed)?;
        }
        let is_watched =
            self.source.has_trace() && draft.has_default_speed() && stderr().is_terminal();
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

        let token = self.token_file.as_deref().map(Token::read_or_create).transpose();
        let token = token.map_err(Failure::bad_input)?;
        let server = Server::bind(self.control.as_ref(), token.clone());
        let server = server.map_err(Failure::bad_input)?;
        let Self { listen, remote, wait, results, .. } = self;
        let options = ListenOptions {
            listen,
            remote,
            token,
            wait,
            program: this_program(program, log_format)?,
        };

        runtime::block_on(async {
            let listener = Listener::open(options).await.map_err(Failure::bad_input)?;
            let (handle, requests) = ControlHandle::new();
            let interrupt = runtime::interrupt()?;
            let recorder = results.begin(&scenario, Pace::Paced)?;
            let folder = recorder.folder().to_owned();
            let address = server.address().to_string();
            let serving = server.serve(&scenario, handle.clone()).map_err(Failure::failed)?;
            recorder.write_control_address(&address).map_err(Failure::failed)?;
            tokio::spawn(async move {
                interrupt.await;
                handle.act(Action::Stop).await
            });
            let (mut run_log, mut report) = (RunLog::new(&scenario), Report::new(&scenario));
            let observe = |frame: &_| {
                report.observe(frame);
                run_log.observe(frame);
                serving.observe(frame);
            };
            let summary = chaoslink_orchestrator::run(
                scenario.clone(),
                listener,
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

fn this_program(given: Option<Program>, log_format: LogFormat) -> Result<Program, Failure> {
    let (path, mut arguments) = given
        .map_or_else(|| std::env::current_exe().map(|it| (it, Vec::new())), Ok)
        .map_err(|error| Failure::failed(format!("cannot find this program's file: {error}")))?;
    arguments.extend((log_format == LogFormat::Json).then(|| "--log-format=json".to_owned()));
    Ok((path, arguments))
}
