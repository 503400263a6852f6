//! A radix-4 FFT that gives the same bits on every processor, which the FFT crates do not.
//!
//! Convolution needs no order among the bins, so they are left in digit-reversed order.

use std::f64::consts::TAU;

/// Complex numbers, with the real parts apart from the imaginary ones so that loops vectorize.
#[derive(Clone)]
pub(super) struct Complex {
    pub(super) re: Vec<f64>,
    pub(super) im: Vec<f64>,
}

impl Complex {
    pub(super) fn zeros(length: usize) -> Self {
        Self {
            re: vec![0.0; length],
            im: vec![0.0; length],
        }
    }

    /// Adds the products of `a` and `b`.
    pub(super) fn add_products(&mut self, a: &Self, b: &Self) {
        let (a, b) = (a.re.iter().zip(&a.im), b.re.iter().zip(&b.im));
        for ((re, im), ((ar, ai), (br, bi))) in self.re.iter_mut().zip(&mut self.im).zip(a.zip(b)) {
            *re += ar * br - ai * bi;
            *im += ar * bi + ai * br;
        }
    }
}

/// The transform of one length, which is a power of four.
pub(super) struct Fft {
    /// For each stage but the last, the twiddle factors of its second, third and fourth quarters.
    stages: Vec<[Complex; 3]>,
}

type Value = (f64, f64);

impl Fft {
    pub(super) fn new(length: usize) -> Self {
        let twiddles = |length: usize| {
            [1, 2, 3].map(|quarter| {
                let angles = (0..length / 4).map(|n| -TAU * (quarter * n) as f64 / length as f64);
                let (im, re) = angles.map(libm::sincos).unzip();
                Complex { re, im }
            })
        };
        let lengths = std::iter::successors(Some(length), |it| Some(it / 4));
        Self {
            stages: lengths.take_while(|&it| it > 4).map(twiddles).collect(),
        }
    }

    pub(super) fn forward(&self, values: &mut Complex) {
        transform::<true>(&self.stages, &mut values.re, &mut values.im);
    }

    /// Undoes [`forward`](Self::forward), but for a factor of the length.
    pub(super) fn inverse(&self, values: &mut Complex) {
        // Swapping the parts conjugates the transform.
        transform::<false>(&self.stages, &mut values.im, &mut values.re);
    }
}

/// Decimates in frequency if `FORWARD`, and else in time. It goes depth first, for the cache's sake.
fn transform<const FORWARD: bool>(stages: &[[Complex; 3]], re: &mut [f64], im: &mut [f64]) {
    let [twiddles, rest @ ..] = stages else {
        return;
    };
    if FORWARD {
        stage::<true>(twiddles, quarters(re), quarters(im));
    }
    if rest.is_empty() {
        for (re, im) in re
            .as_chunks_mut::<4>()
            .0
            .iter_mut()
            .zip(im.as_chunks_mut::<4>().0)
        {
            let bins = butterfly([0, 1, 2, 3].map(|n| (re[n], im[n])));
            (*re, *im) = (bins.map(|it| it.0), bins.map(|it| it.1));
        }
    } else {
        for (re, im) in quarters(re).into_iter().zip(quarters(im)) {
            transform::<FORWARD>(rest, re, im);
        }
    }
    if !FORWARD {
        stage::<false>(twiddles, quarters(re), quarters(im));
    }
}

fn quarters(values: &mut [f64]) -> [&mut [f64]; 4] {
    let quarter = values.len() / 4;
    let (low, high) = values.split_at_mut(2 * quarter);
    let ((a, b), (c, d)) = (low.split_at_mut(quarter), high.split_at_mut(quarter));
    [a, b, c, d]
}

#[inline(always)]
fn stage<const FORWARD: bool>(twiddles: &[Complex; 3], re: [&mut [f64]; 4], im: [&mut [f64]; 4]) {
    /// Butterflies are done two at a time, which fills the narrowest vector registers.
    type Lanes = [f64; 2];
    let pairs = re[0].len() / 2;
    fn lanes(values: &mut [f64], pairs: usize) -> &mut [Lanes] {
        &mut values.as_chunks_mut().0[..pairs]
    }
    let (mut re, mut im) = (re.map(|it| lanes(it, pairs)), im.map(|it| lanes(it, pairs)));
    let twiddles: [[&[Lanes]; 2]; 3] = twiddles
        .each_ref()
        .map(|it| [&it.re, &it.im].map(|part| &part.as_chunks().0[..pairs]));
    for n in 0..pairs {
        let of_lane = |lane: usize| {
            let turn = |(x, y): Value, [re, im]: [&[Lanes]; 2]| {
                (
                    x * re[n][lane] - y * im[n][lane],
                    x * im[n][lane] + y * re[n][lane],
                )
            };
            let turned = |[a, b, c, d]: [Value; 4]| {
                [
                    a,
                    turn(b, twiddles[0]),
                    turn(c, twiddles[1]),
                    turn(d, twiddles[2]),
                ]
            };
            let at = |quarter: usize| (re[quarter][n][lane], im[quarter][n][lane]);
            let values = [at(0), at(1), at(2), at(3)];
            if FORWARD {
                turned(butterfly(values))
            } else {
                butterfly(turned(values))
            }
        };
        let (even, odd) = (of_lane(0), of_lane(1));
        for (quarter, (re, im)) in re.iter_mut().zip(&mut im).enumerate() {
            (re[n], im[n]) = (
                [even[quarter].0, odd[quarter].0],
                [even[quarter].1, odd[quarter].1],
            );
        }
    }
}

/// The transform of length four.
#[inline(always)]
fn butterfly([a, b, c, d]: [Value; 4]) -> [Value; 4] {
    let both = |x: Value, y: Value| ((x.0 + y.0, x.1 + y.1), (x.0 - y.0, x.1 - y.1));
    let ((even_sum, even_gap), (odd_sum, odd_gap)) = (both(a, c), both(b, d));
    let ((zeroth, second), (first, third)) = (
        both(even_sum, odd_sum),
        both(even_gap, (odd_gap.1, -odd_gap.0)),
    );
    [zeroth, first, second, third]
}
