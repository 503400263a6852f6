//! Plays a scenario unpaced, for the command, the library and Python alike.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::SyncSender,
    },
    time::{Duration, Instant},
};

use chaoslink_model::NodeId;
use chaoslink_node::{Algorithm, External};
use chaoslink_record::{Ending, Playback, RecordError, Recorder, SecondHalf, Summary};
use chaoslink_scenario::Scenario;
use chaoslink_simulation::{FrameResult, Simulation, SimulationError};

use crate::{
    Error,
    worker::{Host, Worker, WorkerError},
};

/// The longest that a row waits before it is handed to the system.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);

/// The users' nodes, by seat.
pub type Seats = [Option<Box<dyn Algorithm>>; 2];

/// A scenario with a node for every seat.
pub struct Player {
    scenario: Scenario,
    seats: Seats,
    host: Host,
}

/// Where the rows go.
pub enum Sink {
    /// Into a run's folder.
    Record(Box<Recorder>),
    /// Only into the scores.
    Scores(Box<SecondHalf>),
}

/// Why a run failed.
#[derive(Debug, thiserror::Error)]
enum PlayError {
    #[error(transparent)]
    Simulation(#[from] SimulationError),
    #[error(transparent)]
    Record(#[from] RecordError),
    #[error(transparent)]
    Worker(#[from] WorkerError),
    /// A user's node failed, for this cause.
    #[error("{0}")]
    Node(String),
}

impl Sink {
    /// For a run that leaves no files. It must have an end.
    pub fn scores(scenario: &Scenario) -> Result<Self, Error> {
        let scorer =
            SecondHalf::of(scenario).ok_or_else(|| Error::new(SimulationError::Endless))?;
        Ok(Self::Scores(scorer.into()))
    }

    fn take(&mut self, frame: &FrameResult, flushed: &mut Instant) -> Result<(), RecordError> {
        match self {
            Self::Scores(scorer) => scorer.add(&frame.rows),
            Self::Record(recorder) => {
                frame.record(recorder)?;
                if flushed.elapsed() >= FLUSH_INTERVAL {
                    recorder.flush()?;
                    *flushed = Instant::now();
                }
            }
        }
        Ok(())
    }
}

impl Player {
    /// A seat that is marked as a user's, and is empty, is played back from the scenario's record.
    pub fn new(scenario: Scenario, mut seats: Seats, host: Host) -> Result<Self, Error> {
        for (id, seat) in NodeId::BOTH.into_iter().zip(&mut seats) {
            if seat.is_none() && scenario.nodes[id.index()].external {
                *seat = Some(Box::new(Playback::open(&scenario, id).map_err(Error::new)?));
            }
        }
        Ok(Self {
            scenario,
            seats,
            host,
        })
    }

    /// The scenario.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// Runs until the end, a failure or `stop`, and closes the record if there is one.
    pub fn play(
        self,
        mut sink: Sink,
        stop: &AtomicBool,
        mut observe: impl FnMut(&FrameResult),
    ) -> Summary {
        let scenario = self.scenario.clone();
        let started = Instant::now();
        let mut latest = FrameResult::default();
        let mut flushed = started;
        let ending = self.drive(stop, |frame| {
            sink.take(frame, &mut flushed)?;
            latest.last = frame.last;
            latest.counters = frame.counters;
            observe(frame);
            Ok(())
        });
        let outcome = latest.outcome(ending, started.elapsed());
        let summarize = |scores| Summary::new(&scenario, outcome, scores);
        match sink {
            Sink::Record(recorder) => recorder.finish(summarize),
            Sink::Scores(scorer) => summarize(scorer.scores()),
        }
    }

    /// Gives each frame to `take`. A run with a user's node is computed on a worker's thread.
    fn drive(
        self,
        stop: &AtomicBool,
        mut take: impl FnMut(&FrameResult) -> Result<(), PlayError>,
    ) -> Result<Ending, PlayError> {
        let Self {
            scenario,
            seats,
            host,
        } = self;
        if !scenario.has_external_node() {
            let mut simulation = Simulation::new(scenario)?;
            while let Some(frame) = simulation.advance() {
                take(frame)?;
                if stop.load(Ordering::Relaxed) {
                    return Ok(Ending::Stopped);
                }
            }
            return Ok(Ending::Completed);
        }

        let worker = Worker::spawn(host, move |watchdog, messages| {
            watchdog.limit.get_or_init(|| scenario.network.timeout);
            let watched = |algorithm| External {
                algorithm,
                watchdog: Arc::clone(watchdog),
            };
            let externals = seats.map(|seat| seat.map(watched));
            let end = send_frames(scenario, externals, messages);
            let _ = messages.send(end.map(|()| None));
        });
        worker.serve(stop, |message| match message? {
            Some(frame) => take(&frame).map(|()| None),
            None => Ok(Some(Ending::Completed)),
        })
    }
}

/// What the worker sends: a frame, `None` at the end of the run, or a failure.
type FrameMessage = Result<Option<FrameResult>, PlayError>;

/// Simulates and sends each frame, until the run ends or nobody listens.
fn send_frames(
    scenario: Scenario,
    externals: [Option<External>; 2],
    messages: &SyncSender<FrameMessage>,
) -> Result<(), PlayError> {
    let mut simulation = Simulation::with_external(scenario, externals)?;
    while let Some(frame) = simulation.advance() {
        if messages.send(Ok(Some(frame.clone()))).is_err() {
            break;
        }
    }
    match simulation.failure() {
        Some(cause) => Err(PlayError::Node(cause.to_owned())),
        None => Ok(()),
    }
}
