//! The spectra of a section's two signals, with the delay taken out.

use std::ops::Range;

use rayon::prelude::*;

use super::{section::Section, smoother::Track};
use crate::dsp::{Complex, Kernel, Transform, energy, median};

/// What is heard this many times louder than is usual for a loud sent signal is turned down to that.
const BURST_POWER_RATIO: f64 = 4.0;

/// The sent signal is loud within 10 dB of its loudest frame.
const LOUD_SHARE: f64 = 0.1;

/// A bin is strongly sent within 30 dB of the strongest.
const STRONG_SHARE: f64 = 1e-3;

/// Next to nothing is sent 50 dB below it.
const UNSENT_SHARE: f64 = 1e-5;

/// There, a gain of 20 dB above that of the strong bins is not believed.
const UNSENT_GAIN_RATIO: f64 = 100.0;

/// The spectra of both signals over one stretch of the sent signal's time.
#[derive(Clone)]
pub(super) struct Segment {
    pub(super) sent: Vec<Complex>,
    pub(super) heard: Vec<Complex>,
}

/// A section's segments, which overlap by half.
#[derive(Clone)]
pub(super) struct Segments {
    /// The samples in each.
    pub(super) length: usize,
    /// The number of the first. Segment 0 would begin at time 0.
    pub(super) first: i64,
    pub(super) spectra: Vec<Segment>,
}

impl Segments {
    pub(super) fn new(section: &Section<'_>, track: &Track) -> Self {
        let length = section.layout.segment;
        let hop = length as i64 / 2;
        let transform = Transform::new(length);
        let kernel = Kernel::for_working_rate();
        let delay_at = |time: f64| section.interpolate(&track.delays, time);
        let sent_time = |time: i64| time - delay_at(time as f64) as i64;
        let from = sent_time(section.heard.start).max(section.sent.start - hop);
        let to = sent_time(section.heard.end()).min(section.sent.end() + hop);
        // An end segment may pass the heard signal by the little that its window hardly counts.
        let first = (from + hop - hop / 4).div_euclid(hop);
        let last = (to + hop / 4).div_euclid(hop) - 2;
        let gains = burst_gains(section, track);
        let segment = |number: i64| {
            let start = number * hop;
            // The delay hardly changes in a sample, so the last one says when the next was heard.
            let mut delay = delay_at((start + section.anchor.delay) as f64);
            let mut sent = section.sent.slice(start, length);
            let mut heard = Vec::with_capacity(length);
            for (time, sent) in (start..).zip(&mut sent) {
                delay = delay_at(time as f64 + delay);
                let heard_at = time as f64 + delay;
                // Both signals get the same gain, which leaves their ratio as it is.
                let gain = section.interpolate(&gains, heard_at);
                heard.push(gain * section.heard.at(&kernel, heard_at));
                *sent *= gain;
            }
            Segment {
                sent: transform.windowed_band(sent),
                heard: transform.windowed_band(heard),
            }
        };
        Self {
            length,
            first,
            spectra: (first..=last.max(first))
                .into_par_iter()
                .map(segment)
                .collect(),
        }
        .without_unsent_bins()
    }

    /// The middle of the segment at this `index`, in the sent signal's time.
    pub(super) fn middle_of(&self, index: usize) -> f64 {
        ((self.first + index as i64 + 1) * self.length as i64 / 2) as f64
    }

    /// The indices of the segments that overlap the one at `index`, with its own.
    pub(super) fn overlapping(&self, index: usize) -> Range<usize> {
        index.saturating_sub(1)..self.spectra.len().min(index + 2)
    }

    /// The power of the sent and of the heard signal in each bin, summed over the segments.
    pub(super) fn powers(&self) -> [Vec<f64>; 2] {
        let mut totals = [(); 2].map(|()| vec![f64::MIN_POSITIVE; self.spectra[0].sent.len()]);
        for Segment { sent, heard } in &self.spectra {
            for (total, spectrum) in totals.iter_mut().zip([sent, heard]) {
                for (total, bin) in total.iter_mut().zip(spectrum) {
                    *total += bin.norm_sqr();
                }
            }
        }
        totals
    }

    /// Drops the bins in which much is heard of next to nothing sent. Hum, or a recorder's offset,
    /// would pass for a huge gain there.
    fn without_unsent_bins(mut self) -> Self {
        let [sent, heard] = self.powers();
        let peak = sent.iter().copied().fold(0.0, f64::max);
        let gain = |n: usize| heard[n] / sent[n];
        let strong = (0..sent.len()).filter(|&n| sent[n] >= STRONG_SHARE * peak);
        let most_gain = UNSENT_GAIN_RATIO * median(strong.map(gain)).unwrap_or(0.0);
        for n in (0..sent.len()).filter(|&n| sent[n] < UNSENT_SHARE * peak && gain(n) > most_gain) {
            for segment in &mut self.spectra {
                segment.sent[n] = Complex::ZERO;
            }
        }
        self
    }

    /// The same with the two signals in each other's place.
    pub(super) fn swapped(mut self) -> Self {
        for Segment { sent, heard } in &mut self.spectra {
            std::mem::swap(sent, heard);
        }
        self.without_unsent_bins()
    }
}

/// The gain at each frame that turns a burst of noise down. It is 1 elsewhere.
fn burst_gains(section: &Section<'_>, track: &Track) -> Vec<f64> {
    let frame = section.layout.frame;
    let frames = 0..section.frame_count();
    let heard_at = |index: usize| section.heard.around(section.time_of(index), 2 * frame);
    let sent_at = |index: usize| {
        section
            .sent
            .around(section.time_of(index) - track.delays[index] as i64, frame)
    };
    let heard: Vec<f64> = frames
        .clone()
        .map(|index| energy(&heard_at(index)))
        .collect();
    let sent: Vec<f64> = frames
        .clone()
        .map(|index| energy(&sent_at(index)))
        .collect();
    let least_loud = LOUD_SHARE * sent.iter().copied().fold(0.0, f64::max);
    let loud = frames.filter(|&index| sent[index] >= least_loud && heard[index] > 0.0);
    let most = BURST_POWER_RATIO * median(loud.map(|index| heard[index])).unwrap_or(f64::INFINITY);
    heard
        .iter()
        .map(|energy| (most / energy).min(1.0).sqrt())
        .collect()
}
