//! The control address: bound before a run starts, then served beside it.

use std::{
    io::{self, ErrorKind},
    iter,
    net::{SocketAddr, TcpListener, ToSocketAddrs},
    sync::Arc,
    thread::{self, JoinHandle},
    time::UNIX_EPOCH,
};

use chaoslink_model::Clock;
use chaoslink_net::{HostPort, Token};
use chaoslink_orchestrator::{ControlHandle, Observation};
use chaoslink_scenario::{Scenario, format_queue};
use tokio::{sync::oneshot, task::JoinSet};

use crate::{
    api::{self, ServedRun},
    chart::Chart,
    connections,
    guard::Guard,
    setup::Setup,
};

/// Where a run listens, and a client calls, unless told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7700";

/// The port of that address.
pub const DEFAULT_PORT: u16 = 7700;

/// Why the control address cannot be served.
#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    /// Anyone on the network could steer the run.
    #[error("--control {0} can be reached from other hosts, so it needs a token; add --token-file")]
    Unguarded(String),
    /// The system refused.
    #[error("cannot listen on {0}: {1}; choose another --control, or port 0 for a free one")]
    Listen(String, io::Error),
}

/// A control address that is bound. Clients wait until it is [served](Self::serve).
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    guard: Guard,
    /// Sockets on the loopback of the run's hosts.
    host_listeners: Vec<TcpListener>,
}

impl Server {
    /// Binds `address`, or else [`DEFAULT_ADDRESS`] or, if that is taken, a free port beside it.
    ///
    /// The token is needed, and used, only on an address other than loopback.
    pub fn bind(address: Option<&HostPort>, token: Option<Token>) -> Result<Self, ServerError> {
        let name = address.map_or(DEFAULT_ADDRESS.to_owned(), HostPort::to_string);
        let fail = |error| ServerError::Listen(name.clone(), error);
        // Where a name has both kinds of address, more clients reach the IPv4 one.
        let found = name
            .to_socket_addrs()
            .map_err(fail)?
            .min_by_key(SocketAddr::is_ipv6);
        let wanted = found.ok_or_else(|| fail(ErrorKind::AddrNotAvailable.into()))?;
        let guard = match token {
            _ if wanted.ip().to_canonical().is_loopback() => Guard::Loopback,
            Some(token) => Guard::Token(token),
            None => return Err(ServerError::Unguarded(name)),
        };
        let listener = match TcpListener::bind(wanted) {
            Err(error) if address.is_none() && error.kind() == ErrorKind::AddrInUse => {
                TcpListener::bind((wanted.ip(), 0))
            }
            bound => bound,
        };
        let listener = listener.map_err(fail)?;
        let server = Self {
            address: listener.local_addr().map_err(fail)?,
            listener,
            guard,
            host_listeners: Vec::new(),
        };
        if address.is_none() && server.address != wanted {
            let address = server.address;
            tracing::info!("{wanted} is taken, so steer this run with --control {address}");
        }
        Ok(server)
    }

    /// The address at which a client on this host reaches the run.
    pub fn address(&self) -> SocketAddr {
        chaoslink_net::reachable(self.address)
    }

    /// Also answers on these sockets of the run's hosts. Only its own commands can reach those, so
    /// they need no token.
    pub fn add_host_listeners(&mut self, listeners: Vec<TcpListener>) {
        self.host_listeners.extend(listeners);
    }

    /// Logs the dashboard's URL, and answers clients on a thread of its own.
    pub fn serve(self, scenario: &Scenario, handle: ControlHandle) -> Result<Serving, ServerError> {
        let url = format!("http://{}/", self.address());
        let bound = self.address;
        let terms = match self.guard {
            Guard::Loopback => String::new(),
            Guard::Token(_) => format!(" (listening on {bound}; it asks for the token)"),
        };
        let serving = self.spawn(scenario, handle);
        let serving = serving.map_err(|error| ServerError::Listen(bound.to_string(), error))?;
        tracing::info!("dashboard and control at {url}{terms}");
        Ok(serving)
    }

