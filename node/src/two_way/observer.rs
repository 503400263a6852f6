//! A replica of the peer, driven by its signal. It gives the peer's delayed state, the amplitude
//! estimate, and what to relay.

use chaoslink_model::{NodeId, Sample};

use super::{flow::Flow, tuning::observer::*};
use crate::{
    NodeSettings,
    dsp::{Correlation, Correlator, GainControl, SignalScales, Squelch},
    history::Past,
    oscillator::{Field, State, is_bounded},
};

/// What the observer needs to know of the link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// d.
    pub(crate) delay: f64,
    /// 1 − ḋ.
    pub(crate) stretch: f64,
    /// A as the echo's gain shows it, while the echo is tracked.
    pub(crate) echo_gain: Option<f64>,
    /// Whether the delay has lately moved fast enough to change the waveform's power.
    pub(crate) is_restless: bool,
}

impl Link {
    /// At rest at `delay`.
    pub(crate) fn at(delay: f64) -> Self {
        Self {
            delay,
            stretch: 1.0,
            echo_gain: None,
            is_restless: false,
        }
    }
}

/// What the observer shows of the replica.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Replica {
    pub(crate) output: f64,
    /// The signal that drives it, over that output.
    pub(crate) amplitude: f64,
    /// Whether it is in step with that signal.
    pub(crate) fits: bool,
}

pub(super) struct Observer<const N: usize> {
    scales: SignalScales,
    state: State<N>,
    /// Where to start again after an overflow.
    fallback: State<N>,
    /// a.
    amplitude: f64,
    /// Node 2 leaves its orbit at each forecast, so node 1 takes A from the echo's gain instead.
    trusts_echo: bool,
    /// The relayed signal over r/a. It spreads each correction of a over time, as the peer cannot
    /// tell a sudden one from a misfit.
    relay_gain: f64,
    relay_decay: f64,
    correlator: Correlator,
    squelch: Squelch,
    gain_control: GainControl,
    /// The integration times since the replica last fitted.
    misfit_for: f64,
    onset: Onset,
    /// The last value of r/a − y.
    error: f64,
    /// The variance of the replica's output about the peer's.
    variance: f64,
    silent_ticks: u64,
    flywheel_ticks: u64,
}

/// Until the peer's first sample arrives the signal is constant, and its power says nothing of A.
enum Onset {
    /// With the signal's mean, once that is known.
    Awaited(Option<f64>),
    Past,
}

impl<const N: usize> Observer<N> {
    pub(super) fn new(scales: &SignalScales, settings: &NodeSettings, state: State<N>) -> Self {
        let flywheel_ticks = (FLYWHEEL * scales.integration_time / settings.step) as u64;
        Self {
            scales: *scales,
            fallback: state.clone(),
            state,
            amplitude: settings.initial_amplitude,
            trusts_echo: settings.id == NodeId::One,
            relay_gain: 1.0,
            relay_decay: settings.step / (RELAY_LAG * scales.integration_time),
            correlator: Correlator::new(scales, settings.step, INTERVAL),
            squelch: Squelch::new(scales),
            gain_control: GainControl::new(scales, settings.step),
            misfit_for: 0.0,
            onset: Onset::Awaited(None),
            error: 0.0,
            variance: scales.power,
            silent_ticks: flywheel_ticks,
            flywheel_ticks,
        }
    }

    /// The peer's state, one delay ago.
    pub(super) fn state(&self) -> &State<N> {
        &self.state
    }

    #[inline(always)]
    pub(super) fn replica(&self, flow: &Flow<impl Field<N>, N>) -> Replica {
        let fits = self.variance() < SYNCHRONIZED * self.scales.power;
        Replica {
            output: flow.oscillator.output(self.state.now),
            amplitude: self.amplitude,
            fits,
        }
    }

    /// How far that state may be off, as a variance of the output.
    pub(super) fn variance(&self) -> f64 {
        if self.silent_ticks < self.flywheel_ticks {
            self.variance
        } else {
            self.scales.power
        }
    }

