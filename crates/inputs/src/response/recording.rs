//! From a response as its file has it to paths, counted from the first.

use super::interpolation;
use crate::error::{Result, ask_for, refuse};
use crate::{InputError, TableOptions};

/// The most samples or rows in a response: 95 s at 44.1 kHz.
pub const MAX_RESPONSE_SAMPLES: usize = 1 << 22;

/// The share of the largest gain that the first path has at least: −14 dB. That passes over the
/// ringing of a recorder's filter.
const ONSET_SHARE: f64 = 0.2;

/// How to read a response.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ResponseOptions {
    /// Which of a WAV file's channels, from 1.
    pub channel: Option<usize>,
    /// Which sample is the first path.
    pub onset: Option<Onset>,
    /// The form of a table, and its time column.
    pub table: TableOptions,
    /// A table's column of gains.
    pub value: Option<String>,
    /// Their unit, in place of the one in the header.
    pub unit: Option<String>,
}

/// A place in a response.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Onset {
    /// The sample or row of this number, from 0.
    Sample(usize),
    /// The one that is nearest to this time in the file, in seconds.
    Time(f64),
    /// The top of the first peak, which may lie between two samples.
    Peak,
}

/// The paths of a medium.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Response {
    /// Each path's delay in seconds and its gain, relative to the first path's, in order of delay.
    pub paths: Vec<[f64; 2]>,
    /// The least seconds between two early paths that are distinct and matter, if there are two.
    pub first_gap: Option<f64>,
    /// The seconds between the samples of a waveform. A list of paths has none.
    pub period: Option<f64>,
    /// The seconds by which the first peak's top follows its sample, if no onset was given.
    pub peak_offset: Option<f64>,
    /// What was read, for people.
    pub facts: Vec<String>,
    /// Assumptions that would change the result if they were wrong.
    pub warnings: Vec<String>,
}

/// One sample or row of a response.
#[derive(Clone, Copy)]
pub(super) struct ResponseSample {
    /// Its time in seconds.
    pub(super) time: f64,
    pub(super) gain: f64,
}

/// A response as its file has it.
pub(super) struct Recording {
    /// The samples, in order of time.
    pub(super) samples: Vec<ResponseSample>,
    /// Whether neighbours sample one waveform, and so need not be paths of their own.
    pub(super) is_sampled: bool,
    pub(super) facts: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Response {
    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        let numbers = self.paths.as_flattened();
        numbers.iter().all(|number| number.is_finite())
            && self.paths.is_sorted_by_key(|&[delay, _]| delay)
            && self.paths.iter().any(|&[delay, _]| delay == 0.0)
            && self.first_gap.is_none_or(|seconds| seconds > 0.0)
            && self.period.is_none_or(|seconds| seconds > 0.0)
    }
}

impl Recording {
    /// The paths, with times and gains relative to the first path's, which is at `onset`.
    pub(super) fn relative_to(mut self, onset: Option<Onset>) -> Result<Response> {
        /// Gains further apart than this leave the range that nodes compute with.
        const MAX_GAIN_RATIO: f64 = 1e6;
        let onset = self.add_up_simultaneous(onset);
        // Differences of times, and the sums that interpolate gains, must be finite too.
        let has_headroom = |sample: &ResponseSample| {
            (16.0 * sample.time).is_finite() && (16.0 * sample.gain).is_finite()
        };
        if !self.samples.iter().all(has_headroom) {
            return refuse("a sample is not a finite number", "save the file again");
        }
        let sizes = self.samples.iter().map(|sample| sample.gain.abs());
        let largest = sizes.fold(0.0, f64::max);
        let first_peak = self.peaks(ONSET_SHARE * largest).next();
        let Some(first_peak) = first_peak.filter(|_| largest > 0.0) else {
            return refuse("the response is silent", "give another file or channel");
        };
        let first = self.sample_at(onset.unwrap_or(Onset::Peak), first_peak)?;
        let period = self.period();
        let shift = interpolation::peak_shift(&self.samples, first);
        let peak_offset = period
            .filter(|_| onset.is_none())
            .map(|period| shift * period);
        if let Some(period) = period
            && onset == Some(Onset::Peak)
        {
            self.samples = interpolation::shifted(&self.samples, shift, period);
        }
        let ResponseSample { time: start, gain } = self.samples[first];
        if gain.abs() * MAX_GAIN_RATIO < largest {
            let how = format!("to a sample that sounds, such as {first_peak}, or leave it out");
            return ask_for("onset", &how, format!("sample {first} is silent"));
        }
        let first_gap = self.first_gap(first);
        self.warnings.extend(self.weak_first_path(first));
        self.facts.push(format!(
            "the first path is sample {first}, at {:.4} ms",
            start * 1e3
        ));
        let paths = self
            .samples
            .iter()
            .map(|sample| [sample.time - start, sample.gain / gain])
            .collect();
        Ok(Response {
            paths,
            first_gap,
            period,
            peak_offset,
            facts: self.facts,
            warnings: self.warnings,
        })
    }

