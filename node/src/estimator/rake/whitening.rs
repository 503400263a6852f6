//! The model of what the paths leave over: an autoregression whose innovations vary in size.
//!
//! Filtering by it and weighting by their variance turns the residual into white noise of unit
//! variance, whatever it is made of. On a clean link that leaves a matched filter. Under
//! reverberation or interference it flattens the signal's spectrum, and passes over others' spikes.

use super::{
    sampler::Echo,
    tuning::{DETECTION_SIGMAS, SEARCH_ORDER, VARIANCE_SAMPLES, WHITENING_ORDER},
};
use crate::dsp::LeastSquares;

/// The prediction-error filter, and the usual variance of its output.
#[derive(Clone, Debug)]
pub(super) struct Whitening {
    /// The filter's taps, from the oldest sample's to the newest's, which is 1.
    taps: [f64; WHITENING_ORDER + 1],
    /// How many of the newest samples predict the next.
    pub(super) order: usize,
    /// The median variance of the innovations, plus what the floor adds to it.
    usual_variance: f64,
    /// The variance of the least noise that is assumed in the residual.
    floor: f64,
}

impl Whitening {
    /// The filter that does nothing, for a residual that is white with at least the variance
    /// `floor`.
    pub(super) fn none(floor: f64) -> Self {
        let taps = std::array::from_fn(|index| f64::from(index == WHITENING_ORDER));
        Self {
            taps,
            order: SEARCH_ORDER,
            usual_variance: floor,
            floor,
        }
    }

    /// The maximum-likelihood filter for `residual`, given the variances that this one finds in it.
    pub(super) fn refit(&self, residual: &[f64], window: &[Echo], floor: f64) -> Self {
        let innovations = self.filter(residual);
        let scales = self
            .clone()
            .measured(residual, window)
            .scales(&innovations, window);
        let lagged = |lag: usize| scaled(residual[lag..].iter().copied(), &scales);
        let order = self.order;
        let unused = WHITENING_ORDER - self.order;
        let past: Vec<_> = (unused..WHITENING_ORDER).map(lagged).collect();
        let mut prediction = LeastSquares::new(&past, &lagged(WHITENING_ORDER));
        // White noise at the floor would add just this to the normal equations.
        let loading = floor * scales.iter().map(|scale| scale * scale).sum::<f64>();
        for lag in 0..order {
            prediction.add_prior(lag, 0.0, 1.0 / (1.0 + loading).sqrt());
        }
        prediction.free_all();
        let mut taps = Self::none(floor).taps;
        for lag in 0..order {
            taps[unused + lag] = -prediction.value(lag);
        }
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
            local_energies(&self.filter(residual), window).filter(|local| local.count > 0.0);
        let variances = heard.map(|local| local.energy / local.count).collect();
        let floor = self.floor * self.taps.iter().map(|tap| tap * tap).sum::<f64>();
        Self {
            usual_variance: quantile(variances, 0.5) + floor,
            ..self
        }
    }

    /// Whether the filter predicts more than one that was fitted to so many samples of white noise.
    pub(super) fn predicts(&self, samples: usize) -> bool {
        let chi_square = samples as f64
            * self.taps[..WHITENING_ORDER]
                .iter()
                .map(|tap| tap * tap)
                .sum::<f64>();
        chi_square > self.order as f64 + DETECTION_SIGMAS * (2.0 * self.order as f64).sqrt()
    }

    /// The innovations of `values`. The first [`WHITENING_ORDER`] have none.
    pub(super) fn filter(&self, values: &[f64]) -> Vec<f64> {
        let mut innovations = values[WHITENING_ORDER..].to_vec();
        // Tap by tap, so that the loop over the samples is vectorized.
        for (lag, tap) in self.taps[..WHITENING_ORDER]
            .iter()
            .enumerate()
            .skip(WHITENING_ORDER - self.order)
        {
            for (sum, value) in innovations.iter_mut().zip(&values[lag..]) {
                *sum += tap * value;
            }
        }
        innovations
    }

    /// One over the standard deviation of each of a residual's `innovations`, or 0 where one rests
    /// on a sample that was not heard. A variance is the mean of the local and the usual one.
    pub(super) fn scales(&self, innovations: &[f64], window: &[Echo]) -> Vec<f64> {
        let scale = |LocalEnergy { energy, count }| {
            if count == 0.0 {
                0.0
            } else {
                (2.0 / (energy / count + self.usual_variance)).sqrt()
            }
        };
        local_energies(innovations, window).map(scale).collect()
    }

    /// `values` as they are once the residual is white and of unit variance.
    pub(super) fn apply(&self, values: &[f64], scales: &[f64]) -> Vec<f64> {
        let mut innovations = self.filter(values);
        for (value, scale) in innovations.iter_mut().zip(scales) {
            *value *= scale;
        }
        innovations
    }
}

