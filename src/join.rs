//! Takes a seat in a live run, with a user's node.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use chaoslink_model::NodeId;
use chaoslink_net::{Credential, Joining, NetError, participate};
use chaoslink_node::{External, NetworkedNode};
use chaoslink_proto::Role;
use chaoslink_record::Ending;

use crate::{
    Error, Node,
    worker::{self, Host, Worker, WorkerError},
};

/// How long to keep trying to reach the run, as for `chaoslink node`.
const DEFAULT_WAIT: Duration = Duration::from_secs(120);

/// A seat in a run that was started with `--listen` and `--remote`.
///
/// ```no_run
/// # fn example(node: impl chaoslink::Node + 'static) -> Result<(), chaoslink::Error> {
/// chaoslink::Join::new("lab:7701", 2).token_file("link.token").run(node)
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Join {
    address: String,
    id: u8,
    token_file: Option<PathBuf>,
    wait: Duration,
}

impl Join {
    /// The seat of node `id`, 1 or 2, in the run that listens at `address`.
    pub fn new(address: impl Into<String>, id: u8) -> Self {
        Self {
            address: address.into(),
            id,
            token_file: None,
            wait: DEFAULT_WAIT,
        }
    }

    /// Shows the token in this copy of the run's file.
    pub fn token_file(self, path: impl Into<PathBuf>) -> Self {
        Self {
            token_file: Some(path.into()),
            ..self
        }
    }

    /// Keeps trying to reach the run for this long, instead of two minutes.
    pub fn wait(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }

    /// Takes part until the run ends.
    pub fn run(self, node: impl Node + 'static) -> Result<(), Error> {
        run_until(
            self,
            Box::new(node),
            worker::PLAIN_HOST,
            &AtomicBool::new(false),
        )
    }
}

/// Why a user's node could not take part to the end.
#[derive(Debug, thiserror::Error)]
enum SeatError {
    #[error(transparent)]
    Net(#[from] NetError),
    #[error(transparent)]
    Worker(#[from] WorkerError),
}

/// Takes part until the run ends or `stop` is set.
pub fn run_until(
    join: Join,
    algorithm: Box<dyn Node>,
    host: Host,
    stop: &AtomicBool,
) -> Result<(), Error> {
    let id = NodeId::BOTH
        .into_iter()
        .find(|id| id.number() == usize::from(join.id));
    let id = id.ok_or_else(|| Error::new("id: write 1 or 2"))?;
    let address = &join.address;
    let orchestrator = address
        .parse()
        .map_err(|error| Error::new(format!("{address}: {error}")))?;
    let credential = Credential::from_file(join.token_file).map_err(Error::new)?;
    let joining = Joining {
        role: Role::Node(id),
        orchestrator,
        credential,
        wait: join.wait,
        external: true,
    };
    // Dropping `leave` tells the worker to leave the run.
    let (leave, left) = tokio::sync::oneshot::channel::<()>();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let runtime = runtime.map_err(|error| Error::new(format!("cannot set up timers: {error}")))?;
    let worker = Worker::spawn(host, move |watchdog, messages| {
        let external = External {
            algorithm,
            watchdog: Arc::clone(watchdog),
        };
        let start = async |setup| NetworkedNode::start_with(setup, Some(external));
        let result = runtime.block_on(async {
            tokio::select! {
                result = participate(joining, None, start) => result.map_err(SeatError::Net),
                _ = left => Ok(()),
            }
        });
        let _ = messages.send(result);
        // A name lookup that hangs must not keep the thread alive.
        runtime.shutdown_background();
    });
    let ending = worker.serve(stop, |end| end.map(|()| Some(Ending::Completed)));
    drop(leave);
    ending.map(drop).map_err(Error::new)
}
