//! The result of a search: how strongly the residual suggests a further path at each delay.

use super::fingers::Finger;

/// The evidence for a path at one delay. Both values are 0 where that delay was not judged.
#[derive(Clone, Copy, Default)]
pub(super) struct LagScore {
    /// The estimate of the path's gain, over its standard error.
    pub(super) score: f64,
    /// One over that standard error.
    pub(super) precision: f64,
}

/// The estimate of a further path's gain at each delay.
pub(super) struct Correlogram {
    /// The common rate that it was made for.
    pub(super) rate: f64,
    /// The delay of the first estimate. Each later one is a sample shorter.
    pub(super) longest: f64,
    /// The time from one sample to the next.
    pub(super) period: f64,
    pub(super) scores: Vec<LagScore>,
}

impl Correlogram {
    /// The root mean square of the scores. It is above 1 where the residual resembles the signal,
    /// as reverberation and interference do.
    pub(super) fn spread(&self) -> f64 {
        let mut sum = 0.0;
        let mut count = 0.0;
        for lag in self.scores.iter().filter(|lag| lag.precision > 0.0) {
            sum += lag.score * lag.score;
            count += 1.0;
        }
        if sum > 0.0 { (sum / count).sqrt() } else { 1.0 }
    }

    /// The same, with the standard errors that the scores' spread shows. That keeps the rate of
    /// false alarms constant.
    pub(super) fn relative(mut self) -> Self {
        let spread = self.spread();
        for lag in &mut self.scores {
            lag.score /= spread;
            lag.precision /= spread;
        }
        self
    }

    /// The highest score.
    pub(super) fn best(&self) -> f64 {
        self.scores
            .iter()
            .map(|lag| lag.score.abs())
            .fold(0.0, f64::max)
    }

    /// The peaks whose score reaches `min_sigmas`, with the highest first.
    pub(super) fn peaks(&self, min_sigmas: f64) -> Vec<Finger> {
        let mut peaks = Vec::new();
        for (n, around) in self.scores.windows(3).enumerate() {
            let LagScore { score, precision } = around[1];
            let before = around[0].score.abs();
            let top = score.abs();
            let after = around[2].score.abs();
            if top >= min_sigmas && top > before && top >= after {
                // The vertex of the parabola through the three scores.
                let vertex = 0.5 * (after - before) / (2.0 * top - before - after);
                peaks.push(Finger {
                    delay: self.longest - (n as f64 + 1.0 + vertex) * self.period,
                    gain: score / precision,
                    gain_error: 1.0 / precision,
                    ..Finger::default()
                });
            }
        }
        peaks.sort_by(|a, b| b.significance().total_cmp(&a.significance()));
        peaks
    }
}