    /// Makes one path of those that arrive together. Returns the `onset` that means the same row.
    fn add_up_simultaneous(&mut self, onset: Option<Onset>) -> Option<Onset> {
        let onset = onset.map(|onset| match onset {
            Onset::Sample(n) if n < self.samples.len() => Onset::Time(self.samples[n].time),
            other => other,
        });
        self.samples.dedup_by(|later, earlier| {
            let is_simultaneous = later.time == earlier.time;
            if is_simultaneous {
                earlier.gain += later.gain;
            }
            is_simultaneous
        });
        onset
    }

    fn period(&self) -> Option<f64> {
        let [first, .., last] = self.samples[..] else {
            return None;
        };
        self.is_sampled
            .then(|| (last.time - first.time) / (self.samples.len() - 1) as f64)
    }

    /// Returns a warning if the other paths may hide sample `first` from the rake.
    fn weak_first_path(&self, first: usize) -> Option<String> {
        // Of thirteen simulated rooms, it locked in all seven above the first of these shares, and in
        // half of the others. A few listed paths each get a finger, and so hide less.
        let least_share = if self.is_sampled { 0.25 } else { 0.05 };
        let gain = self.samples[first].gain;
        let power = |sample: &ResponseSample| (sample.gain / gain) * (sample.gain / gain);
        let energy = |samples: &[ResponseSample]| samples.iter().map(power).sum::<f64>();
        let lobe = first.saturating_sub(self.lobe_width() - 1)
            ..self.samples.len().min(first + self.lobe_width());
        let share = energy(&self.samples[lobe]) / energy(&self.samples);
        (share < least_share).then(|| {
            let percent = 100.0 * share;
            format!("the first path has only {percent:.1}% of the energy, so the rake may not lock")
        })
    }

    /// The samples within which the sidelobes of a peak are over.
    fn lobe_width(&self) -> usize {
        if self.is_sampled { 4 } else { 1 }
    }

    /// The least time between two of the early paths, from sample `first` on.
    fn first_gap(&self, first: usize) -> Option<f64> {
        /// A rake has fingers for this many early paths.
        const MAX_EARLY_PATHS: usize = 8;
        /// A path matters from this share of the first one's gain. Sidelobes stay below it.
        const MIN_GAIN_SHARE: f64 = 0.1;
        /// Paths that all but coincide count as one, and must not make the clock ever faster.
        const MIN_GAP_SHARE: f64 = 0.1;
        let gaps = |share: f64| {
            let mut last = first;
            self.peaks(share * self.samples[first].gain.abs())
                .filter_map(move |n| {
                    let gap = self.samples[n].time - self.samples[last].time;
                    let is_distinct = n >= last + self.lobe_width() && gap > 0.0;
                    if is_distinct {
                        last = n;
                    }
                    is_distinct.then_some(gap)
                })
        };
        let closest = gaps(MIN_GAIN_SHARE)
            .take(MAX_EARLY_PATHS - 1)
            .reduce(f64::min)?;
        Some(closest.max(MIN_GAP_SHARE * gaps(ONSET_SHARE).next().unwrap_or(closest)))
    }

    /// The samples that are paths of their own, and at least as large as `least`.
    fn peaks(&self, least: f64) -> impl Iterator<Item = usize> {
        let size = |n: usize| self.samples.get(n).map_or(0.0, |sample| sample.gain.abs());
        let is_top = move |n: usize| size(n) >= size(n.wrapping_sub(1)).max(size(n + 1));
        (0..self.samples.len())
            .filter(move |&n| size(n) >= least && (is_top(n) || !self.is_sampled))
    }

    /// The number of the sample that `onset` names.
    fn sample_at(&self, onset: Onset, first_peak: usize) -> Result<usize> {
        let last = self.samples.len() - 1;
        let [start, end] = [0, last].map(|n| self.samples[n].time);
        let slack = (end - start) / last.max(1) as f64;
        let distance = |n: usize, time: f64| (self.samples[n].time - time).abs();
        let sample = match onset {
            Onset::Peak => Some(first_peak),
            Onset::Sample(n) => Some(n).filter(|_| n <= last),
            Onset::Time(time) => (0..=last)
                .min_by(|&a, &b| distance(a, time).total_cmp(&distance(b, time)))
                .filter(|_| (start - slack..=end + slack).contains(&time)),
        };
        sample.ok_or_else(|| {
            let how = format!("to a sample from 0 to {last}, or a time up to \"{end:.4}s\"");
            InputError::needs_key("onset", &how, "the onset lies outside the response")
        })
    }
}

pub(super) fn check_length(samples: usize) -> Result<()> {
    crate::signal::check_length(samples as u64, MAX_RESPONSE_SAMPLES as u64)
}
