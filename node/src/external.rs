//! A user's algorithm in a node's seat.

use std::{
    any::Any,
    error::Error,
    panic::{self, AssertUnwindSafe},
    sync::Arc,
};

use chaoslink_model::{
    ClockEstimate, Lock, NodeEvent, NodeId, Parameters, Reading, Sample, Tick, TimeUnits,
};

use crate::{
    Gain, NodeSettings, Watchdog,
    engine::{Engine, MAX_SAMPLE},
    local_clock::LocalTick,
};

/// A cause is cut to its last so many characters, where a traceback has its point.
const MAX_CAUSE_CHARS: usize = 8000;

/// Why a user's node cannot go on.
pub type NodeError = Box<dyn Error + Send + Sync>;

/// Why a call of a user's node gave no output.
#[derive(Debug, thiserror::Error)]
enum CallFailure {
    #[error("{0}")]
    Returned(NodeError),
    #[error("its {name} is {value:e}; give a finite number below {MAX_SAMPLE:e}")]
    OutOfRange { name: &'static str, value: f64 },
    #[error("it panicked: {0}")]
    Panicked(String),
    #[error("its run has ended")]
    Abandoned,
}

impl CallFailure {
    fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let literal = payload.downcast_ref::<&str>().copied();
        Self::Panicked(
            formatted
                .or(literal)
                .unwrap_or("without a message")
                .to_owned(),
        )
    }
}

/// A node of your own. It is called once a tick, on a thread of its own.
///
/// An error, a panic, a value that is not finite, or a call that outlasts the scenario's `timeout`
/// fails the run.
pub trait Algorithm: Send {
    /// Tick 0. `step` is a tick's length in time units.
    fn start(&mut self, step: f64) -> Result<Output, NodeError>;

    /// Each later tick, with the peer's two signals through the channel unless they were erased.
    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError>;

    /// Called before each of the other two, with what the node's own clock reads then, in time
    /// units. By default it does nothing.
    fn on_clock_reading(&mut self, _reading: f64) -> Result<(), NodeError> {
        Ok(())
    }
}

/// What a node sends at one tick, and what it believes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The first signal, which the record calls the node's output.
    pub signal: f64,
    /// The second signal. The tracker expects a delay estimate here, and the transponder its echo.
    pub second: f64,
    /// The one-way delay towards this node, in time units.
    pub delay_estimate: f64,
    /// The gain towards this node.
    pub amplitude_estimate: f64,
    /// Whether the node vouches for its estimate.
    pub locked: bool,
    /// From node 2: its clock less node 1's, in time units.
    pub clock_offset_estimate: Option<f64>,
    /// From node 2: how much faster its clock runs than node 1's, in parts per million.
    pub clock_skew_ppm_estimate: Option<f64>,
}

impl Output {
    /// An output with an amplitude estimate of 1, and no lock.
    pub fn new(signal: f64, second: f64, delay_estimate: f64) -> Self {
        Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate: 1.0,
            locked: false,
            clock_offset_estimate: None,
            clock_skew_ppm_estimate: None,
        }
    }

    /// The same with this amplitude estimate.
    #[must_use]
    pub fn with_amplitude(self, amplitude_estimate: f64) -> Self {
        Self {
            amplitude_estimate,
            ..self
        }
    }

    /// The same with or without lock.
    #[must_use]
    pub fn with_lock(self, locked: bool) -> Self {
        Self { locked, ..self }
    }

    /// The same with this estimate of the clock's offset.
    #[must_use]
    pub fn with_clock_offset(self, offset: f64) -> Self {
        Self {
            clock_offset_estimate: Some(offset),
            ..self
        }
    }

    /// The same with this estimate of the clock's skew.
    #[must_use]
    pub fn with_clock_skew_ppm(self, skew_ppm: f64) -> Self {
        Self {
            clock_skew_ppm_estimate: Some(skew_ppm),
            ..self
        }
    }

    /// The same output, unless one of its values is too large or no number.
    fn checked(self) -> Result<Self, CallFailure> {
        let Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate,
            clock_offset_estimate: offset,
            clock_skew_ppm_estimate: skew_ppm,
            ..
        } = self;
        let values = [
            ("signal", signal),
            ("second", second),
            ("delay_estimate", delay_estimate),
            ("amplitude_estimate", amplitude_estimate),
            ("clock_offset_estimate", offset.unwrap_or_default()),
            ("clock_skew_ppm_estimate", skew_ppm.unwrap_or_default()),
        ];
        for (name, value) in values {
            if value.is_nan() || value.abs() >= MAX_SAMPLE {
                return Err(CallFailure::OutOfRange { name, value });
            }
        }
        Ok(self)
    }
}

