//! One unpaced run, with users' nodes and a record if they are wanted.

use std::{path::PathBuf, sync::atomic::AtomicBool};

use chaoslink_record::{Recorder, Summary};
use chaoslink_scenario::Draft;

use crate::{
    Error, Node, Row,
    player::{Player, Seats, Sink},
    worker,
};

/// A run that is being set up. [`Scenario::simulation`](crate::Scenario::simulation) begins one.
#[must_use]
pub struct Simulation {
    draft: Draft,
    seats: Seats,
    out: Option<PathBuf>,
}

impl Simulation {
    pub(crate) fn new(draft: Draft) -> Self {
        Self {
            draft,
            seats: [None, None],
            out: None,
        }
    }

    /// Seats your own node as node 1.
    pub fn node1(mut self, node: impl Node + 'static) -> Self {
        self.seats[0] = Some(Box::new(node));
        self
    }

    /// Seats your own node as node 2.
    pub fn node2(mut self, node: impl Node + 'static) -> Self {
        self.seats[1] = Some(Box::new(node));
        self
    }

    /// Records the run in `folder`, which must not hold one. `chaoslink report` draws it.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            out: Some(folder.into()),
            ..self
        }
    }

    /// Runs to the end. A run that fails gives its cause, and keeps its record.
    pub fn run(self) -> Result<Summary, Error> {
        self.run_with(|_| {})
    }

    /// Like [`run`](Self::run), and hands each row of the series to `observe`.
    pub fn run_with(self, mut observe: impl FnMut(Row)) -> Result<Summary, Error> {
        let is_external = self.seats.each_ref().map(Option::is_some);
        let draft = self.draft.with_external(is_external);
        let scenario = draft.and_then(Draft::resolve).map_err(Error::new)?;
        let player = Player::new(scenario, self.seats, worker::PLAIN_HOST)?;
        let sink = match self.out {
            Some(out) => {
                let recorder =
                    Recorder::create(Some(&out), player.scenario()).map_err(Error::new)?;
                Sink::Record(recorder.into())
            }
            None => Sink::scores(player.scenario())?,
        };
        let summary = player.play(sink, &AtomicBool::new(false), |frame| {
            for row in &frame.rows {
                observe(Row::new(row));
            }
        });
        match &summary.cause {
            Some(cause) => Err(Error::new(cause)),
            None => Ok(summary),
        }
    }
}
