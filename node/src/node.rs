//! A node as every mode drives it: a sample in, a sample out, and a report on each frame.

use std::{collections::VecDeque, mem};

use chaoslink_model::{Change, Exchange, NodeEvent, Reading, Sample, Slot, Tick};
use chaoslink_proto::{Counters, FaultKind, Progress};

use crate::{
    External, NodeParameter, NodeSettings, OscillatorError,
    engine::{Engine, MAX_SAMPLE},
    estimator::{self, BuiltEngine},
    external::ExternalEngine,
};

/// The fewest ticks from one list of paths to the next.
const MIN_TICKS_BETWEEN_PATHS: u64 = 2000;

/// The fewest rows from one list of paths to the next. The lists then take no more room than the
/// series does.
const MIN_ROWS_BETWEEN_PATHS: u64 = 10;

/// The fewest points of the waveform in a correlation time, which draw a spike smoothly.
const MIN_WAVEFORM_POINTS: f64 = 5.0;

/// One node, without any transport.
pub struct Node {
    engine: Box<dyn Engine>,
    settings: NodeSettings,
    /// The tick of the record's next row.
    next_row: Tick,
    /// One less than the ticks from one point of the waveform to the next. Those are a power of
    /// two, so that the two nodes have points in common.
    waveform_mask: Tick,
    /// The frame so far.
    progress: Progress,
    replay: Replay,
}

/// What the host did to this node in a recorded run.
#[derive(Default)]
struct Replay {
    /// The faults that are still to come, each with its first tick.
    faults: VecDeque<(Tick, FaultKind)>,
    /// Samples before this tick count as late.
    late_until: Tick,
    /// The totals that a successor starts from.
    resume_counters: Counters,
}

impl Node {
    /// A node at tick 0, and the sample that it sends there.
    pub fn new(
        settings: &NodeSettings,
        external: Option<External>,
    ) -> Result<(Self, Sample), OscillatorError> {
        let mut node = Self::resume(settings, external, 0, Counters::default())?;
        let sample = node.engine.first_sample();
        let reading = node.reading();
        node.progress.counters.digest.absorb(sample);
        node.progress.rows.push(reading);
        if settings.record_samples {
            node.progress.samples.push(Exchange::new(sample, None));
        }
        Ok((node, sample))
    }

    /// A fresh node that takes over at `tick` from one that left with `counters`.
    pub fn resume(
        settings: &NodeSettings,
        external: Option<External>,
        tick: Tick,
        counters: Counters,
    ) -> Result<Self, OscillatorError> {
        let record_every = settings.record_every.max(1);
        let BuiltEngine {
            engine,
            correlation_ticks,
        } = match external {
            Some(external) => BuiltEngine {
                engine: Box::new(ExternalEngine::start(external, settings, tick)),
                correlation_ticks: 0.0,
            },
            None => estimator::build(settings, tick)?,
        };
        let max_waveform_stride = ((correlation_ticks / MIN_WAVEFORM_POINTS) as Tick).max(1);
        Ok(Self {
            engine,
            waveform_mask: (1 << max_waveform_stride.ilog2()) - 1,
            settings: NodeSettings {
                record_every,
                ..settings.clone()
            },
            next_row: (tick / record_every + 1) * record_every,
            progress: Progress {
                tick,
                counters,
                ..Progress::default()
            },
            replay: Replay::default(),
        })
    }

    /// Why a user's node cannot go on. What it has sent since is not to be used.
    #[inline]
    pub fn failure(&self) -> Option<&str> {
        self.engine.failure()
    }

    /// The last tick computed.
    #[inline]
    pub fn tick(&self) -> Tick {
        self.progress.tick
    }

    /// Schedules changes of its gains and its clock.
    pub fn change(&mut self, changes: impl IntoIterator<Item = (NodeParameter, Change)>) {
        for (parameter, change) in changes {
            self.settings.change(parameter, change);
        }
    }

