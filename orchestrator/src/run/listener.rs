//! A run's port, who may join it, and the processes that it starts itself.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    process::Stdio,
    time::Duration,
};

use chaoslink_net::{HostPort, SECRET_VARIABLE, Token};
use chaoslink_proto::Role;
use tokio::{
    net::TcpListener,
    process::{Child, Command},
};

use crate::supervisor::JoinPolicy;

/// How a run finds its participants.
#[derive(Debug)]
pub struct ListenOptions {
    /// Where to listen, instead of a free port on loopback.
    pub listen: Option<HostPort>,
    /// The participants to wait for. The run starts the others.
    pub remote: Vec<Role>,
    /// What they must show. Off loopback there must be one.
    pub token: Option<Token>,
    /// How long to wait for them.
    pub wait: Duration,
    /// The program that has the `node` and `channel` commands.
    pub program: PathBuf,
    /// The arguments to put before those.
    pub arguments: Vec<String>,
}

/// Why a run cannot listen.
#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    /// The address cannot be used.
    #[error("--listen {0}: {1}")]
    Address(HostPort, io::Error),
    /// Other hosts could reach a run that has no token.
    #[error(
        "--listen {0}: other hosts can reach this address, so add --token-file FILE (it is created if missing)"
    )]
    Unguarded(HostPort),
}

/// A port that is open for a run.
#[derive(Debug)]
pub struct Listener {
    pub(super) listener: TcpListener,
    pub(super) address: SocketAddr,
    pub(super) options: ListenOptions,
}

impl Listener {
    /// Starts to listen.
    pub async fn open(options: ListenOptions) -> Result<Self, ListenError> {
        let loopback = || SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into();
        let listen = options.listen.clone().unwrap_or_else(loopback);
        let unusable = |error| ListenError::Address(listen.clone(), error);
        let candidates = listen.resolve().await.map_err(unusable)?;
        if options.token.is_none() && !candidates.iter().all(|address| address.ip().is_loopback()) {
            return Err(ListenError::Unguarded(listen));
        }
        let listener = TcpListener::bind(&candidates[..]).await.map_err(unusable)?;
        Ok(Self {
            address: listener.local_addr().map_err(unusable)?,
            listener,
            options,
        })
    }

    pub(super) fn join_policy(&self) -> JoinPolicy {
        JoinPolicy {
            address: self.address,
            remote: self.options.remote.clone(),
            wait: self.options.wait,
        }
    }

    /// Starts the process for `role`. It ends with its connection, so it cannot outlive the run.
    pub(super) fn launch(&self, role: Role, secret: &Token) -> io::Result<Child> {
        let nearby = chaoslink_net::reachable(self.address);

        let mut command = Command::new(&self.options.program);
        command.args(&self.options.arguments);
        match role {
            Role::Node(id) => command.args(["node", "--id", &id.number().to_string()]),
            Role::Channel => {
                // The user opens one port number in the firewall, for both TCP and UDP.
                let port = self.options.listen.as_ref().map_or(0, |listen| listen.port);
                let bind = SocketAddr::new(self.address.ip(), port);
                command.args(["channel", "--bind", &bind.to_string()])
            }
        };
        command
            .args(["--join", &nearby.to_string()])
            .env(SECRET_VARIABLE, secret.as_str());
        // Ctrl-C goes to the terminal's whole group, and would end a process that has yet to ignore it.
        #[cfg(unix)]
        command.process_group(0);
        #[cfg(windows)]
        {
            const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
            command.creation_flags(CREATE_NEW_PROCESS_GROUP);
        }
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .kill_on_drop(true)
            .spawn()
    }
}
