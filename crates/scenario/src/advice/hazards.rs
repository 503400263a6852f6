//! Whether a medium is one that only the rake can range through, or one that even it cannot.

use chaoslink_channel::{
    DelayProfile,
    Impairment::{self, Amplitude, EchoDelay, EchoGain, Interference},
    MultipathChange, Reflection,
};
use chaoslink_model::{Bounds, Clock, Profile, TimeUnits};
use chaoslink_node::{NodeSettings, correlation_time};

use crate::{format_span, text::name_span};

/// A path or an interferer of this relative size moves a correlator's peak by about the default
/// tolerance, or by half of it.
const LEAST_HARMFUL_GAIN: f64 = 0.005;

/// The relative change of the amplitude in a time unit that the gain loops still follow.
const FASTEST_FADE: f64 = 2e-3;

/// The same for the rake, in a correlation time. It keeps its lock through Rayleigh fading of 0.03,
/// and loses it half the time in a sine of 0.045.
const FASTEST_RAKE_FADE: f64 = 0.04;

/// The correlation times from the first path within which the rake does not resolve another.
const RAKE_RESOLUTION: f64 = 0.3;

/// The share of the first path's gain below which paths that arrive with it have cancelled it.
const CANCELLED_GAIN: f64 = 0.1;

/// What makes a medium hard to range through.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hazards {
    /// The first thing that only the rake copes with, as a user would call it.
    pub(crate) name: Option<&'static str>,
    /// Whether any such thing changes with time.
    pub(crate) is_moving: bool,
    /// The least delay after the first path that some reflection never passes.
    nearest: Option<f64>,
    /// The amplitude's relative change in a time unit.
    fading: f64,
    /// Whether the first path is always cancelled.
    is_cancelled: bool,
}

impl Hazards {
    /// The hazards of these paths, and of the impairments that have a `profile`.
    pub(crate) fn of<'a>(
        multipath: impl IntoIterator<Item = &'a MultipathChange>,
        profile: impl Fn(Impairment) -> Option<&'a Profile>,
    ) -> Self {
        let mut found = Self::default();
        for (_, change) in multipath {
            found = found.union(match &*change.profile {
                DelayProfile::Sampled(_) => Self::named("an impulse response"),
                DelayProfile::Discrete(reflections) => Self::of_reflections(reflections),
            });
        }
        let has = |impairment| profile(impairment).is_some_and(matters);
        if has(EchoGain) {
            found = found.union(Self::of_path(
                "an echo",
                profile(EchoDelay),
                profile(EchoGain),
            ));
        }
        if has(Interference) {
            found = found.union(Self {
                is_moving: true,
                ..Self::named("interference")
            });
        }
        let fading = profile(Amplitude).map_or(0.0, fading_rate);
        if fading > FASTEST_FADE {
            found = found.union(Self {
                fading,
                is_moving: true,
                ..Self::named("fading this fast")
            });
        }
        found
    }

    fn named(name: &'static str) -> Self {
        Self {
            name: Some(name),
            ..Self::default()
        }
    }

    fn of_path(name: &'static str, delay: Option<&Profile>, gain: Option<&Profile>) -> Self {
        let varies = |profile: &Profile| !matches!(profile, Profile::Constant(_));
        let longest = delay.map(|delay| delay.range().high);
        Self {
            nearest: longest.filter(|&longest| longest > 0.0),
            is_moving: delay.into_iter().chain(gain).any(varies),
            ..Self::named(name)
        }
    }

    fn of_reflections(reflections: &[Reflection]) -> Self {
        // Those that arrive with the first path add to its gain of 1.
        let mut first_gain = Bounds::exactly(1.0);
        let mut found = Self::default();
        for Reflection { delay, gain } in reflections {
            if delay.range().high == 0.0 {
                first_gain.low += gain.range().low;
                first_gain.high += gain.range().high;
            }
            if matters(gain) {
                found = found.union(Self::of_path("reflections", Some(delay), Some(gain)));
            }
        }
        let is_cancelled = first_gain
            .ends()
            .iter()
            .all(|gain| gain.abs() < CANCELLED_GAIN);
        Self {
            is_cancelled,
            ..found
        }
    }

    /// These and the `other` ones together.
    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            name: self.name.or(other.name),
            is_moving: self.is_moving || other.is_moving,
            nearest: self
                .nearest
                .into_iter()
                .chain(other.nearest)
                .reduce(f64::min),
            fading: self.fading.max(other.fading),
            is_cancelled: self.is_cancelled || other.is_cancelled,
        }
    }

    pub(crate) fn need_rake(&self) -> bool {
        self.name.is_some()
    }

    /// Why the built-in estimators of `nodes` will not cope, and the remedy, if they will not.
    pub(crate) fn warning(&self, nodes: &[NodeSettings; 2], clock: Clock) -> Option<String> {
        if self.is_cancelled {
            let cause = "an inverted path arrives together with the first, and cancels it";
            return Some(format!(
                "{cause}; give it a delay, or move the platform off its plane"
            ));
        }
        let name = self.name?;
        let mut built_in = nodes.iter().filter(|node| !node.external).peekable();
        let beyond_rake = self.beyond_rake(built_in.peek()?, clock);
        let Some(other) = built_in
            .map(|node| node.estimator)
            .find(|estimator| !estimator.info().resolves_paths)
        else {
            return beyond_rake.map(|fault| format!("the rake {fault}"));
        };
        let remedy = match other.trust() {
            Some(_) => "No estimator gives an offset there; for the delay alone, start",
            None => "Start",
        };
        Some(format!(
            "{} expects one steady path, and with {name} it loses lock or locks on a wrong delay. \
             {remedy} with node.estimator = \"rake\"{}",
            other.info().title,
            beyond_rake
                .map(|fault| format!(". But that {fault}"))
                .unwrap_or_default()
        ))
    }

    /// What even the rake cannot do here, and the remedy, as the predicate of a sentence.
    fn beyond_rake(&self, node: &NodeSettings, clock: Clock) -> Option<String> {
        let tc = correlation_time(&node.oscillator).ok()?;
        let with_remedy = |fault: &str, speed_up: f64| {
            let divisor = speed_up.ceil();
            format!("{fault}. If the medium is in physical units, divide time_unit by {divisor}")
        };
        let resolution = RAKE_RESOLUTION * tc;
        if let Some(nearest) = self.nearest.filter(|&nearest| nearest < resolution) {
            let fault = format!(
                "resolves only paths that are {} apart, and one that is {} after the \
                 first biases it or breaks its lock",
                name_span(TimeUnits(resolution), clock, 2),
                format_span(TimeUnits(nearest), clock, 2)
            );
            return Some(with_remedy(&fault, tc / nearest));
        }
        let excess = self.fading * tc / FASTEST_RAKE_FADE;
        (excess > 1.0).then(|| with_remedy("may lose lock in such fading", excess))
    }
}

/// Whether a path or an interferer of this gain is strong enough to move an estimate.
fn matters(profile: &Profile) -> bool {
    profile
        .range()
        .ends()
        .iter()
        .any(|extreme| extreme.abs() >= LEAST_HARMFUL_GAIN)
}

/// The relative change of an amplitude in a time unit, if it goes on fading. A table counts as
/// none, since its steps and ramps pass and lock returns.
fn fading_rate(profile: &Profile) -> f64 {
    match profile {
        Profile::Sine {
            mean,
            amplitude,
            omega,
            ..
        } => (amplitude * omega / mean).abs(),
        Profile::Envelope(envelope) => envelope.fastest * envelope.scattered_share(),
        Profile::Constant(_) | Profile::Table(_) => 0.0,
    }
}
