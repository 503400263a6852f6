//! A node as every mode drives it: a sample in, a sample out, and an account of each frame.

use std::mem;

use chaoslink_proto::{Incident, Layer, Panel, Progress, Sample, Tally, Tick};

use crate::{
    Gain, NodeSettings, OscillatorError,
    engine::{self, Engine},
};

/// One node, without any transport.
pub struct Node {
    engine: Box<dyn Engine>,
    gains: Panel<Gain>,
    record_every: u64,
    next_row: Tick,
    /// The frame so far.
    progress: Progress,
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
            gains: settings.gains.clone(),
            record_every,
            next_row: (tick / record_every + 1) * record_every,
            progress: Progress { tick, tally, ..Progress::default() },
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
            self.gains.add(gain, layer);
        }
    }

    /// Computes the next tick from what was heard at it, and returns what to send.
    pub fn step(&mut self, heard: Option<Sample>) -> Sample {
        let Progress { tick, tally, rows, incidents, .. } = &mut self.progress;
        *tick += 1;
        let tick = *tick;
        self.gains.advance(tick);
        let sample = self.engine.step(tick, &self.gains, heard, &mut |incident| {
            tally.divergences += u64::from(incident == Incident::Diverged);
            tally.bursts += u64::from(incident == Incident::Burst);
            if incidents.len() < Progress::MAX_INCIDENTS {
                incidents.push((tick, incident));
            }
        });
        tally.digest.absorb(sample);
        tally.erased += u64::from(heard.is_none());
        if tick == self.next_row {
            self.next_row += self.record_every;
            rows.push(self.engine.reading());
        }
        sample
    }

    /// Closes the frame at the present tick.
    pub fn finish_frame(&mut self) -> Progress {
        let Progress { tick, tally, .. } = self.progress;
        let next = Progress { tick, tally, ..Progress::default() };
        Progress { reading: self.engine.reading(), ..mem::replace(&mut self.progress, next) }
    }
}
