//! Plays a scenario unpaced, for the command, the library and Python alike.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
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
    worker::{Host, Worker},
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
        let (scenario, started) = (self.scenario.clone(), Instant::now());
        let (mut latest, mut flushed) = (FrameResult::default(), started);
        let ending = self.drive(stop, |frame| {
            sink.take(frame, &mut flushed)
                .map_err(|error| error.to_string())?;
            (latest.last, latest.counters) = (frame.last, frame.counters);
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

    fn drive(
        self,
        stop: &AtomicBool,
        mut take: impl FnMut(&FrameResult) -> Result<(), String>,
    ) -> Result<Ending, String> {
        let Self {
            scenario,
            seats,
            host,
        } = self;
        if !scenario.has_external_node() {
            let mut simulation = Simulation::new(scenario).map_err(|error| error.to_string())?;
            while let Some(frame) = simulation.advance() {
                take(frame)?;
                if stop.load(Ordering::Relaxed) {
                    return Ok(Ending::Stopped);
                }
            }
            return Ok(Ending::Completed);
        }

        // Each message is a frame, the end, or the cause of a failure.
        let worker = Worker::spawn(host, move |watchdog, messages| {
            watchdog.limit.get_or_init(|| scenario.network.timeout);
            let watched = |algorithm| External {
                algorithm,
                watchdog: Arc::clone(watchdog),
            };
            let started = Simulation::with_external(scenario, seats.map(|seat| seat.map(watched)));
            let end = started
                .map_err(|error| error.to_string())
                .and_then(|mut simulation| {
                    while simulation
                        .advance()
                        .is_some_and(|it| messages.send(Ok(Some(it.clone()))).is_ok())
                    {
                    }
                    simulation
                        .failure()
                        .map_or(Ok(None), |cause| Err(cause.to_owned()))
                });
            let _ = messages.send(end);
        });
        worker.serve(stop, |message| match message? {
            Some(frame) => take(&frame).map(|()| None),
            None => Ok(Some(Ending::Completed)),
        })
    }
}
