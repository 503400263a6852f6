//! A node as every mode drives it: a sample in, a sample out, and an account of each frame.

use std::{collections::VecDeque, mem};

use chaoslink_proto::{FaultKind, Incident, Layer, Progress, Sample, Slot, Tally, Tick};

use crate::{
    Gain, NodeSettings, OscillatorError,
    engine::{self, Engine},
};

/// One node, without any transport.
pub struct Node {
    engine: Box<dyn Engine>,
    settings: NodeSettings,
    next_row: Tick,
    /// The frame so far.
    progress: Progress,
    replay: Replay,
}

/// What the host did to this node in a recorded run.
#[derive(Default)]
struct Replay {
    faults: VecDeque<(Tick, FaultKind)>,
    deaf_before: Tick,
    /// The totals that a successor starts from.
    bequest: Tally,
}

impl Node {
    /// A node at tick 0, and the sample that it sends there.
    pub fn new(settings: &NodeSettings) -> Result<(Self, Sample), OscillatorError> {
        let mut node = Self::resume(settings, 0, Tally::default())?;
        let reading = node.engine.reading();
        let sample = Sample { signal: reading.output, estimate: reading.delay_estimate };
        node.progress.tally.digest.absorb(sample);
        node.progress.rows.push(reading);
        Ok((node, sample))
    }

    /// A fresh node that takes over at `tick` from one that left with `tally`.
    pub fn resume(
        settings: &NodeSettings,
        tick: Tick,
        tally: Tally,
    ) -> Result<Self, OscillatorError> {
        let record_every = settings.record_every.max(1);
        Ok(Self {
            engine: engine::build(settings, tick)?,
            settings: NodeSettings { record_every, ..settings.clone() },
            next_row: (tick / record_every + 1) * record_every,
            progress: Progress { tick, tally, ..Progress::default() },
            replay: Replay::default(),
        })
    }

    /// The last tick computed.
    #[inline]
    pub fn tick(&self) -> Tick {
        self.progress.tick
    }

    /// Schedules changes of gain.
    pub fn change(&mut self, changes: impl IntoIterator<Item = (Gain, Layer)>) {
        for (gain, layer) in changes {
            self.settings.gains.add(gain, layer);
        }
    }

    /// Schedules a recorded run's faults, in order, to happen again.
    pub fn replay(&mut self, faults: impl IntoIterator<Item = (Tick, FaultKind)>) {
        self.replay.faults.extend(faults);
    }

    /// Computes the next tick from what arrived for it, and returns what to send.
    #[inline]
    pub fn step(&mut self, mut slot: Slot) -> Sample {
        if !self.replay.faults.is_empty() {
            self.suffer();
        }
        let Progress { tick, tally, rows, incidents, .. } = &mut self.progress;
        *tick += 1;
        let tick = *tick;
        if tick < self.replay.deaf_before {
            slot = Slot::Missed;
        }
        let (heard, gains) = (slot.sample(), &mut self.settings.gains);
        gains.advance(tick);
        let sample = self.engine.step(tick, gains, heard, &mut |incident| {
            tally.divergences += u64::from(incident == Incident::Diverged);
            tally.bursts += u64::from(incident == Incident::Burst);
            if incidents.len() < Progress::MAX_INCIDENTS {
                incidents.push((tick, incident));
            }
        });
        tally.digest.absorb(sample);
        tally.erased += u64::from(heard.is_none());
        tally.late += u64::from(matches!(slot, Slot::Missed));
        if tick == self.next_row {
            self.next_row += self.settings.record_every;
            rows.push(self.engine.reading());
        }
        sample
    }

    /// Repeats the faults that begin at the next tick.
    #[cold]
    fn suffer(&mut self) {
        let (now, replay) = (self.progress.tick, &mut self.replay);
        while let Some((tick, fault)) = replay.faults.pop_front_if(|(tick, _)| *tick <= now + 1) {
            match fault {
                FaultKind::Late(ticks) => replay.deaf_before = replay.deaf_before.max(tick + ticks),
                // The node computes on, since its peer may have heard more than it last reported.
                FaultKind::Left => replay.bequest = self.progress.tally,
                FaultKind::Rejoined => {
                    // A successor that could not start was never recorded as one.
                    if let Ok(engine) = engine::build(&self.settings, now) {
                        (self.engine, self.progress.tally) = (engine, replay.bequest);
                    }
                }
            }
        }
    }

    /// Closes the frame at the present tick.
    pub fn finish_frame(&mut self) -> Progress {
        let Progress { tick, tally, .. } = self.progress;
        let next = Progress { tick, tally, ..Progress::default() };
        Progress { reading: self.engine.reading(), ..mem::replace(&mut self.progress, next) }
    }
}
