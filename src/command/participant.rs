//! `chaoslink node` and `chaoslink channel`

use std::{path::PathBuf, time::Duration};

use chaoslink_channel::NetworkedChannel;
use chaoslink_model::NodeId;
use chaoslink_net::{Credential, HostPort, Joining, Port, Token, participate, start_aside};
use chaoslink_node::NetworkedNode;
use chaoslink_proto::{Participant, Role};
use chaoslink_scenario::parse_wall_time;
use tracing::{Level, info};

use super::{
    failure::Failure,
    runtime::{self, CtrlC},
};

/// Take part in a run as a node; the settings come from the orchestrator
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  chaoslink node --id 2 --join lab:7701 --token-file link.token")]
pub(super) struct NodeCommand {
    /// Which node to be
    #[arg(long, value_name = "1|2", value_parser = node_id)]
    pub(super) id: NodeId,

    #[command(flatten)]
    options: JoinOptions,
}

/// Take part in a run as the channel; the settings come from the orchestrator
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink channel --join lab:7701 --token-file link.token
  chaoslink channel --join lab:7701 --token-file link.token \\
      --bind 0.0.0.0:7702 --advertise gateway:17702")]
pub(super) struct ChannelCommand {
    #[command(flatten)]
    options: JoinOptions,

    /// Where to take the nodes' datagrams [default: a free UDP port on every interface]
    #[arg(long, value_name = "HOST:PORT")]
    bind: Option<HostPort>,

    /// Where the nodes should send them [default: the address that the orchestrator sees]
    #[arg(long, value_name = "HOST:PORT")]
    advertise: Option<HostPort>,
}

#[derive(Debug, clap::Args)]
struct JoinOptions {
    /// The --listen address of the run
    #[arg(long, value_name = "HOST:PORT")]
    join: HostPort,

    /// A copy of the run's token file
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// How long to wait for the orchestrator
    #[arg(long, value_name = "TIME", default_value = "2min", value_parser = parse_wall_time)]
    wait: Duration,
}

fn node_id(text: &str) -> Result<NodeId, &'static str> {
    NodeId::BOTH
        .into_iter()
        .find(|id| id.number().to_string() == text)
        .ok_or("write 1 or 2")
}

/// The secret that an orchestrator gives to the processes that it starts itself.
fn parent_secret() -> Option<Token> {
    Token::parse(&std::env::var(chaoslink_net::SECRET_VARIABLE).ok()?)
}

/// A child shares its parent's terminal, and the parent logs for it.
pub(super) fn log_level() -> Level {
    if parent_secret().is_some() {
        Level::WARN
    } else {
        Level::INFO
    }
}

impl NodeCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        runtime::block_on(
            self.options
                .take_part::<NetworkedNode>(Role::Node(self.id), None),
        )
    }
}

impl ChannelCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        runtime::block_on(async {
            let port = Port::open(self.bind, self.advertise)
                .await
                .map_err(Failure::bad_input)?;
            self.options
                .take_part::<NetworkedChannel>(Role::Channel, Some(port))
                .await
        })
    }
}

impl JoinOptions {
    async fn take_part<P: Participant<Setup: Send, StartError: Send> + Send + 'static>(
        self,
        role: Role,
        port: Option<Port>,
    ) -> Result<(), Failure> {
        let secret = parent_secret();
        let ctrl_c = if secret.is_some() {
            CtrlC::IsIgnored
        } else {
            CtrlC::Stops
        };
        let credential = match secret {
            Some(secret) => Credential::Parent(secret),
            None => Credential::from_file(self.token_file).map_err(Failure::bad_input)?,
        };
        let Self {
            join: orchestrator,
            wait,
            ..
        } = self;
        let joining = Joining {
            role,
            orchestrator,
            credential,
            wait,
            external: false,
        };
        let interrupt = tokio::spawn(runtime::interrupt(ctrl_c)?);
        tokio::select! {
            result = participate(joining, port, start_aside::<P>) => {
                result.map_err(|error| Failure::failed(format!("{role}: {error}")))
            }
            _ = interrupt => {
                info!("leaving, as asked");
                Ok(())
            }
        }
    }
}