    /// Takes the step from `time` that ends with `heard`. Returns the signal to relay, r/a.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        flow: &Flow<impl Field<N>, N>,
        time: f64,
        coupling: f64,
        heard: Option<f64>,
        link: Link,
    ) -> f64 {
        let next = flow.advance(&mut self.state, time - link.delay, flow.step * link.stretch);
        if !is_bounded(&next.state) {
            self.state.clone_from(&self.fallback);
        }
        let output = flow.oscillator.output(self.state.now);
        let Some(heard) = heard else {
            return self.fill(output);
        };

        let signal = heard / self.amplitude;
        (self.error, self.silent_ticks) = (signal - output, 0);
        // Two nodes that each pull with γ close their gap as one does that pulls with 2γ.
        let gain = (2.0 * coupling * flow.step).min(1.0 / self.scales.drive_gain.abs());
        flow.oscillator.correct(
            &mut self.state,
            gain * (self.squelch.limit(signal) - output),
        );

        let own = Past {
            output,
            slope: flow.oscillator.output(next.rate_at_end),
            estimate: 0.0,
        };
        // With r as the second signal too, the correlator also gives its mean.
        let sample = Sample {
            signal: heard,
            second: heard,
        };
        let relayed = self.relay_gain * signal;
        if let Some(correlation) = self.correlator.add(0.0, self.amplitude, sample, own) {
            let before = self.amplitude;
            self.update(&correlation, coupling, gain, link);
            let held = self.relay_gain * self.amplitude / before;
            self.relay_gain = if RELAY_RANGE.contains(&held) {
                held
            } else {
                1.0
            };
        }
        self.gain_control.advance(&mut self.amplitude);
        self.relay_gain += self.relay_decay * (1.0 - self.relay_gain);
        relayed
    }

    /// What to relay for an erased sample: the replica's prediction for a while, and then silence.
    #[inline(always)]
    fn fill(&mut self, output: f64) -> f64 {
        self.silent_ticks += 1;
        self.error *= ERROR_DECAY;
        if self.silent_ticks < self.flywheel_ticks {
            return self.relay_gain * (output + self.error);
        }
        self.error = 0.0;
        self.gain_control.hold();
        0.0
    }

    #[cold]
    fn update(&mut self, correlation: &Correlation, coupling: f64, gain: f64, link: Link) {
        let Correlation {
            latest,
            recent,
            duration,
            ..
        } = correlation;
        self.squelch.update(correlation);
        let noise = self.squelch.noise();
        let variance = recent.misfit() / recent.count + 0.5 * gain * noise;
        self.variance += (duration / VARIANCE_MEMORY).min(1.0) * (variance - self.variance);

        if let Onset::Awaited(first) = &mut self.onset {
            let mean = latest.disagreement();
            let moved = (mean - *first.get_or_insert(mean)).abs();
            if moved > ONSET * (noise / latest.count).sqrt() + 1e-9 * mean.abs() {
                self.onset = Onset::Past;
            }
            return;
        }
        self.adjust_amplitude(correlation, coupling, link);
    }

    /// The received power bounds a coarsely, and a loop refines it while the replica fits.
    fn adjust_amplitude(&mut self, correlation: &Correlation, coupling: f64, link: Link) {
        let Self {
            gain_control,
            amplitude,
            ..
        } = self;
        if !self.squelch.is_open() {
            return gain_control.hold();
        }
        let fits = correlation.recent.misfit_share(&self.scales) < SYNCHRONIZED;
        self.misfit_for = if fits {
            0.0
        } else {
            self.misfit_for + correlation.duration
        };
        // A delay that rises fast freezes the waveform, whose power then says nothing.
        if !link.is_restless || self.misfit_for > GAIN_HOLD[1] {
            let before = *amplitude;
            let dead_band = if self.misfit_for > GAIN_HOLD[0] {
                1.0
            } else {
                DEAD_BAND
            };
            gain_control.regulate(amplitude, correlation, dead_band);
            if !RELAY_RANGE.contains(&(*amplitude / before)) {
                // The link has changed, so the power from before says nothing more.
                gain_control.set(amplitude, *amplitude);
            }
        }
        match link.echo_gain.map(|echo| echo / *amplitude) {
            Some(ratio) if self.trusts_echo && (ratio - 1.0).abs() < ECHO_AGREEMENT => {
                gain_control.steer(
                    amplitude,
                    ratio - 1.0,
                    correlation.duration.min(1.0),
                    coupling,
                );
            }
            echo if fits && (echo.is_some() || !link.is_restless) => {
                gain_control.follow(amplitude, correlation, coupling);
            }
            _ => gain_control.hold(),
        }
    }
}
