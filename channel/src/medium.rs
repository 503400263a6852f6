//! One direction of the channel: r = A(t)·y(t − τ(t)) + noise, and the same for q.

use chaoslink_model::{Change, RandomStream, Sample, Slot, StreamId, Tick};

use crate::{
    Impairment::{self, EchoDelay, EchoGain, Noise, Quantization},
    Path, PathSettings,
    delay_line::DelayLine,
    loss::Loss,
};

/// Takes the sender's samples from tick 0, and gives the receiver's from tick 1.
///
/// Every draw belongs to a tick, so the result does not depend on how samples are batched.
pub struct Medium {
    path: Path,
    line: DelayLine,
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
    noise: [f64; 2],
}

impl Medium {
    /// A direction through which nothing has been sent.
    pub fn new(settings: &PathSettings) -> Self {
        let random = |id| RandomStream::new(settings.seed, id, settings.to);
        Self {
            path: Path::new(settings),
            line: DelayLine::new(settings.max_delay_steps),
            loss: Loss::new(random(StreamId::Loss)),
            noise: random(StreamId::Noise),
            per_step: 1.0 / settings.impairments.step(),
            tick: 0,
            drawn: None,
        }
    }

    /// Schedules a change. It must start after the last tick that was asked for.
    pub fn change(&mut self, impairment: Impairment, change: Change) {
        self.path.change(impairment, change);
    }

    /// Takes the sender's next sample.
    #[inline]
    pub fn send(&mut self, sample: Sample) {
        self.line.push(sample);
    }

    /// What the receiver hears at its next tick, or `None` until the sender has got far enough.
    #[inline(always)]
    pub fn hear(&mut self) -> Option<Slot> {
        let draws = self.draws();
        let slot = if draws.erased { Slot::Erased } else { self.arriving(draws.noise)? };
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
        self.path.advance(self.tick + 1);
        let noise = if self.path[Noise] > 0.0 { self.noise.normal_pair() } else { [0.0; 2] };
        *self.drawn.insert(Draws { erased: self.loss.erases(&self.path), noise })
    }

    #[inline(always)]
    fn arriving(&self, noise: [f64; 2]) -> Option<Slot> {
        let path = &self.path;
        let sent = |delay: f64| self.line.read(self.tick + 1, delay * self.per_step);
        let direct = sent(path.delay())?;
        let echo = match path[EchoGain] {
            0.0 => Slot::Heard(Sample::default()),
            _ => sent(path.bounded(path.delay() + path[EchoDelay]))?,
        };
        let (Slot::Heard(direct), Slot::Heard(echo)) = (direct, echo) else {
            return Some(Slot::Missed);
        };
        let impair = |direct: f64, echo: f64, noise: f64| {
            let analog = path.amplitude() * (direct + path[EchoGain] * echo) + path[Noise] * noise;
            quantize(analog, path[Quantization])
        };
        Some(Slot::Heard(Sample {
            signal: impair(direct.signal, echo.signal, noise[0]),
            second: impair(direct.second, echo.second, noise[1]),
        }))
    }
}

#[inline]
fn quantize(value: f64, step: f64) -> f64 {
    // A step too fine to matter would overflow the division.
    if step > 1e-100 { (value / step).round() * step } else { value }
}
