//! A run's past at every scale, in memory that grows only with the logarithm of its length.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::bucket::Bucket;

/// The buckets that each level keeps: about two for each pixel of a plot's width.
const BUCKETS_PER_LEVEL: usize = 2048;

/// Level k holds the latest buckets of 2ᵏ rows each. The top one has dropped nothing.
#[derive(Default)]
pub(crate) struct Pyramid {
    levels: Vec<PyramidLevel>,
}

#[derive(Default)]
struct PyramidLevel {
    buckets: VecDeque<Bucket>,
    /// How many buckets it has ever been given.
    count: u64,
}

/// A bucket's place in the pyramid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) level: usize,
    pub(crate) index: u64,
}

/// The complete buckets that a reader has already.
#[derive(Clone, Copy)]
pub(crate) struct KnownBuckets {
    /// The place of the first.
    pub(crate) start: Position,
    /// The index after the last.
    pub(crate) end: u64,
}

/// Consecutive buckets of one level, up to the present. The last may still grow.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Slice {
    /// The first bucket that was asked for.
    pub(crate) start: Position,
    /// The buckets from there on that are left out, because the reader has them.
    pub(crate) skipped: u64,
    pub(crate) buckets: Vec<Bucket>,
}

impl Pyramid {
    pub(crate) fn push(&mut self, mut bucket: Bucket) {
        for height in 0.. {
            if height == self.levels.len() {
                self.levels.push(PyramidLevel::default());
            }
            let level = &mut self.levels[height];
            let partner = level.unpaired();
            if level.buckets.len() == BUCKETS_PER_LEVEL {
                level.buckets.pop_front();
            }
            level.buckets.push_back(bucket);
            level.count += 1;
            match partner {
                Some(earlier) => bucket = earlier.join(bucket),
                None => break,
            }
        }
    }

    /// The time of the last row.
    pub(crate) fn end(&self) -> f64 {
        let last = self.levels.first().and_then(|level| level.buckets.back());
        last.map_or(0.0, Bucket::last_time)
    }

    /// The buckets from the time `since`, as finely as they are kept, without the `known` ones.
    pub(crate) fn slice(&self, since: f64, known: Option<KnownBuckets>) -> Slice {
        let reaches =
            |level: &PyramidLevel| level.dropped() == 0 || level.buckets[0].first_time() <= since;
        let height = self
            .levels
            .iter()
            .take_while(|level| !reaches(level))
            .count();
        let Some(level) = self.levels.get(height) else {
            return Slice::default();
        };

        // One bucket more, so that the curves enter at the plot's edge.
        let first = level
            .buckets
            .partition_point(|bucket| bucket.last_time() < since)
            .saturating_sub(1);
        let start = Position {
            level: height,
            index: level.dropped() + first as u64,
        };
        let skipped = match known {
            Some(known) if known.start.level == height && known.start.index <= start.index => {
                known.end.min(level.count).saturating_sub(start.index)
            }
            _ => 0,
        };
        let complete = level.buckets.range(first + skipped as usize..).copied();
        let growing = self.levels[..height]
            .iter()
            .rev()
            .filter_map(PyramidLevel::unpaired);
        Slice {
            start,
            skipped,
            buckets: complete.chain(growing.reduce(Bucket::join)).collect(),
        }
    }
}

impl PyramidLevel {
    fn dropped(&self) -> u64 {
        self.count - self.buckets.len() as u64
    }

    /// The bucket that is not yet part of the level above.
    fn unpaired(&self) -> Option<Bucket> {
        self.buckets.back().copied().filter(|_| self.count % 2 == 1)
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::TimeUnits;
    use chaoslink_record::Row;
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    /// Row `index` is at that time, with a delay of `delay` and an estimate of 0.
    fn grow(pyramid: &mut Pyramid, rows: std::ops::Range<u64>, delay: impl Fn(u64) -> f64) {
        for index in rows {
            let mut row = Row {
                time: TimeUnits(index as f64),
                ..Row::default()
            };
            row.nodes[0].delay = TimeUnits(delay(index));
            pyramid.push(Bucket::of(&row, TimeUnits::ZERO));
        }
    }

    #[test]
    fn a_spike_of_one_row_survives_in_bounded_memory() {
        let mut pyramid = Pyramid::default();
        let delay = |index| match index {
            12_345 => 65.0,
            12_346 => -1.0,
            _ => 0.0,
        };
        grow(&mut pyramid, 0..100_000, delay);
        let Slice { buckets, .. } = pyramid.slice(0.0, None);
        let node = &json!(buckets[12_345 / 64])["nodes"][0];
        assert_eq!(node["delay"], json!([-1.0, 65.0]));
        assert_eq!(node["delay_error"], json!([66.0 / 64.0, 65.0]));
        assert!(
            pyramid
                .levels
                .iter()
                .all(|level| level.buckets.len() <= BUCKETS_PER_LEVEL)
        );
        assert_eq!(pyramid.levels.len(), 17);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_slice_covers_its_span_without_gaps(rows in 1..20_000_u64, span in 0.0..25e3_f64) {
            let mut pyramid = Pyramid::default();
            grow(&mut pyramid, 0..rows, |_| 0.0);
            let end = (rows - 1) as f64;
            let Slice { buckets, .. } = pyramid.slice(end - span, None);
            prop_assert!(buckets[0].time[0] <= (end - span).max(0.0));
            prop_assert!(buckets.windows(2).all(|pair| pair[0].time[1] + 1.0 == pair[1].time[0]));
            prop_assert_eq!(buckets[buckets.len() - 1].time[1], end);
            prop_assert!(buckets.len() <= BUCKETS_PER_LEVEL + 1);
            prop_assert!(buckets.len() >= (BUCKETS_PER_LEVEL / 2).min(span.min(end) as usize));
        }

        #[test]
        fn a_reader_who_fetches_only_news_has_what_a_new_reader_gets(
            polls in prop::collection::vec((1..900_u64, prop::sample::select(&[50.0, 3e3, 1e9][..])), 1..20),
        ) {
            let mut pyramid = Pyramid::default();
            let mut rows = 0;
            let mut copy = Slice::default();
            for (more, span) in polls {
                grow(&mut pyramid, rows..rows + more, |index| index as f64);
                rows += more;
                let end = copy.start.index + copy.buckets.len().saturating_sub(1) as u64;
                let since = pyramid.end() - span;
                let mut update = pyramid.slice(since, Some(KnownBuckets { start: copy.start, end }));
                let first = update.start.index.saturating_sub(copy.start.index) as usize;
                let kept = copy.buckets.iter().skip(first).take(update.skipped as usize);
                update.buckets.splice(..0, kept.copied());
                copy = update;
                prop_assert_eq!(&copy.buckets, &pyramid.slice(since, None).buckets);
            }
        }
    }
}
