//! From a response as its file has it to paths, counted from the first.

use super::interpolation;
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

/// A response as its file has it.
pub(super) struct Recording {
    /// Pairs of seconds and gain, in order of time.
    pub(super) samples: Vec<[f64; 2]>,
    /// Whether neighbours sample one waveform, and so need not be paths of their own.
    pub(super) is_sampled: bool,
    pub(super) facts: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Response {
    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        let is_finite = self.paths.as_flattened().iter().all(|it| it.is_finite());
        is_finite
            && self.paths.is_sorted_by(|a, b| a[0] <= b[0])
            && self.paths.iter().any(|it| it[0] == 0.0)
            && self
                .first_gap
                .into_iter()
                .chain(self.period)
                .all(|seconds| seconds > 0.0)
    }
}

impl Recording {
    pub(super) fn relative_to(mut self, onset: Option<Onset>) -> Result<Response, InputError> {
        /// Gains further apart than this leave the range that nodes compute with.
        const WIDEST: f64 = 1e6;
        // Differences of times, and the sums that interpolate gains, must be finite too.
        if !self
            .samples
            .as_flattened()
            .iter()
            .all(|it| (16.0 * it).is_finite())
        {
            return Err(InputError::new(
                "a sample is not a finite number",
                "save the file again",
            ));
        }
        let largest = self
            .samples
            .iter()
            .map(|it| it[1].abs())
            .fold(0.0, f64::max);
        let Some(first_peak) = self
            .peaks(ONSET_SHARE * largest)
            .next()
            .filter(|_| largest > 0.0)
        else {
            return Err(InputError::new(
                "the response is silent",
                "give another file or channel",
            ));
        };
        let first = self.find(onset.unwrap_or(Onset::Peak), first_peak)?;
        let (period, shift) = (self.period(), interpolation::top(&self.samples, first));
        let peak_offset = period
            .filter(|_| onset.is_none())
            .map(|period| shift * period);
        if let Some(period) = period.filter(|_| onset == Some(Onset::Peak)) {
            self.samples = interpolation::shifted(&self.samples, shift, period);
        }
        let [start, gain] = self.samples[first];
        if gain.abs() * WIDEST < largest {
            let how = format!("to a sample that sounds, such as {first_peak}, or leave it out");
            return Err(InputError::needs_key(
                "onset",
                &how,
                format!("sample {first} is silent"),
            ));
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
            .map(|[time, it]| [time - start, it / gain])
            .collect();
        let Self {
            facts, warnings, ..
        } = self;
        Ok(Response {
            paths,
            first_gap,
            period,
            peak_offset,
            facts,
            warnings,
        })
    }

    fn period(&self) -> Option<f64> {
        let [first, .., last] = self.samples[..] else {
            return None;
        };
        self.is_sampled
            .then(|| (last[0] - first[0]) / (self.samples.len() - 1) as f64)
    }

    /// Says so if the other paths may hide sample `first` from the rake.
    fn weak_first_path(&self, first: usize) -> Option<String> {
        // Of thirteen simulated rooms, it locked in all seven above the first of these shares, and in
        // half of the others. A few listed paths each get a finger, and so hide less.
        let least = if self.is_sampled { 0.25 } else { 0.05 };
        let gain = self.samples[first][1];
        let energy = |samples: &[[f64; 2]]| {
            samples
                .iter()
                .map(|[_, it]| (it / gain) * (it / gain))
                .sum::<f64>()
        };
        let lobe =
            first.saturating_sub(self.lobe() - 1)..self.samples.len().min(first + self.lobe());
        let share = energy(&self.samples[lobe]) / energy(&self.samples);
        (share < least).then(|| {
            let percent = 100.0 * share;
            format!("the first path has only {percent:.1}% of the energy, so the rake may not lock")
        })
    }

    /// The samples within which the sidelobes of a peak are over.
    fn lobe(&self) -> usize {
        if self.is_sampled { 4 } else { 1 }
    }

    /// The least time between two of the early paths, from sample `first` on.
    fn first_gap(&self, first: usize) -> Option<f64> {
        /// As many as a rake has fingers for.
        const EARLY: usize = 8;
        /// Of the first path's gain. The sidelobes of a sampled peak stay below it.
        const WEAKEST: f64 = 0.1;
        /// Paths that all but coincide count as one, and must not make the clock ever faster.
        const LEAST_SHARE: f64 = 0.1;
        let gaps = |share: f64| {
            let mut last = first;
            self.peaks(share * self.samples[first][1].abs())
                .filter_map(move |n| {
                    let gap = self.samples[n][0] - self.samples[last][0];
                    (n >= last + self.lobe() && gap > 0.0)
                        .then(|| last = n)
                        .map(|()| gap)
                })
        };
        let closest = gaps(WEAKEST).take(EARLY - 1).reduce(f64::min)?;
        Some(closest.max(LEAST_SHARE * gaps(ONSET_SHARE).next().unwrap_or(closest)))
    }

    /// The samples that are paths of their own, and at least as large as `least`.
    fn peaks(&self, least: f64) -> impl Iterator<Item = usize> {
        let size = |n: usize| self.samples.get(n).map_or(0.0, |it| it[1].abs());
        let is_top = move |n: usize| size(n) >= size(n.wrapping_sub(1)).max(size(n + 1));
        (0..self.samples.len())
            .filter(move |&n| size(n) >= least && (is_top(n) || !self.is_sampled))
    }

    fn find(&self, onset: Onset, first_peak: usize) -> Result<usize, InputError> {
        let last = self.samples.len() - 1;
        let [start, end] = [0, last].map(|n| self.samples[n][0]);
        let slack = (end - start) / last.max(1) as f64;
        let distance = |n: usize, time: f64| (self.samples[n][0] - time).abs();
        match onset {
            Onset::Peak => Some(first_peak),
            Onset::Sample(n) => Some(n).filter(|_| n <= last),
            Onset::Time(time) => (0..=last)
                .min_by(|&a, &b| distance(a, time).total_cmp(&distance(b, time)))
                .filter(|_| (start - slack..=end + slack).contains(&time)),
        }
        .ok_or_else(|| {
            let how = format!("to a sample from 0 to {last}, or a time up to \"{end:.4}s\"");
            InputError::needs_key("onset", &how, "the onset lies outside the response")
        })
    }
}

pub(super) fn check_length(samples: usize) -> Result<(), InputError> {
    if samples <= MAX_RESPONSE_SAMPLES {
        return Ok(());
    }
    let cause = format!("it has {samples} samples, and the limit is {MAX_RESPONSE_SAMPLES}");
    Err(InputError::new(
        cause,
        "cut off its tail, or lower its sample rate",
    ))
}
