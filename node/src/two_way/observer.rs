//! A replica of the peer, driven by its signal. It gives the peer's delayed state, the amplitude
//! estimate, and what to relay.

use chaoslink_model::{NodeId, Sample};

use super::{LinkEstimate, Replica, propagator::Propagator, tuning::observer::*};
use crate::{
    NodeSettings,
    dsp::{Correlation, Correlator, GainControl, SignalScales, Squelch},
    history::PastSignals,
    oscillator::{OscillatorState, VectorField, is_bounded},
};

/// Keeps a replica in step with the peer's signal.
pub(super) struct Observer<const N: usize> {
    scales: SignalScales,
    /// The replica's state.
    state: OscillatorState<N>,
    /// Where to start again after an overflow.
    fallback: OscillatorState<N>,
    /// The amplitude estimate, a in the model.
    amplitude: f64,
    /// Node 2 leaves its orbit at each forecast, so node 1 takes A from the echo's gain instead.
    trusts_echo: bool,
    /// The relayed signal over r/a. It spreads each correction of a over time, as the peer cannot
    /// tell a sudden one from a misfit.
    relay_gain: f64,
    /// The share of its distance from 1 that the relay's gain loses in a tick.
    relay_decay: f64,
    correlator: Correlator,
    squelch: Squelch,
    gain_control: GainControl,
    /// The integration times since the replica last fitted.
    misfit_for: f64,
    onset: SignalOnset,
    /// The last value of r/a − y.
    error: f64,
    /// The variance of the replica's output about the peer's.
    variance: f64,
    /// The ticks since anything was heard.
    silent_ticks: u64,
    /// The silent ticks through which the replica stands in for the peer.
    flywheel_ticks: u64,
}

/// Until the peer's first sample arrives the signal is constant, and its power says nothing of A.
enum SignalOnset {
    /// The peer's waveform has not arrived. The constant's value is kept once it has been measured.
    Awaited {
        first_mean: Option<f64>,
    },
    Arrived,
}

impl<const N: usize> Observer<N> {
    pub(super) fn new(
        scales: &SignalScales,
        settings: &NodeSettings,
        state: OscillatorState<N>,
    ) -> Self {
        let flywheel_ticks = (FLYWHEEL_TI * scales.integration_time / settings.step.0) as u64;
        Self {
            scales: *scales,
            fallback: state.clone(),
            state,
            amplitude: settings.initial_amplitude,
            trusts_echo: settings.id == NodeId::One,
            relay_gain: 1.0,
            relay_decay: settings.step.0 / (RELAY_LAG_TI * scales.integration_time),
            correlator: Correlator::new(scales, settings.step.0, CORRELATOR_INTERVAL_TI),
            squelch: Squelch::new(scales),
            gain_control: GainControl::new(scales, settings.step.0),
            misfit_for: 0.0,
            onset: SignalOnset::Awaited { first_mean: None },
            error: 0.0,
            variance: scales.power,
            silent_ticks: flywheel_ticks,
            flywheel_ticks,
        }
    }

    /// The peer's state, one delay ago.
    pub(super) fn state(&self) -> &OscillatorState<N> {
        &self.state
    }

    #[inline(always)]
    pub(super) fn replica(&self, propagator: &Propagator<impl VectorField<N>, N>) -> Replica {
        let fits = self.variance() < MAX_REPLICA_MISFIT * self.scales.power;
        Replica {
            output: propagator.oscillator.output(self.state.now),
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
        propagator: &Propagator<impl VectorField<N>, N>,
        time: f64,
        coupling: f64,
        heard: Option<f64>,
        link: LinkEstimate,
    ) -> f64 {
        let next = propagator.advance(
            &mut self.state,
            time - link.delay,
            propagator.step * link.stretch,
        );
        if !is_bounded(&next.state) {
            self.state.clone_from(&self.fallback);
        }
        let output = propagator.oscillator.output(self.state.now);
        let Some(heard) = heard else {
            return self.fill(output);
        };

        let signal = heard / self.amplitude;
        self.error = signal - output;
        self.silent_ticks = 0;
        // Two nodes that each pull with γ close their gap as one does that pulls with 2γ.
        let gain = (2.0 * coupling * propagator.step).min(1.0 / self.scales.drive_gain.abs());
        propagator.oscillator.correct(
            &mut self.state,
            gain * (self.squelch.limit(signal) - output),
        );

        let own = PastSignals {
            output,
            slope: propagator.oscillator.output(next.rate_at_end),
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
            self.relay_gain = if GRADUAL_CORRECTIONS.contains(&held) {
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

    /// Takes an output of the correlator. `gain` is the share of the error that each tick corrects.
    #[cold]
    fn update(&mut self, correlation: &Correlation, coupling: f64, gain: f64, link: LinkEstimate) {
        let Correlation {
            latest,
            recent,
            duration,
            ..
        } = correlation;
        self.squelch.update(correlation);
        let noise = self.squelch.noise();
        let variance = recent.misfit() / recent.count + 0.5 * gain * noise;
        self.variance += (duration / VARIANCE_MEMORY_TI).min(1.0) * (variance - self.variance);

        if let SignalOnset::Awaited { first_mean } = &mut self.onset {
            let mean = latest.disagreement();
            let moved = (mean - *first_mean.get_or_insert(mean)).abs();
            if moved > ONSET_SIGMAS * (noise / latest.count).sqrt() + 1e-9 * mean.abs() {
                self.onset = SignalOnset::Arrived;
            }
            return;
        }
        self.adjust_amplitude(correlation, coupling, link);
    }

    /// Corrects the amplitude estimate. The received power bounds it coarsely, and a loop refines
    /// it while the replica fits.
    fn adjust_amplitude(&mut self, correlation: &Correlation, coupling: f64, link: LinkEstimate) {
        let Self {
            gain_control,
            amplitude,
            ..
        } = self;
        if !self.squelch.is_open() {
            gain_control.hold();
            return;
        }
        let fits = correlation.recent.misfit_share(&self.scales) < MAX_REPLICA_MISFIT;
        self.misfit_for = if fits {
            0.0
        } else {
            self.misfit_for + correlation.duration
        };
        // A delay that rises fast freezes the waveform, whose power then says nothing.
        if !link.is_restless || self.misfit_for > RESTLESS_GAIN_HOLD_TI {
            let before = *amplitude;
            let dead_band = if self.misfit_for > CALM_GAIN_HOLD_TI {
                1.0
            } else {
                LEVEL_DEAD_BAND
            };
            gain_control.regulate(amplitude, correlation, dead_band);
            if !GRADUAL_CORRECTIONS.contains(&(*amplitude / before)) {
                // The link has changed, so the power from before says nothing more.
                gain_control.set(amplitude, *amplitude);
            }
        }
        let echo_error = link.echo_gain.map(|echo_gain| echo_gain / *amplitude - 1.0);
        if let Some(error) = echo_error
            && self.trusts_echo
            && error.abs() < MAX_ECHO_GAIN_ERROR
        {
            gain_control.steer(amplitude, error, correlation.duration.min(1.0), coupling);
        } else if fits && (echo_error.is_some() || !link.is_restless) {
            gain_control.follow(amplitude, correlation, coupling);
        } else {
            gain_control.hold();
        }
    }
}