/// Each of the `values`, times its scale.
pub(super) fn scaled(values: impl Iterator<Item = f64>, scales: &[f64]) -> Vec<f64> {
    values
        .zip(scales)
        .map(|(value, scale)| value * scale)
        .collect()
}

/// The squares of the `innovations` that were heard, which are those with a scale above 0.
pub(super) fn heard_squares(
    innovations: &[f64],
    scales: &[f64],
) -> impl Iterator<Item = f64> + Clone {
    let heard = innovations
        .iter()
        .zip(scales)
        .filter(|(_, scale)| **scale > 0.0);
    heard.map(|(value, _)| value * value)
}

/// The variance that `scales` stand for on the whole, if any sample was heard.
pub(super) fn variance(scales: &[f64]) -> Option<f64> {
    let count = scales.iter().filter(|&&scale| scale > 0.0).count();
    (count > 0).then(|| count as f64 / scales.iter().map(|scale| scale * scale).sum::<f64>())
}

/// How large some innovations are.
#[derive(Clone, Copy, Debug)]
pub(super) struct ResidualLevel {
    /// Their [`variance`], which passes over bursts.
    pub(super) variance: f64,
    /// Their mean square, which does not.
    pub(super) power: f64,
}

impl ResidualLevel {
    /// The level of some `innovations`, if any sample was heard.
    pub(super) fn of(innovations: &[f64], scales: &[f64]) -> Option<Self> {
        let variance = variance(scales)?;
        let squares = heard_squares(innovations, scales);
        let power = squares.clone().sum::<f64>() / squares.count() as f64;
        Some(Self { variance, power })
    }
}

/// The value that a `share` of the `values` do not exceed, or 0 if there are none.
pub(super) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = (share * last as f64).ceil() as usize;
    let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
    *value
}

/// The innovations that were heard among a few neighbouring ones.
#[derive(Clone, Copy, Default)]
struct LocalEnergy {
    /// The sum of their squares.
    energy: f64,
    /// Their number.
    count: f64,
}

/// The energy around each innovation. It is empty for one that was not heard itself.
fn local_energies(
    innovations: &[f64],
    window: &[Echo],
) -> impl Iterator<Item = LocalEnergy> + use<> {
    // An innovation is heard only if every sample in the filter was.
    let are_heard = window.iter().scan(0, |run, echo| {
        *run = if echo.is_heard { *run + 1 } else { 0 };
        Some(*run > WHITENING_ORDER)
    });
    let term = |(value, is_heard): (&f64, bool)| {
        if is_heard {
            LocalEnergy {
                energy: value * value,
                count: 1.0,
            }
        } else {
            LocalEnergy::default()
        }
    };
    let terms = innovations
        .iter()
        .zip(are_heard.skip(WHITENING_ORDER))
        .map(term);
    let margin = [LocalEnergy::default(); VARIANCE_SAMPLES / 2];
    let terms: Vec<_> = margin.into_iter().chain(terms).chain(margin).collect();

    (0..innovations.len()).map(move |n| {
        let around = &terms[n..n + VARIANCE_SAMPLES];
        let mut sum = LocalEnergy::default();
        for term in around {
            sum.energy += term.energy;
            sum.count += term.count;
        }
        // The middle term's count is 1 if it was heard, and 0 if not.
        let mask = around[VARIANCE_SAMPLES / 2].count;
        LocalEnergy {
            energy: sum.energy * mask,
            count: sum.count * mask,
        }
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
        let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
        let mut value = 0.0;
        let next = |_| {
            value = 0.9 * value + 2.0 * random.normal_pair()[0];
            value
        };
        let residual: Vec<_> = (0..20_000).map(next).collect();
        let window = vec![HEARD; 20_000];
        let refit = |whitening: Whitening| whitening.refit(&residual, &window, 1e-9);
        let whitening = refit(refit(Whitening::none(1e-9)));
        assert_near(whitening.taps[WHITENING_ORDER - 1], -0.9, 0.03);
        assert!(
            whitening.taps[..WHITENING_ORDER - 1]
                .iter()
                .all(|tap| tap.abs() < 0.04)
        );
        let scales = whitening.scales(&whitening.filter(&residual), &window);
        // A harmonic mean of variances that are each measured on a few samples lies low.
        assert!((3.3..4.0).contains(&variance(&scales).unwrap()));
    }

    #[test]
    fn a_burst_is_weighted_down_and_what_rests_on_a_gap_is_left_out() {
        let mut window = vec![HEARD; 200];
        let mut residual = vec![1.0; 200];
        window[50].is_heard = false;
        residual[150..170].fill(7.0);
        let whitening = Whitening::none(0.0).measured(&residual, &window);
        let scales = whitening.scales(&whitening.filter(&residual), &window);
        let at = [49, 50, 50 + WHITENING_ORDER, 51 + WHITENING_ORDER, 160]
            .map(|sample| scales[sample - WHITENING_ORDER]);
        assert_eq!(at, [1.0, 0.0, 0.0, 1.0, 0.2]);
    }
}
