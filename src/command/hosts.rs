//! `--hosts`, and the flags that imply it.

use std::net::{SocketAddr, TcpListener};

use chaoslink_control::DEFAULT_PORT;
use chaoslink_hosts::{Host, HostPlan, MAX_FORWARDED_PORTS, Program};
use chaoslink_model::NodeId;
use chaoslink_orchestrator::{HostCommands, Hosts};
use chaoslink_scenario::{Draft, Mode};
use chaoslink_traffic::{Endpoints, HostForward, Proxy};
use tracing::warn;

use super::{failure::Failure, traffic::warn_of_bounds};

#[derive(Debug, clap::Args)]
pub(super) struct HostOptions {
    /// Make two hosts, node1 and node2, whose only way out is the link; `exec` enters them (Linux)
    #[arg(long)]
    hosts: bool,

    /// Run this in sh on node2 first, with its output in server.log
    #[arg(long, value_name = "COMMAND")]
    server: Option<String>,

    /// Run this in sh on node1 once the server listens; the run ends with it, and has its status
    #[arg(long, value_name = "COMMAND")]
    client: Option<String>,

    /// Let this machine's 127.0.0.1:PORT, or TARGET, answer at that port of node2 (repeatable)
    #[arg(long, value_name = "PORT[=TARGET]")]
    forward: Vec<HostForward>,
}

/// Hosts that have just been made.
pub(super) struct NewHosts {
    pub(super) hosts: Hosts,
    /// Where their commands reach the run's API.
    pub(super) control: Vec<TcpListener>,
}

impl HostOptions {
    pub(super) fn are_wanted(&self) -> bool {
        self.hosts || self.server.is_some() || self.has_client() || !self.forward.is_empty()
    }

    pub(super) fn has_client(&self) -> bool {
        self.client.is_some()
    }

    /// Makes both hosts, and adds their interfaces to `endpoints`. `control` is the run's own address.
    pub(super) fn create(
        &self,
        mtu: u16,
        control: SocketAddr,
        program: &Program,
        endpoints: &mut Endpoints,
    ) -> Result<NewHosts, Failure> {
        let create = |node, forwarded_ports| {
            let plan = HostPlan {
                node,
                mtu,
                forwarded_ports,
                // The first needs no flag, and the second is the one that the run has printed.
                control_ports: vec![DEFAULT_PORT, control.port()],
            };
            Host::create(&plan, program).map_err(Failure::bad_input)
        };
        let forwarded_ports = self.forwarded_ports()?;
        let (one, sockets_one) = create(NodeId::One, Vec::new())?;
        let (two, sockets_two) = create(NodeId::Two, forwarded_ports)?;
        // Both hosts meet the same system.
        for warning in &sockets_one.warnings {
            warn!("{warning}");
        }
        let interfaces = [sockets_one.interface, sockets_two.interface];
        endpoints.add_hosts(interfaces).map_err(Failure::failed)?;

        let forwarder = if self.forward.is_empty() {
            None
        } else {
            let ports = Endpoints::for_forwards(&self.forward, sockets_two.forwarded);
            let ports = ports.map_err(Failure::bad_input)?;
            warn_of_bounds(&ports);
            Some(start_forwarder(ports)?)
        };
        let commands = HostCommands {
            client: self.client.clone(),
            server: self.server.clone(),
        };
        Ok(NewHosts {
            hosts: Hosts::new([one, two], commands, forwarder),
            control: sockets_one
                .control
                .into_iter()
                .chain(sockets_two.control)
                .collect(),
        })
    }

    fn forwarded_ports(&self) -> Result<Vec<u16>, Failure> {
        let mut ports = Vec::new();
        for forward in &self.forward {
            if ports.contains(&forward.port) {
                let cause = format!(
                    "--forward {forward}: port {} of node2 is forwarded twice",
                    forward.port
                );
                return Err(Failure::bad_input(cause));
            }
            ports.push(forward.port);
        }
        if ports.len() > MAX_FORWARDED_PORTS {
            let cause = format!(
                "--forward: give at most {MAX_FORWARDED_PORTS} ports, not {}",
                ports.len()
            );
            return Err(Failure::bad_input(cause));
        }
        Ok(ports)
    }
}

/// The way from node 2 to a target is a proxy like that of `--tcp`, over a link that does nothing.
fn start_forwarder(ports: Endpoints) -> Result<Proxy, Failure> {
    let perfect =
        Draft::from_arguments(Mode::Traffic, None, None, &["channel.delay=0".into()])?.resolve()?;
    Proxy::start(ports, perfect.link_settings())
        .map_err(|error| Failure::failed(format!("cannot forward ports: {error}")))
}
