//! How other tasks and threads steer a live run.

use chaoslink_proto::Tick;
use chaoslink_scenario::Request;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};

use crate::Status;

/// The most requests that wait for the run at once. Further senders wait their turn.
const MAX_WAITING: usize = 64;

/// A live change that has been made and recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accepted {
    /// When it takes hold, in time units.
    pub time: f64,
    /// The same, in steps.
    pub tick: Tick,
    /// The values in force from then, by full dotted key.
    pub values: toml::Table,
}

/// Why a request was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SteerError {
    /// The change is bad input. The run goes on untouched.
    #[error("{0}")]
    Refused(String),
    /// There is no tick left to change.
    #[error("the run has ended")]
    Over,
}

/// A request that is answered with the run's status.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Look,
    Pause,
    Resume,
    Stop,
}

pub(crate) enum Steer {
    Set(Request, oneshot::Sender<Result<Accepted, SteerError>>),
    Act(Action, oneshot::Sender<Status>),
}

/// The run's end of a [`Steering`].
pub struct Helm(pub(crate) mpsc::Receiver<Steer>);

/// Steers a live run from any task or thread.
#[derive(Clone)]
pub struct Steering(mpsc::Sender<Steer>);

impl Steering {
    /// A handle, and the end of it that a run takes.
    pub fn new() -> (Self, Helm) {
        let (sender, receiver) = mpsc::channel(MAX_WAITING);
        (Self(sender), Helm(receiver))
    }

    /// Makes a change at one tick, whole or not at all.
    pub async fn set(&self, request: Request) -> Result<Accepted, SteerError> {
        self.ask(|reply| Steer::Set(request, reply)).await?
    }

    /// The run at this moment.
    pub async fn status(&self) -> Result<Status, SteerError> {
        self.ask(|reply| Steer::Act(Action::Look, reply)).await
    }

    /// Grants no more ticks. Those already granted, some 50 ms of work at most, are finished.
    pub async fn pause(&self) -> Result<Status, SteerError> {
        self.ask(|reply| Steer::Act(Action::Pause, reply)).await
    }

    /// Goes on after a pause, without catching up.
    pub async fn resume(&self) -> Result<Status, SteerError> {
        self.ask(|reply| Steer::Act(Action::Resume, reply)).await
    }

    /// Ends the run as `stopped`.
    pub async fn stop(&self) -> Result<Status, SteerError> {
        self.ask(|reply| Steer::Act(Action::Stop, reply)).await
    }

    async fn ask<T>(
        &self,
        steer: impl FnOnce(oneshot::Sender<T>) -> Steer,
    ) -> Result<T, SteerError> {
        let (reply, answer) = oneshot::channel();
        self.0.send(steer(reply)).await.map_err(|_| SteerError::Over)?;
        answer.await.map_err(|_| SteerError::Over)
    }
}
