//! Compares what a node hears with what it remembers, a glance at a time.

use chaoslink_model::Sample;

use super::{Character, Estimates};
use crate::history::Past;

/// The beats over which the recent sums fade.
const MEMORY: f64 = 2.0;

/// Sums over some samples, with r = a·y + e and q = a·d + g, and y and d from the node's past.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    pub(crate) count: f64,
    pub(crate) ee: f64,
    pub(crate) ey: f64,
    /// Σe·ẏ.
    pub(crate) es: f64,
    pub(crate) yy: f64,
    pub(crate) ys: f64,
    pub(crate) ss: f64,
    pub(crate) g: f64,
    /// The part of `ee` that is white noise.
    pub(crate) noise: f64,
    /// The same for g. It is less if the samples are rounded, since q then hardly moves.
    pub(crate) estimate_noise: f64,
}

impl Sums {
    /// The same sums for a signal `scale` times as large.
    fn rescaled(self, scale: f64) -> Self {
        let square = scale * scale;
        Self {
            ee: self.ee * square,
            ey: self.ey * scale,
            es: self.es * scale,
            g: self.g * scale,
            noise: self.noise * square,
            estimate_noise: self.estimate_noise * square,
            ..self
        }
    }

    fn after(self, older: Self, keep: f64) -> Self {
        Self {
            count: self.count + keep * older.count,
            ee: self.ee + keep * older.ee,
            ey: self.ey + keep * older.ey,
            es: self.es + keep * older.es,
            yy: self.yy + keep * older.yy,
            ys: self.ys + keep * older.ys,
            ss: self.ss + keep * older.ss,
            g: self.g + keep * older.g,
            noise: self.noise + keep * older.noise,
            estimate_noise: self.estimate_noise + keep * older.estimate_noise,
        }
    }

    /// How far white noise alone can move a sum of squares from its expected value.
    pub(crate) fn doubt(&self) -> f64 {
        4.0 * self.noise / self.count.sqrt()
    }

    /// The energy of the received signal, less its noise.
    pub(crate) fn received(&self) -> f64 {
        self.ee + 2.0 * self.ey + self.yy - self.noise
    }

    /// The energy of e that is surely not noise.
    pub(crate) fn misfit(&self) -> f64 {
        (self.ee - self.noise - self.doubt()).max(0.0)
    }

    /// That energy as a share of the signal's, or of its usual size while the signal is small.
    pub(crate) fn misfit_share(&self, character: &Character) -> f64 {
        self.misfit() / self.yy.max(0.1 * self.count * character.power)
    }

    /// The variance of an error in q that averaging cannot remove. Rounding shows as noise in r,
    /// but in q, which hardly moves, it is a bias.
    pub(crate) fn rounding(&self) -> f64 {
        (self.noise - 3.0 * self.estimate_noise).max(0.0) / self.count
    }

    /// The gain and the shift in time that best explain e, as e ≈ gain·y + shift·ẏ.
    pub(crate) fn fit(&self) -> (f64, f64) {
        let determinant = (self.yy * self.ss - 0.999 * self.ys * self.ys).max(f64::MIN_POSITIVE);
        let gain = (self.ey * self.ss - self.es * self.ys) / determinant;
        (gain, (self.es * self.yy - self.ey * self.ys) / determinant)
    }

    /// The misfit that no gain or shift explains.
    pub(crate) fn unexplained(&self) -> f64 {
        let (gain, shift) = self.fit();
        (self.misfit() - gain * self.ey - shift * self.es).max(0.0)
    }

    /// The mean of g.
    pub(crate) fn disagreement(&self) -> f64 {
        self.g / self.count
    }
}

/// One glance's comparison, with the received signals divided by the amplitude estimate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Glance {
    /// The sums over this glance.
    pub(crate) latest: Sums,
    /// The sums over the last few glances, fading.
    pub(crate) recent: Sums,
    /// The delay estimate in force, averaged with weights ẏ².
    pub(crate) delay: f64,
    /// The time since the glance's centre, by the same weights.
    pub(crate) age: f64,
    /// The beats since the previous glance ended.
    pub(crate) beats: f64,
    /// The least and the greatest y.
    pub(crate) own_range: [f64; 2],
}