    /// Schedules a recorded run's faults, in order, to happen again.
    pub fn replay(&mut self, faults: impl IntoIterator<Item = (Tick, FaultKind)>) {
        self.replay.faults.extend(faults);
    }

    /// Computes the next tick from what arrived for it, and returns what to send.
    #[inline(always)]
    pub fn step(&mut self, mut slot: Slot) -> Sample {
        if !self.replay.faults.is_empty() {
            self.apply_faults();
        }
        let Progress {
            tick,
            counters,
            events,
            samples,
            waveform,
            ..
        } = &mut self.progress;
        *tick += 1;
        let tick = *tick;
        if tick < self.replay.late_until {
            slot = Slot::Missed;
        }
        let heard = slot.sample();
        let gains = &mut self.settings.gains;
        let usable = heard
            .filter(|sample| sample.signal.abs() < MAX_SAMPLE && sample.second.abs() < MAX_SAMPLE);
        gains.advance(tick);
        let local_tick = self.settings.clock.advance();
        let sample = self.engine.step(&local_tick, gains, usable, &mut |event| {
            counters.divergences += u64::from(event == NodeEvent::Diverged);
            counters.bursts += u64::from(event == NodeEvent::Burst);
            if events.len() < Progress::MAX_EVENTS {
                events.push((tick, event));
            }
        });
        counters.digest.absorb(sample);
        counters.erased += u64::from(heard.is_none());
        counters.late += u64::from(matches!(slot, Slot::Missed));
        if self.settings.record_samples {
            samples.push(Exchange::new(sample, usable));
        }
        if tick & self.waveform_mask == 0 {
            waveform.push((tick, sample.signal as f32));
        }
        if tick == self.next_row {
            self.record_row();
        }
        sample
    }

    /// Keeps the present tick's reading, and now and then the paths.
    fn record_row(&mut self) {
        let tick = self.progress.tick;
        let every = self.settings.record_every;
        self.next_row += every;
        self.progress.rows.push(self.reading());
        let rows_between_paths = MIN_TICKS_BETWEEN_PATHS
            .div_ceil(every)
            .max(MIN_ROWS_BETWEEN_PATHS);
        if (tick / every).is_multiple_of(rows_between_paths) {
            let found = self.engine.paths();
            self.progress.paths.extend(found.map(|found| (tick, found)));
        }
    }

    /// The engine's reading, with its delays as the node's clock would time them now.
    fn reading(&self) -> Reading {
        let reading = self.engine.reading();
        if !self.engine.counts_ticks() {
            return reading;
        }
        let rate = self.settings.clock.rate_since_start();
        Reading {
            delay_estimate: reading.delay_estimate * rate,
            round_trip_estimate: reading.round_trip_estimate.map(|time| time * rate),
            ..reading
        }
    }

    /// Repeats the faults that begin at the next tick.
    #[cold]
    fn apply_faults(&mut self) {
        let now = self.progress.tick;
        let replay = &mut self.replay;
        while let Some((tick, fault)) = replay.faults.pop_front_if(|(tick, _)| *tick <= now + 1) {
            match fault {
                FaultKind::Late(ticks) => replay.late_until = replay.late_until.max(tick + ticks),
                // The node computes on, since its peer may have heard more than it last reported.
                FaultKind::Left => replay.resume_counters = self.progress.counters,
                FaultKind::Rejoined => {
                    // A successor that could not start was never recorded as one.
                    if let Ok(BuiltEngine { engine, .. }) = estimator::build(&self.settings, now) {
                        self.engine = engine;
                        self.progress.counters = replay.resume_counters;
                    }
                }
            }
        }
    }

    /// Closes the frame at the present tick.
    pub fn finish_frame(&mut self) -> Progress {
        let Progress { tick, counters, .. } = self.progress;
        let next = Progress {
            tick,
            counters,
            ..Progress::default()
        };
        Progress {
            reading: self.reading(),
            ..mem::replace(&mut self.progress, next)
        }
    }
}
