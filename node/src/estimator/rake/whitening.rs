//! The model of what the paths leave over: an autoregression whose innovations vary in size.
//!
//! Filtering by it and weighting by their variance turns the residual into white noise of unit
//! variance, whatever it is made of. On a clean link that leaves a matched filter. Under
//! reverberation or interference it flattens the signal's spectrum, and passes over others' spikes.

use super::{
    sampler::Echo,
    tuning::{DETECTION, ORDER, SEARCH_ORDER, VARIANCE_SAMPLES},
};
use crate::dsp::LeastSquares;

/// The prediction-error filter, and the usual variance of its output.
#[derive(Clone, Debug)]
pub(super) struct Whitening {
    /// From the oldest sample's to the newest's, which is 1.
    taps: [f64; ORDER + 1],
    /// How many of the newest samples predict the next.
    pub(super) order: usize,
    usual_variance: f64,
    floor: f64,
}

impl Whitening {
    /// For a residual that is white, with at least the variance `floor`.
    pub(super) fn none(floor: f64) -> Self {
        let taps = std::array::from_fn(|index| f64::from(index == ORDER));
        Self {
            taps,
            order: SEARCH_ORDER,
            usual_variance: floor,
            floor,
        }
    }

    /// The maximum-likelihood filter for `residual`, given the variances that this one finds in it.
    pub(super) fn refit(&self, residual: &[f64], window: &[Echo], floor: f64) -> Self {
        let scales = self
            .clone()
            .measured(residual, window)
            .scales(&self.filter(residual), window);
        let lagged = |lag: usize| scaled(residual[lag..].iter().copied(), &scales);
        let (order, unused) = (self.order, ORDER - self.order);
        let past: Vec<_> = (unused..ORDER).map(lagged).collect();
        let mut prediction = LeastSquares::new(&past, &lagged(ORDER));
        // White noise at the floor would add just this to the normal equations.
        let loading = floor * scales.iter().map(|scale| scale * scale).sum::<f64>();
        (0..order).for_each(|lag| prediction.expect(lag, 0.0, 1.0 / (1.0 + loading).sqrt()));
        prediction.free_all();
        let mut taps = Self::none(floor).taps;
        (0..order).for_each(|lag| taps[unused + lag] = -prediction.value(lag));
        Self {
            taps,
            order,
            usual_variance: 0.0,
            floor,
        }
        .measured(residual, window)
    }

    /// The same filter, with the usual variance that it leaves of `residual`.
    fn measured(self, residual: &[f64], window: &[Echo]) -> Self {
        let heard =
            local_energies(&self.filter(residual), window).filter(|(_, count)| *count > 0.0);
        let variances = heard.map(|(energy, count)| energy / count).collect();
        let floor = self.floor * self.taps.iter().map(|tap| tap * tap).sum::<f64>();
        Self {
            usual_variance: quantile(variances, 0.5) + floor,
            ..self
        }
    }

    /// Whether the filter predicts more than one that was fitted to so many samples of white noise.
    pub(super) fn predicts(&self, samples: usize) -> bool {
        let chi_square =
            samples as f64 * self.taps[..ORDER].iter().map(|tap| tap * tap).sum::<f64>();
        chi_square > self.order as f64 + DETECTION * (2.0 * self.order as f64).sqrt()
    }

    /// The innovations of `values`. The first [`ORDER`] have none.
    pub(super) fn filter(&self, values: &[f64]) -> Vec<f64> {
        let mut innovations = values[ORDER..].to_vec();
        // Tap by tap, so that the loop over the samples is vectorized.
        for (lag, tap) in self.taps[..ORDER]
            .iter()
            .enumerate()
            .skip(ORDER - self.order)
        {
            innovations
                .iter_mut()
                .zip(&values[lag..])
                .for_each(|(sum, value)| *sum += tap * value);
        }
        innovations
    }

    /// One over the standard deviation of each of a residual's `innovations`, or 0 where one rests
    /// on a sample that was not heard. A variance is the mean of the local and the usual one.
    pub(super) fn scales(&self, innovations: &[f64], window: &[Echo]) -> Vec<f64> {
        let scale = |(energy, count): (f64, f64)| match count {
            0.0 => 0.0,
            _ => (2.0 / (energy / count + self.usual_variance)).sqrt(),
        };
        local_energies(innovations, window).map(scale).collect()
    }

    /// `values` as they are once the residual is white and of unit variance.
    pub(super) fn apply(&self, values: &[f64], scales: &[f64]) -> Vec<f64> {
        let mut innovations = self.filter(values);
        innovations
            .iter_mut()
            .zip(scales)
            .for_each(|(value, scale)| *value *= scale);
        innovations
    }
}