    fn spawn(self, scenario: &Scenario, handle: ControlHandle) -> io::Result<Serving> {
        let Self {
            listener,
            guard,
            host_listeners,
            ..
        } = self;
        let started_micros = UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        let id = started_micros.into();
        let setup = Setup::of(scenario);
        let run = Arc::new(ServedRun {
            handle,
            setup,
            chart: Chart::new(scenario.tolerance).into(),
            id,
        });

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let on_hosts = host_listeners
            .into_iter()
            .map(|listener| (listener, Guard::Loopback));
        let mut ports = JoinSet::new();
        let mut keep_open = Vec::new();
        for (listener, guard) in iter::once((listener, guard)).chain(on_hosts) {
            let _context = runtime.enter();
            listener.set_nonblocking(true)?;
            let listener = tokio::net::TcpListener::from_std(listener)?;
            let (sender, closing) = oneshot::channel();
            keep_open.push(sender);
            ports.spawn(connections::serve(
                listener,
                api::router(run.clone(), guard),
                closing,
            ));
        }
        let thread = thread::Builder::new()
            .name("control".into())
            .spawn(move || drop(runtime.block_on(ports.join_all())))?;
        Ok(Serving {
            run,
            clock: scenario.clock,
            thread: Some(ServerThread {
                keep_open,
                handle: thread,
            }),
        })
    }
}

/// A server at work. Dropping it closes the port, after the answers that are under way.
pub struct Serving {
    run: Arc<ServedRun>,
    clock: Clock,
    thread: Option<ServerThread>,
}

struct ServerThread {
    /// Dropping these asks the thread to close its ports.
    keep_open: Vec<oneshot::Sender<()>>,
    handle: JoinHandle<()>,
}

impl Serving {
    /// Adds to the dashboard's plots. It never waits for a client.
    pub fn observe(&self, observation: Observation) {
        let mut chart = self.run.chart();
        match observation {
            Observation::Frame(frame) => chart.observe(frame, self.clock),
            Observation::Traffic(interval) => {
                for row in &interval.rows {
                    chart.traffic.add(row);
                }
                chart.traffic.queues = interval.queues.map(|queue| format_queue(queue, self.clock));
            }
        }
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        if let Some(ServerThread { keep_open, handle }) = self.thread.take() {
            drop(keep_open);
            // A panic there has been printed, and is no reason to lose the run's record.
            let _ = handle.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{
        io::{Read, Write},
        net::TcpStream,
        time::Duration,
    };

    use chaoslink_orchestrator::ControlAction;
    use chaoslink_scenario::Draft;

    use super::*;
    use crate::{Client, ClientError};

    #[test]
    fn with_a_token_only_the_blank_page_and_the_health_check_are_open() {
        let token = Token::random();
        // As it is guarded beyond loopback, where a test does not go.
        let bound = Server::bind(Some(&"127.0.0.1:0".parse().unwrap()), None).unwrap();
        let server = Server {
            guard: Guard::Token(token.clone()),
            ..bound
        };
        let address = server.address();
        let scenario = Draft::open("demo".as_ref())
            .and_then(Draft::resolve)
            .unwrap();
        let _serving = server.serve(&scenario, ControlHandle::new().0).unwrap();

        let code = |request: &str| {
            let mut stream = TcpStream::connect(address).unwrap();
            let mut head = [0; 12];
            let request = format!("{request} HTTP/1.1\r\nHost: orchestrator:7700\r\n\r\n");
            stream.write_all(request.as_bytes()).unwrap();
            stream.read_exact(&mut head).unwrap();
            str::from_utf8(&head[9..]).unwrap().to_owned()
        };
        for path in ["", "healthz"] {
            assert_eq!(code(&format!("GET /{path}")), "200", "{path}");
        }
        for path in [
            "api/status",
            "metrics",
            "dashboard/setup",
            "dashboard/view",
            "dashboard/traffic",
        ] {
            assert_eq!(code(&format!("GET /{path}")), "401", "{path}");
        }
        for action in ["set", "pause", "resume", "stop"] {
            assert_eq!(code(&format!("POST /api/{action}")), "401", "{action}");
        }

        let timeout = Duration::from_secs(1200);
        let ask = |token| {
            Client {
                address: address.into(),
                token: Some(token),
                timeout,
            }
            .act(ControlAction::Status)
        };
        assert!(
            matches!(ask(Token::random()), Err(ClientError::Refused(cause)) if cause.contains("wrong"))
        );
        assert!(
            matches!(ask(token), Err(ClientError::Failed(cause)) if cause.contains("has ended"))
        );
    }
}