/// An algorithm, and the watchdog that it reports each call to.
pub struct External {
    /// The user's code.
    pub algorithm: Box<dyn Algorithm>,
    /// Shared with the thread that waits for it.
    pub watchdog: Arc<Watchdog>,
}

/// The engine that calls a user's algorithm.
pub(crate) struct ExternalEngine {
    external: External,
    id: NodeId,
    /// The last output that was sound.
    output: Output,
    lock: Lock,
    failure: Option<String>,
}

impl ExternalEngine {
    pub(crate) fn start(external: External, settings: &NodeSettings, tick: Tick) -> Self {
        let output = Output::new(0.0, 0.0, 0.0);
        let mut engine = Self {
            external,
            id: settings.id,
            output,
            lock: Lock::Acquiring,
            failure: None,
        };
        engine.call(tick, |algorithm| {
            algorithm.on_clock_reading(settings.clock.reading())?;
            algorithm.start(settings.step.0)
        });
        engine
    }

    /// Makes one call of the algorithm, and keeps its output or the cause of its failure.
    fn call(
        &mut self,
        tick: Tick,
        call: impl FnOnce(&mut dyn Algorithm) -> Result<Output, NodeError>,
    ) {
        let External {
            algorithm,
            watchdog,
        } = &mut self.external;
        let guarded = || panic::catch_unwind(AssertUnwindSafe(|| call(&mut **algorithm)));
        let result = match watchdog.watch(self.id, tick, guarded) {
            Some(Ok(Ok(output))) => output.checked(),
            Some(Ok(Err(error))) => Err(CallFailure::Returned(error)),
            Some(Err(payload)) => Err(CallFailure::from_panic(&*payload)),
            None => Err(CallFailure::Abandoned),
        };
        match result {
            Ok(output) => self.output = output,
            Err(failure) => {
                let cause = failure.to_string();
                let first_kept = cause.char_indices().nth_back(MAX_CAUSE_CHARS);
                let start = first_kept.map_or(0, |(index, _)| index);
                self.failure = Some(format!(
                    "{} failed at tick {tick}: {}",
                    self.id,
                    &cause[start..]
                ));
            }
        }
        if self.output.locked {
            self.lock = Lock::Locked;
        } else if self.lock == Lock::Locked {
            self.lock = Lock::Lost;
        }
    }
}

impl Engine for ExternalEngine {
    fn step(
        &mut self,
        tick: &LocalTick,
        _: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let lock = self.lock;
        self.call(tick.number, |algorithm| {
            algorithm.on_clock_reading(tick.end)?;
            algorithm.step(heard.map(|sample| (sample.signal, sample.second)))
        });
        if self.lock != lock {
            note(NodeEvent::Lock(self.lock));
        }
        self.first_sample()
    }

    fn first_sample(&self) -> Sample {
        Sample {
            signal: self.output.signal,
            second: self.output.second,
        }
    }

    fn reading(&self) -> Reading {
        let Output {
            signal: output,
            delay_estimate,
            amplitude_estimate,
            ..
        } = self.output;
        Reading {
            output,
            delay_estimate: TimeUnits(delay_estimate),
            amplitude_estimate,
            lock: self.lock,
            clock: ClockEstimate {
                offset: self.output.clock_offset_estimate.map(TimeUnits),
                skew_ppm: self.output.clock_skew_ppm_estimate,
                ..ClockEstimate::default()
            },
            ..Reading::default()
        }
    }

    fn counts_ticks(&self) -> bool {
        false
    }

    fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}