pub(super) fn scaled(values: impl Iterator<Item = f64>, scales: &[f64]) -> Vec<f64> {
    values
        .zip(scales)
        .map(|(value, scale)| value * scale)
        .collect()
}

/// The variance that `scales` stand for on the whole, if any sample was heard.
pub(super) fn variance(scales: &[f64]) -> Option<f64> {
    let count = scales.iter().filter(|&&scale| scale > 0.0).count();
    (count > 0).then(|| count as f64 / scales.iter().map(|scale| scale * scale).sum::<f64>())
}

/// How large some innovations are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// Their [`variance`], which passes over bursts.
    pub(super) variance: f64,
    /// Their mean square, which does not.
    pub(super) power: f64,
}

impl Level {
    /// If any sample was heard.
    pub(super) fn of(innovations: &[f64], scales: &[f64]) -> Option<Self> {
        let heard = || {
            innovations
                .iter()
                .zip(scales)
                .filter(|it| *it.1 > 0.0)
                .map(|it| it.0 * it.0)
        };
        Some(Self {
            variance: variance(scales)?,
            power: heard().sum::<f64>() / heard().count() as f64,
        })
    }
}

/// 0 for no values.
pub(super) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    *values
        .select_nth_unstable_by((share * last as f64).ceil() as usize, f64::total_cmp)
        .1
}

/// Around each innovation, the sum of the squares of those that were heard, and their number.
/// Both are 0 if it was not heard itself.
fn local_energies(
    innovations: &[f64],
    window: &[Echo],
) -> impl Iterator<Item = (f64, f64)> + use<> {
    let runs = window.iter().scan(0, |run, echo| {
        *run = if echo.is_heard { *run + 1 } else { 0 };
        Some(*run > ORDER)
    });
    let terms = innovations.iter().zip(runs.skip(ORDER));
    let terms = terms.map(|(it, is_heard)| if is_heard { [it * it, 1.0] } else { [0.0; 2] });
    let margin = [[0.0; 2]; VARIANCE_SAMPLES / 2];
    let terms: Vec<_> = margin.into_iter().chain(terms).chain(margin).collect();
    (0..innovations.len()).map(move |n| {
        let around = &terms[n..n + VARIANCE_SAMPLES];
        let [energy, count] = around
            .iter()
            .fold([0.0; 2], |sum, it| [sum[0] + it[0], sum[1] + it[1]]);
        let is_heard = around[VARIANCE_SAMPLES / 2][1];
        (energy * is_heard, count * is_heard)
    })
}

#[cfg(test)]
mod tests {
    use chaoslink_model::{NodeId, RandomStream, StreamId};

    use super::*;
    use crate::dsp::tests::assert_near;

    const HEARD: Echo = Echo {
        time: 0.0,
        value: 0.0,
        is_heard: true,
        shift: 0.0,
        rate: 0.0,
        gain: 1.0,
    };

    #[test]
    fn it_finds_the_pole_and_the_variance_of_a_first_order_process() {
        let (mut random, mut value) = (RandomStream::new(1, StreamId::Noise, NodeId::One), 0.0);
        let next = |_| {
            value = 0.9 * value + 2.0 * random.normal_pair()[0];
            value
        };
        let (residual, window): (Vec<_>, _) =
            ((0..20_000).map(next).collect(), vec![HEARD; 20_000]);
        let refit = |it: Whitening| it.refit(&residual, &window, 1e-9);
        let whitening = refit(refit(Whitening::none(1e-9)));
        assert_near(whitening.taps[ORDER - 1], -0.9, 0.03);
        assert!(
            whitening.taps[..ORDER - 1]
                .iter()
                .all(|tap| tap.abs() < 0.04)
        );
        let scales = whitening.scales(&whitening.filter(&residual), &window);
        // A harmonic mean of variances that are each measured on a few samples lies low.
        assert!((3.3..4.0).contains(&variance(&scales).unwrap()));
    }

    #[test]
    fn a_burst_is_weighted_down_and_what_rests_on_a_gap_is_left_out() {
        let (mut window, mut residual) = (vec![HEARD; 200], vec![1.0; 200]);
        window[50].is_heard = false;
        residual[150..170].fill(7.0);
        let whitening = Whitening::none(0.0).measured(&residual, &window);
        let scales = whitening.scales(&whitening.filter(&residual), &window);
        let at = [49, 50, 50 + ORDER, 51 + ORDER, 160].map(|sample| scales[sample - ORDER]);
        assert_eq!(at, [1.0, 0.0, 0.0, 1.0, 0.2]);
    }
}
