//! Whether a medium is one that only the rake can range through, or one that even it cannot.

use chaoslink_channel::{
    DelayProfile,
    Impairment::{self, Amplitude, EchoDelay, EchoGain, Interference},
    MultipathChange,
};
use chaoslink_model::Profile;
use chaoslink_node::{NodeSettings, correlation_time};

use crate::format_number;

/// A path or an interferer of this relative size moves a correlator's peak by about the default
/// tolerance, or by half of it.
const WEAKEST: f64 = 0.005;

/// The relative change of the amplitude in a time unit that the gain loops still follow.
const FASTEST_FADE: f64 = 2e-3;

/// The same for the rake, in a correlation time. It keeps its lock through Rayleigh fading of 0.03,
/// and loses it half the time in a sine of 0.045.
const FASTEST_RAKE_FADE: f64 = 0.04;

/// The correlation times from the first path within which the rake does not resolve another.
const RESOLUTION: f64 = 0.3;

/// The share of the first path's gain below which paths that arrive with it have cancelled it.
const CANCELLED: f64 = 0.1;

/// What makes a medium hard to range through.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hazards {
    /// The first thing that only the rake copes with, as a user would call it.
    name: Option<&'static str>,
    /// The least delay after the first path that some reflection never passes.
    nearest: Option<f64>,
    /// The amplitude's relative change in a time unit.
    fading: f64,
    /// Whether the first path is always cancelled.
    is_cancelled: bool,
}

impl Hazards {
    /// Of these paths, and of the impairments that have a `profile`.
    pub(crate) fn of<'a>(
        multipath: impl IntoIterator<Item = &'a MultipathChange>,
        profile: impl Fn(Impairment) -> Option<&'a Profile>,
    ) -> Self {
        let named = |name| Self {
            name: Some(name),
            ..Self::default()
        };
        let path = |name, delay: Option<&Profile>| Self {
            nearest: delay.map(|it| it.range()[1]).filter(|&it| it > 0.0),
            ..named(name)
        };
        let mut found = Vec::new();
        for (_, change) in multipath {
            match &*change.profile {
                DelayProfile::Sampled(_) => found.push(named("an impulse response")),
                DelayProfile::Discrete(paths) => {
                    let at_once = paths.iter().filter(|it| it.delay.range()[1] == 0.0);
                    let sums =
                        [0, 1].map(|end| at_once.clone().map(|it| it.gain.range()[end]).sum());
                    let is_cancelled = sums.iter().all(|sum: &f64| (1.0 + sum).abs() < CANCELLED);
                    found.push(Self {
                        is_cancelled,
                        ..Self::default()
                    });
                    let heard = paths.iter().filter(|it| matters(&it.gain));
                    found.extend(heard.map(|it| path("reflections", Some(&it.delay))));
                }
            }
        }
        let fading = profile(Amplitude).map_or(0.0, fading_rate);
        let has = |impairment| profile(impairment).is_some_and(matters);
        found.extend(has(EchoGain).then(|| path("an echo", profile(EchoDelay))));
        found.extend(has(Interference).then(|| named("interference")));
        found.extend((fading > FASTEST_FADE).then(|| Self {
            fading,
            ..named("fading this fast")
        }));
        found.into_iter().fold(Self::default(), Self::and)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            name: self.name.or(other.name),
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
    pub(crate) fn warning(&self, nodes: &[NodeSettings; 2]) -> Option<String> {
        if self.is_cancelled {
            let cause = "an inverted path arrives together with the first, and cancels it";
            return Some(format!(
                "{cause}; give it a delay, or move the platform off its plane"
            ));
        }
        let (name, built_in) = (self.name?, || nodes.iter().filter(|node| !node.external));
        let beyond = self.beyond_rake(built_in().next()?);
        let Some(info) = built_in()
            .map(|it| it.estimator.info())
            .find(|it| !it.resolves_paths)
        else {
            return beyond.map(|it| format!("the rake {it}"));
        };
        Some(format!(
            "{} expects one steady path, and with {name} it loses lock or locks on a wrong delay. \
             Start with node.estimator = \"rake\"{}",
            info.title,
            beyond
                .map(|it| format!(". But that {it}"))
                .unwrap_or_default()
        ))
    }

    fn beyond_rake(&self, node: &NodeSettings) -> Option<String> {
        let scale = correlation_time(&node.oscillator).ok()?;
        let unresolved = self.nearest.filter(|&it| it < RESOLUTION * scale).map(|nearest| {
            let [gap, least] = [nearest, RESOLUTION * scale].map(|it| format_number(it, 2));
            let cause = format!(
                "resolves only paths that are {least} time units apart, and one that is {gap} after \
                 the first biases it or breaks its lock"
            );
            (cause, scale / nearest)
        });
        let haste = self.fading * scale / FASTEST_RAKE_FADE;
        let too_fast = (haste > 1.0).then(|| ("may lose lock in such fading".to_owned(), haste));
        let (cause, haste) = unresolved.or(too_fast)?;
        Some(format!(
            "{cause}. If the medium is in physical units, divide time_unit by {}",
            haste.ceil()
        ))
    }
}

fn matters(profile: &Profile) -> bool {
    profile
        .range()
        .iter()
        .any(|extreme| extreme.abs() >= WEAKEST)
}

/// Of a profile that goes on fading. A table's steps and ramps pass, and lock returns.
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
