//! One direction of the channel: r = A(t)·Σ gₖ·y(t − τ(t) − δₖ) + interference + noise, and the
//! same for q.

use chaoslink_model::{RandomStream, Sample, Slot, StreamId, Tick};

use crate::{
    Direction, DirectionChange, DirectionSettings,
    Impairment::{self, EchoDelay, EchoGain, Noise, Quantization},
    Multipath,
    delay_line::{DelayLine, Unheard},
    interference::Interference,
    loss::Loss,
    quantization::quantize,
};

/// Takes the sender's samples from tick 0, and gives the receiver's from tick 1.
///
/// Every draw belongs to a tick, so the result does not depend on how samples are batched.
pub struct Medium {
    direction: Direction,
    line: DelayLine,
    multipath: Multipath,
    interference: Interference,
    loss: Loss,
    noise: RandomStream,
    /// The number of steps in a time unit.
    steps_per_unit: f64,
    /// The last tick given to the receiver.
    tick: Tick,
    /// The draws of the next tick, kept while it waits for the sender.
    drawn: Option<Draws>,
}

/// The random part of one tick.
#[derive(Clone, Copy)]
struct Draws {
    /// Whether the tick's sample is lost.
    erased: bool,
    /// The sum of the noise and the interference.
    added: Sample,
}

impl Medium {
    /// A direction through which nothing has been sent.
    pub fn new(settings: &DirectionSettings) -> Self {
        let random = |id| RandomStream::new(settings.seed, id, settings.to);
        Self {
            direction: Direction::new(settings),
            line: DelayLine::new(settings.max_delay_steps),
            multipath: Multipath::new(&settings.multipath),
            interference: Interference::new(settings),
            loss: Loss::new(random(StreamId::Loss)),
            noise: random(StreamId::Noise),
            steps_per_unit: 1.0 / settings.impairments.step().0,
            tick: 0,
            drawn: None,
        }
    }

    /// Schedules a change. It must start after the last tick that was asked for.
    pub fn change(&mut self, change: DirectionChange) {
        match change {
            DirectionChange::Impairment(impairment, change) => {
                self.direction.change(impairment, change);
            }
            DirectionChange::Multipath(change) => self.multipath.change(change),
        }
    }

    /// Takes the sender's next sample.
    #[inline]
    pub fn send(&mut self, sample: Sample) {
        self.line.push(sample);
        if !self.multipath.is_empty() {
            self.multipath.follow(&self.line);
        }
    }

    /// What the receiver hears at its next tick, or `None` until the sender has got far enough.
    #[inline(always)]
    pub fn hear(&mut self) -> Option<Slot> {
        let draws = self.draws();
        let slot = if draws.erased {
            Slot::Erased
        } else {
            match self.arriving(draws.added) {
                Ok(sample) => Slot::Heard(sample),
                Err(Unheard::Missed) => Slot::Missed,
                Err(Unheard::Pending) => return None,
            }
        };
        self.pass();
        Some(slot)
    }

    /// Passes over the receiver's next tick without waiting for the sender.
    pub(crate) fn miss(&mut self) -> Slot {
        self.draws();
        self.pass();
        Slot::Missed
    }

    /// The last tick given to the receiver.
    pub(crate) fn heard_through(&self) -> Tick {
        self.tick
    }

    /// The tick of the sender's next sample.
    pub(crate) fn expected(&self) -> Tick {
        self.line.end()
    }

    /// Notes that the sender's samples before `tick` will never come.
    pub(crate) fn skip_to(&mut self, tick: Tick) {
        self.line.skip_to(tick);
        self.multipath.follow(&self.line);
    }

    #[inline]
    fn pass(&mut self) {
        self.tick += 1;
        self.drawn = None;
    }

    #[inline(always)]
    fn draws(&mut self) -> Draws {
        if let Some(draws) = self.drawn {
            return draws;
        }
        let direction = &mut self.direction;
        let tick = self.tick + 1;
        direction.advance(tick);
        if !self.multipath.is_empty() {
            self.multipath.advance(tick, direction.step());
            self.multipath.prepare(&self.line, direction, tick);
        }
        let deviation = direction[Noise];
        let [signal, second] = if deviation > 0.0 {
            self.noise.normal_pair()
        } else {
            [0.0; 2]
        };
        let mut added = Sample {
            signal: deviation * signal,
            second: deviation * second,
        };
        if direction[Impairment::Interference] > 0.0 {
            added = added.plus(
                direction[Impairment::Interference],
                self.interference.next(),
            );
        }
        let erased = self.loss.erases(direction);
        *self.drawn.insert(Draws { erased, added })
    }

    #[inline(always)]
    fn arriving(&self, added: Sample) -> Result<Sample, Unheard> {
        let direction = &self.direction;
        let tick = self.tick + 1;
        let sent = |delay: f64| self.line.read(tick, delay * self.steps_per_unit);
        let direct = sent(direction.delay().0)?;
        let echo = match direction[EchoGain] {
            0.0 => Sample::default(),
            _ => sent(direction.bounded(direction.delay().0 + direction[EchoDelay]))?,
        };
        let mut paths = direct.plus(direction[EchoGain], echo);
        if !self.multipath.is_empty() {
            let further = self.multipath.added(direct, &self.line, direction, tick)?;
            paths = paths.plus(1.0, further);
        }
        let Sample { signal, second } = added.plus(direction.amplitude(), paths);
        let step = direction[Quantization];
        Ok(Sample {
            signal: quantize(signal, step),
            second: quantize(second, step),
        })
    }
}
