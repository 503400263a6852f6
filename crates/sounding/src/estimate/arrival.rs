//! Finds the first arrival in a response's envelope, among sidelobes and reflections.

use std::ops::Range;

/// The share of the largest path that the first arrival has at least: −14 dB, as for the `onset` of
/// a channel's response.
const ARRIVAL_SHARE: f64 = 0.2;

/// An arrival also stands this many times above the noise's root mean square, which an envelope of
/// noise does once in 10⁷ values.
const ARRIVAL_OVER_NOISE: f64 = 4.0;

/// A device rings for about this many widths of its arrival.
pub(super) const RINGING_WIDTHS: f64 = 4.0;

/// A top of an envelope, as far as it is above half its height.
#[derive(Clone, Copy)]
pub(super) struct Lobe {
    top: usize,
    /// The samples that it reaches before its top.
    before: f64,
    after: f64,
}

impl Lobe {
    fn at(envelope: &[f64], top: usize) -> Self {
        let half = 0.5 * envelope[top];
        let side = |outwards: &mut dyn Iterator<Item = &f64>| {
            let mut inner = envelope[top];
            let mut samples = 0.0;
            for &outer in outwards {
                if outer < half {
                    return samples + (inner - half) / (inner - outer);
                }
                inner = outer;
                samples += 1.0;
            }
            samples
        };
        Self {
            top,
            before: side(&mut envelope[..top].iter().rev()),
            after: side(&mut envelope[top + 1..].iter()),
        }
    }

    /// Its full width at half its height.
    pub(super) fn width(self) -> f64 {
        self.before + self.after
    }

    /// The index that is halfway between its ends.
    pub(super) fn middle(self) -> i64 {
        self.top as i64 + (0.5 * (self.after - self.before)).round() as i64
    }

    fn indices(self) -> Range<usize> {
        self.top - self.before as usize..self.top + self.after as usize + 1
    }
}

/// The first arrival in an `envelope`, whose `noise` has this root mean square.
pub(super) fn first_arrival(envelope: &[f64], noise: f64) -> Lobe {
    let highest = |indices: Range<usize>| {
        let inside = indices.start..indices.end.min(envelope.len());
        inside.max_by(|&a, &b| envelope[a].total_cmp(&envelope[b]))
    };
    let highest_near = |n: usize, reach: usize| highest(n.saturating_sub(reach)..n + reach + 1);
    let largest = Lobe::at(envelope, highest(0..envelope.len()).unwrap_or(0));
    let least = (ARRIVAL_SHARE * envelope[largest.top]).max(ARRIVAL_OVER_NOISE * noise);
    let ringing = (RINGING_WIDTHS * largest.width()) as usize;
    let half_width = (0.5 * largest.width()) as usize;

    let stands_alone = |&n: &usize| envelope[n] >= least && highest_near(n, ringing) == Some(n);
    let alone = (0..largest.top).find(stands_alone).unwrap_or(largest.top);
    // A band's sidelobes are as high after a top as before it, and a device rings only after it. So
    // a lobe just before it is another path, if it is much higher than its mirror image.
    let is_path = |&n: &usize| {
        let mirrored = highest_near(2 * alone - n, half_width).map_or(0.0, |n| envelope[n]);
        envelope[n] >= least + mirrored && highest(Lobe::at(envelope, n).indices()) == Some(n)
    };
    let top = (alone.saturating_sub(ringing)..alone).find(is_path);
    Lobe::at(envelope, top.unwrap_or(alone))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first arrival among bells of these places and heights, each about 7 samples wide.
    fn first_of(bells: &[(f64, f64)]) -> i64 {
        let at = |n: i32| -> f64 {
            let bell = |&(place, height): &(f64, f64)| {
                let distance = (f64::from(n) - place) / 4.0;
                height * libm::exp(-distance * distance)
            };
            bells.iter().map(bell).sum()
        };
        first_arrival(&(0..200).map(at).collect::<Vec<_>>(), 0.0).middle()
    }

    #[test]
    fn a_lobe_just_before_the_largest_is_a_path_unless_it_has_a_mirror_image() {
        assert_eq!(first_of(&[(82.0, 0.6), (100.0, 1.0)]), 82);
        assert_eq!(first_of(&[(82.0, 0.6), (100.0, 1.0), (118.0, 0.6)]), 100);
    }

    #[test]
    fn a_path_that_is_over_14_db_down_is_no_arrival() {
        assert_eq!(first_of(&[(30.0, 0.21), (100.0, 1.0)]), 30);
        assert_eq!(first_of(&[(30.0, 0.19), (82.0, 0.19), (100.0, 1.0)]), 100);
    }
}