/// Gathers samples into glances.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    step: f64,
    beats_per_tick: f64,
    least_ticks: f64,
    /// The Σẏ² that a glance waits for.
    quota: f64,
    /// The share of the recent sums that each glance passes on to the next.
    keep: f64,
    open: Open,
    recent: Sums,
}

/// The glance in progress.
#[derive(Clone, Copy, Debug, Default)]
struct Open {
    sums: Sums,
    ticks: f64,
    weighted_ticks: f64,
    weighted_delay: f64,
    /// The last two values of e and of g. Their second differences are all but pure noise.
    previous: [[f64; 2]; 2],
    own_range: [f64; 2],
}

impl Comparison {
    /// Glances last `beats`, and longer where y is too flat to time.
    pub(crate) fn new(character: &Character, step: f64, beats: f64) -> Self {
        let least_ticks = beats * character.beat / step;
        Self {
            step,
            beats_per_tick: step / character.beat,
            least_ticks,
            quota: 0.15 * least_ticks * character.slope_power,
            keep: MEMORY / (MEMORY + beats),
            open: Open::default(),
            recent: Sums::default(),
        }
    }

    /// Passes a tick at which nothing was heard. That never completes a glance.
    #[inline]
    pub(crate) fn skip(&mut self) -> Option<Glance> {
        self.open.ticks += 1.0;
        None
    }

    /// Forgets the samples so far, but not the time that they took.
    pub(crate) fn forget(&mut self) {
        self.open = Open { ticks: self.open.ticks, ..Open::default() };
        self.recent = Sums::default();
    }

    /// Takes one tick's sample, and returns the glance if that completes one.
    #[inline(always)]
    pub(crate) fn add(&mut self, now: &Estimates, heard: Sample, own: Past) -> Option<Glance> {
        let Open { sums, ticks, weighted_ticks, weighted_delay, previous, own_range } =
            &mut self.open;
        let (y, s) = (own.output, own.slope);
        let e = heard.signal - now.amplitude * y;
        let g = heard.estimate - now.amplitude * own.estimate;
        if sums.count >= 2.0 {
            let bend = |[older, old]: [f64; 2], new: f64| (new - old) - (old - older);
            let (of_e, of_g) = (bend(previous[0], e), bend(previous[1], g));
            sums.noise += of_e * of_e;
            sums.estimate_noise += of_g * of_g;
        }
        *previous = [[previous[0][1], e], [previous[1][1], g]];
        let [low, high] = if sums.count == 0.0 { [y; 2] } else { *own_range };
        *own_range = [low.min(y), high.max(y)];
        *ticks += 1.0;
        *weighted_ticks += s * s * *ticks;
        *weighted_delay += s * s * now.delay;
        sums.count += 1.0;
        sums.ee += e * e;
        sums.ey += e * y;
        sums.es += e * s;
        sums.yy += y * y;
        sums.ys += y * s;
        sums.ss += s * s;
        sums.g += g;
        let enough = sums.ss >= self.quota || sums.count >= 4.0 * self.least_ticks;
        (*ticks >= self.least_ticks && sums.count >= 8.0 && enough).then(|| self.close(now))
    }

    #[cold]
    fn close(&mut self, now: &Estimates) -> Glance {
        let Open { mut sums, ticks, weighted_ticks, weighted_delay, own_range, .. } =
            std::mem::take(&mut self.open);
        // A second difference of white noise has six times its variance.
        let per_sample = sums.count / (6.0 * (sums.count - 2.0));
        sums.noise *= per_sample;
        sums.estimate_noise *= per_sample;
        sums.ss = sums.ss.max(1e-9 * self.quota);
        sums.yy = sums.yy.max(1e-100);
        let latest = sums.rescaled(1.0 / now.amplitude.abs().max(1e-12).copysign(now.amplitude));
        self.recent = latest.after(self.recent, self.keep);
        Glance {
            latest,
            recent: self.recent,
            delay: weighted_delay / sums.ss,
            age: (ticks - weighted_ticks / sums.ss) * self.step,
            beats: ticks * self.beats_per_tick,
            own_range,
        }
    }
}
