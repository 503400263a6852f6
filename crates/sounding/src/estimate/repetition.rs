//! Signals that repeat, such as a tone, a short code or a train of sweeps.

use std::convert::identity;

use chaoslink_inputs::InputError;

use super::{resampler::Resampler, search::Anchor, survey::SOUNDING_SHARE};
use crate::dsp::{Complex, Peak, Stretch, Transform, taper_ends, whitened};

/// A signal repeats where its whitened autocorrelation comes back to this share: half the power.
const MIN_LIKENESS: f64 = 0.7;

/// Without whitening, one that has noise 10 dB below it comes back to this share.
const BULK_LIKENESS: f64 = 0.9;

/// The lags that belong to a signal's own peak, if its band is as narrow as a thirtieth of its top.
const OWN_PEAK_SAMPLES: usize = 64;

/// The shortest period: 256 cycles of the band's top. A device's own response fills a shorter one.
const MIN_PERIOD_SAMPLES: usize = 1024;

/// Chance passes this once in 10¹⁰ lags, and a long recording has 10⁹.
const MIN_SIGMAS: f64 = 6.5;

/// Whether and how soon the sent signal repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Repetition {
    /// It does not, within half a section.
    None,
    /// It does so before a response could be learnt.
    Tone,
    Periodic(Period),
}

/// The first period of a signal that repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Period {
    start: i64,
    /// The samples in it.
    pub(super) length: usize,
}

impl Repetition {
    /// That of the sent signal which has this `opening`.
    pub(super) fn of(opening: &Stretch) -> Self {
        let opening = trimmed(opening);
        // Whitening shows the faint part that makes a delay unique, but raises a recorder's noise too.
        let period = match first_return(&opening, whitened, MIN_LIKENESS) {
            Some(lag) if lag < MIN_PERIOD_SAMPLES => return Self::Tone,
            Some(lag) => Some(lag),
            None => first_return(&opening, identity, BULK_LIKENESS)
                .filter(|&lag| lag >= MIN_PERIOD_SAMPLES),
        };
        let start = opening.start;
        period.map_or(Self::None, |length| {
            Self::Periodic(Period { start, length })
        })
    }
}

/// Whether the bulk of the sent power repeats like a tone, whatever the faint rest does.
pub(super) fn is_mostly_tone(sent: &Resampler<'_>) -> Result<bool, InputError> {
    let lag = first_return(&trimmed(&sent.opening()?), identity, BULK_LIKENESS);
    Ok(lag.is_some_and(|lag| lag < MIN_PERIOD_SAMPLES))
}

/// What is done to a spectrum before its autocorrelation is taken.
type Filter = fn(Vec<Complex>) -> Vec<Complex>;

/// The first lag at which `signal` is `least` alike again. Unless that is a tone's, it is a peak.
fn first_return(signal: &Stretch, filter: Filter, least: f64) -> Option<usize> {
    let likeness = likeness(signal.samples.clone(), filter);
    let is_alike = |&lag: &usize| likeness[lag] >= least;
    let rise = (OWN_PEAK_SAMPLES..likeness.len()).find(is_alike)?;
    if rise < MIN_PERIOD_SAMPLES {
        return Some(rise);
    }
    let lobe = (rise..likeness.len()).take_while(is_alike);
    lobe.max_by(|&a, &b| likeness[a].total_cmp(&likeness[b]))
}

/// `section` from its first sound to its last.
fn trimmed(section: &Stretch) -> Stretch {
    let is_sounding = |sample: &f64| sample.abs() > 0.5 * SOUNDING_SHARE;
    let first = section.samples.iter().position(is_sounding).unwrap_or(0);
    let last = section.samples.iter().rposition(is_sounding).unwrap_or(0);
    let start = section.start + first as i64;
    Stretch {
        start,
        samples: section.slice(start, last + 1 - first),
    }
}

/// The envelope of the autocorrelation after a `filter`. It is 1 where `samples` repeat fully.
fn likeness(mut samples: Vec<f64>, filter: Filter) -> Vec<f64> {
    /// With a longer lag, too little of the signal overlaps. Two periods need a little over half.
    const MAX_LAG_SHARE: f64 = 0.6;
    /// The share of the signal at either end that fades, as a tone's ends would click.
    const FADE_SHARE: f64 = 0.05;
    let length = samples.len() as f64;
    let transform = Transform::new((2 * samples.len()).next_power_of_two().max(16));
    taper_ends(&mut samples, (FADE_SHARE * length) as usize);
    let spectrum = filter(transform.band(samples));
    let power: Vec<Complex> = spectrum.iter().map(|bin| bin.norm_sqr().into()).collect();
    let envelope = transform.envelope(&power);
    let lags = 0..(MAX_LAG_SHARE * length) as usize;
    lags.map(|lag| envelope[lag] / envelope[0] / (1.0 - lag as f64 / length))
        .collect()
}

impl Period {
    /// Matches the first period that was sent with the first that was heard.
    pub(super) fn find_anchor(
        self,
        sent: &Resampler<'_>,
        heard: &Resampler<'_>,
    ) -> Result<Option<Anchor>, InputError> {
        let length = self.length as i64;
        let transform = Transform::new(self.length);
        let spectrum = |signal: &Resampler<'_>, start: i64| {
            let period = signal
                .read(start..start + length)?
                .slice(start, self.length);
            Ok(whitened(transform.band(period)))
        };
        let template = spectrum(sent, self.start)?;
        // The correlation is circular, so its peak says where in the window a period begins.
        let peak_from = |start: i64| -> Result<Peak, InputError> {
            let window = spectrum(heard, start)?;
            let cross = window.iter().zip(&template).map(|(y, x)| y * x.conj());
            let samples = transform.samples(cross);
            let correlation = Stretch { start, samples };
            let peak = Peak::largest(&correlation, start + length / 2, self.length / 2);
            let variance = correlation.energy() / length as f64 + f64::MIN_POSITIVE;
            Ok(Peak {
                height: peak.height.abs() / variance.sqrt(),
                ..peak
            })
        };
        let mut start = heard.onset();
        let begins = loop {
            if start >= heard.length() {
                return Ok(None);
            }
            let peak = peak_from(start)?;
            if peak.height >= MIN_SIGMAS {
                break peak.place as i64;
            }
            start += length;
        };
        // That window may have held the end of a period, or only the start of one.
        let earlier = begins - length;
        let energy = |start: i64| {
            heard
                .read(start..start + length)
                .map(|period| period.energy())
        };
        let is_earlier = peak_from(earlier)?.height >= MIN_LIKENESS * peak_from(begins)?.height
            && 2.0 * energy(earlier)? >= energy(begins)?;
        let first = if is_earlier { earlier } else { begins };
        Ok(Some(Anchor {
            time: first + length / 2,
            delay: first - self.start,
        }))
    }
}
