//! A node's own output, as far back as any round trip can reach.

/// The ticks kept: twice the longest delay that a channel can have, and room to search.
///
/// It is the same on every link, since a length that suited the link would give its delay away.
const ROUND_TRIP_TICKS: usize = 1 << 21;

/// A node's output at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WaveformPoint {
    /// The output, y in the model.
    pub(crate) output: f64,
    /// Its derivative by time, ẏ.
    pub(crate) slope: f64,
}

impl WaveformPoint {
    /// The cubic through four samples, a `fraction` of the way from the second to the third. They
    /// come at `rate` to the time unit, which is negative if they go back in time.
    #[inline(always)]
    pub(crate) fn between(
        [first, second, third, fourth]: [f64; 4],
        fraction: f64,
        rate: f64,
    ) -> Self {
        // The cubic's coefficients, in samples from the second.
        let square = 0.5 * (first + third) - second;
        let cube = (fourth - first) * (1.0 / 6.0) + 0.5 * (second - third);
        let linear = (third - second) - (square + cube);
        let slope = linear + fraction * (2.0 * square + 3.0 * cube * fraction);
        let output =
            (second + fraction * linear) + (fraction * fraction) * (square + fraction * cube);
        Self {
            output,
            slope: slope * rate,
        }
    }
}

/// A waveform that a node knows, and times a received signal against.
pub(crate) trait Reference {
    /// Its value so many ticks ago.
    fn at(&self, ticks: usize) -> f64;

    /// Its value and slope `time` ago.
    fn before(&self, time: f64) -> WaveformPoint;

    /// Whether a signal can lag it by this much.
    fn allows(&self, lag: f64) -> bool;
}

/// The last `CAPACITY` outputs. Before the first, the output is constant, as it is in the channel.
pub(crate) struct Waveform<const CAPACITY: usize = ROUND_TRIP_TICKS> {
    /// A ring that grows as the run goes.
    outputs: Vec<f64>,
    /// The tick of the newest output.
    newest: usize,
    step: f64,
    per_step: f64,
}

impl<const CAPACITY: usize> Waveform<CAPACITY> {
    pub(crate) fn new(step: f64, first: f64) -> Self {
        let mut outputs = Vec::with_capacity(CAPACITY);
        outputs.push(first);
        Self {
            outputs,
            newest: 0,
            step,
            per_step: 1.0 / step,
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, output: f64) {
        self.newest += 1;
        match self.outputs.get_mut(self.newest % CAPACITY) {
            Some(slot) => *slot = output,
            None => self.outputs.push(output),
        }
    }

    /// The time since the first output.
    pub(crate) fn age(&self) -> f64 {
        self.newest as f64 * self.step
    }

    /// The longest time that can be looked back.
    pub(crate) fn reach(&self) -> f64 {
        (CAPACITY - 3) as f64 * self.step
    }
}

impl<const CAPACITY: usize> Reference for Waveform<CAPACITY> {
    #[inline(always)]
    fn at(&self, ticks: usize) -> f64 {
        self.outputs[self.newest.saturating_sub(ticks) % CAPACITY]
    }

    #[inline(always)]
    fn before(&self, time: f64) -> WaveformPoint {
        let back = (time * self.per_step).clamp(1.0, (CAPACITY - 3) as f64);
        let whole = back as u32;
        let fraction = back - f64::from(whole);
        let ticks = whole as usize;
        let newest = self.at(ticks - 1);
        let newer = self.at(ticks);
        let older = self.at(ticks + 1);
        let oldest = self.at(ticks + 2);
        WaveformPoint::between([newest, newer, older, oldest], fraction, -self.per_step)
    }

    #[inline(always)]
    fn allows(&self, lag: f64) -> bool {
        lag > 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::assert_near;

    #[test]
    fn a_cubic_is_read_exactly_and_the_time_before_the_start_is_constant() {
        let cubic = |t: f64| t * t * t - 2.0 * t + 7.0;
        let mut waveform: Waveform = Waveform::new(0.1, cubic(0.0));
        (1..=30).for_each(|tick| waveform.push(cubic(0.1 * f64::from(tick))));
        let WaveformPoint {
            output: value,
            slope,
        } = waveform.before(1.234);
        assert_near(value, cubic(1.766), 1e-12);
        assert_near(slope, 3.0 * 1.766 * 1.766 - 2.0, 1e-10);
        assert_eq!(
            waveform.before(50.0),
            WaveformPoint {
                output: 7.0,
                slope: 0.0
            }
        );
    }

    #[test]
    fn the_ring_keeps_its_whole_reach() {
        let mut waveform: Waveform = Waveform::new(1.0, 0.0);
        (1..=3_000_000).for_each(|tick| waveform.push(f64::from(tick)));
        assert_eq!(waveform.before(1e9).output, 3e6 - waveform.reach());
    }
}
