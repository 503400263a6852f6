//! A radix-4 FFT that gives the same bits on every processor, which the FFT crates do not.
//!
//! Convolution needs no order among the bins, so they are left in digit-reversed order.

use std::f64::consts::TAU;

/// Complex numbers, with the real parts apart from the imaginary ones so that loops vectorize.
#[derive(Clone)]
pub(super) struct SplitComplex {
    pub(super) re: Vec<f64>,
    pub(super) im: Vec<f64>,
}

impl SplitComplex {
    pub(super) fn zeros(length: usize) -> Self {
        Self {
            re: vec![0.0; length],
            im: vec![0.0; length],
        }
    }

    /// Adds the products of `a` and `b`.
    pub(super) fn add_products(&mut self, a: &Self, b: &Self) {
        let a = a.re.iter().zip(&a.im);
        let b = b.re.iter().zip(&b.im);
        for ((re, im), ((ar, ai), (br, bi))) in self.re.iter_mut().zip(&mut self.im).zip(a.zip(b)) {
            *re += ar * br - ai * bi;
            *im += ar * bi + ai * br;
        }
    }
}

/// The transform of one length, which is a power of four.
pub(super) struct Fft {
    /// For each stage but the last, the twiddle factors of its second, third and fourth quarters.
    stages: Vec<[SplitComplex; 3]>,
}

/// One complex number.
#[derive(Clone, Copy)]
struct ComplexNumber {
    re: f64,
    im: f64,
}

impl Fft {
    pub(super) fn new(length: usize) -> Self {
        let twiddles = |length: usize| {
            [1, 2, 3].map(|quarter| {
                let angles = (0..length / 4).map(|n| -TAU * (quarter * n) as f64 / length as f64);
                let (im, re) = angles.map(libm::sincos).unzip();
                SplitComplex { re, im }
            })
        };
        let lengths = std::iter::successors(Some(length), |length| Some(length / 4));
        Self {
            stages: lengths
                .take_while(|&length| length > 4)
                .map(twiddles)
                .collect(),
        }
    }

    pub(super) fn forward(&self, values: &mut SplitComplex) {
        transform::<true>(&self.stages, &mut values.re, &mut values.im);
    }

    /// Undoes [`forward`](Self::forward), but for a factor of the length.
    pub(super) fn inverse(&self, values: &mut SplitComplex) {
        // Swapping the parts conjugates the transform.
        transform::<false>(&self.stages, &mut values.im, &mut values.re);
    }
}

/// Decimates in frequency if `FORWARD`, and else in time. It goes depth first, to suit the cache.
fn transform<const FORWARD: bool>(stages: &[[SplitComplex; 3]], re: &mut [f64], im: &mut [f64]) {
    let [twiddles, rest @ ..] = stages else {
        return;
    };
    if FORWARD {
        stage::<true>(twiddles, quarters(re), quarters(im));
    }
    if rest.is_empty() {
        let (re, _) = re.as_chunks_mut::<4>();
        let (im, _) = im.as_chunks_mut::<4>();
        for (re, im) in re.iter_mut().zip(im) {
            let bins = butterfly([0, 1, 2, 3].map(|n| ComplexNumber {
                re: re[n],
                im: im[n],
            }));
            *re = bins.map(|bin| bin.re);
            *im = bins.map(|bin| bin.im);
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
    let (a, b) = low.split_at_mut(quarter);
    let (c, d) = high.split_at_mut(quarter);
    [a, b, c, d]
}

#[inline(always)]
fn stage<const FORWARD: bool>(
    twiddles: &[SplitComplex; 3],
    re: [&mut [f64]; 4],
    im: [&mut [f64]; 4],
) {
    /// Butterflies are done two at a time, which fills the narrowest vector registers.
    type Lanes = [f64; 2];
    let pairs = re[0].len() / 2;
    fn lanes(values: &mut [f64], pairs: usize) -> &mut [Lanes] {
        &mut values.as_chunks_mut().0[..pairs]
    }
    let mut re = re.map(|quarter| lanes(quarter, pairs));
    let mut im = im.map(|quarter| lanes(quarter, pairs));
    let twiddles: [[&[Lanes]; 2]; 3] = twiddles
        .each_ref()
        .map(|twiddle| [&twiddle.re, &twiddle.im].map(|part| &part.as_chunks().0[..pairs]));
    for n in 0..pairs {
        let of_lane = |lane: usize| {
            let rotate = |value: ComplexNumber, [re, im]: [&[Lanes]; 2]| ComplexNumber {
                re: value.re * re[n][lane] - value.im * im[n][lane],
                im: value.re * im[n][lane] + value.im * re[n][lane],
            };
            let apply_twiddles = |[a, b, c, d]: [ComplexNumber; 4]| {
                [
                    a,
                    rotate(b, twiddles[0]),
                    rotate(c, twiddles[1]),
                    rotate(d, twiddles[2]),
                ]
            };
            let at = |quarter: usize| ComplexNumber {
                re: re[quarter][n][lane],
                im: im[quarter][n][lane],
            };
            let values = [at(0), at(1), at(2), at(3)];
            if FORWARD {
                apply_twiddles(butterfly(values))
            } else {
                butterfly(apply_twiddles(values))
            }
        };
        let even = of_lane(0);
        let odd = of_lane(1);
        for (quarter, (re, im)) in re.iter_mut().zip(&mut im).enumerate() {
            re[n] = [even[quarter].re, odd[quarter].re];
            im[n] = [even[quarter].im, odd[quarter].im];
        }
    }
}

/// The transform of length four.
#[inline(always)]
fn butterfly([a, b, c, d]: [ComplexNumber; 4]) -> [ComplexNumber; 4] {
    let sum_and_difference = |x: ComplexNumber, y: ComplexNumber| {
        let sum = ComplexNumber {
            re: x.re + y.re,
            im: x.im + y.im,
        };
        let difference = ComplexNumber {
            re: x.re - y.re,
            im: x.im - y.im,
        };
        (sum, difference)
    };
    let (even_sum, even_difference) = sum_and_difference(a, c);
    let (odd_sum, odd_difference) = sum_and_difference(b, d);
    let (zeroth, second) = sum_and_difference(even_sum, odd_sum);
    let times_minus_i = ComplexNumber {
        re: odd_difference.im,
        im: -odd_difference.re,
    };
    let (first, third) = sum_and_difference(even_difference, times_minus_i);
    [zeroth, first, second, third]
}
