//! One direction of the channel: r = A(t)·Σ gₖ·y(t − τ(t) − δₖ) + interference + noise, and the
//! same for q.

use chaoslink_model::{RandomStream, Sample, Slot, StreamId, Tick};

use crate::{
    Impairment::{self, EchoDelay, EchoGain, Noise, Quantization},
    Multipath, Path, PathChange, PathSettings,
    delay_line::{DelayLine, Unheard},
    interference::Interference,
    loss::Loss,
    quantization::quantize,
};

/// Takes the sender's samples from tick 0, and gives the receiver's from tick 1.
///
/// Every draw belongs to a tick, so the result does not depend on how samples are batched.
pub struct Medium {
    path: Path,
    line: DelayLine,
    multipath: Multipath,
    interference: Interference,
    loss: Loss,
    noise: RandomStream,
    per_step: f64,
    /// The last tick given to the receiver.
    tick: Tick,
    /// The draws of the next tick, kept while it waits for the sender.
    drawn: Option<Draws>,
}

#[derive(Clone, Copy)]
struct Draws {
    erased: bool,
    /// Noise and interference.
    added: Sample,
}

impl Medium {
    /// A direction through which nothing has been sent.
    pub fn new(settings: &PathSettings) -> Self {
        let random = |id| RandomStream::new(settings.seed, id, settings.to);
        Self {
            path: Path::new(settings),
            line: DelayLine::new(settings.max_delay_steps),
            multipath: Multipath::new(&settings.multipath),
            interference: Interference::new(settings),
            loss: Loss::new(random(StreamId::Loss)),
            noise: random(StreamId::Noise),
            per_step: 1.0 / settings.impairments.step(),
            tick: 0,
            drawn: None,
        }
    }

    /// Schedules a change. It must start after the last tick that was asked for.
    pub fn change(&mut self, change: PathChange) {
        match change {
            PathChange::Impairment(impairment, change) => self.path.change(impairment, change),
            PathChange::Multipath(change) => self.multipath.change(change),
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
        let (path, tick) = (&mut self.path, self.tick + 1);
        path.advance(tick);
        if !self.multipath.is_empty() {
            self.multipath.advance(tick, path.step());
            self.multipath.prepare(&self.line, path, tick);
        }
        let noise = if path[Noise] > 0.0 {
            self.noise.normal_pair()
        } else {
            [0.0; 2]
        };
        let mut added = Sample {
            signal: path[Noise] * noise[0],
            second: path[Noise] * noise[1],
        };
        if path[Impairment::Interference] > 0.0 {
            added = added.plus(path[Impairment::Interference], self.interference.next());
        }
        *self.drawn.insert(Draws {
            erased: self.loss.erases(path),
            added,
        })
    }

    #[inline(always)]
    fn arriving(&self, added: Sample) -> Result<Sample, Unheard> {
        let (path, tick) = (&self.path, self.tick + 1);
        let sent = |delay: f64| self.line.read(tick, delay * self.per_step);
        let direct = sent(path.delay())?;
        let echo = match path[EchoGain] {
            0.0 => Sample::default(),
            _ => sent(path.bounded(path.delay() + path[EchoDelay]))?,
        };
        let mut paths = direct.plus(path[EchoGain], echo);
        if !self.multipath.is_empty() {
            paths = paths.plus(1.0, self.multipath.added(direct, &self.line, path, tick)?);
        }
        let Sample { signal, second } = added.plus(path.amplitude(), paths);
        let step = path[Quantization];
        Ok(Sample {
            signal: quantize(signal, step),
            second: quantize(second, step),
        })
    }
}
