//! A run's past at every scale, in memory that grows only with the logarithm of its length.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::bucket::Bucket;

/// The buckets that each level keeps: about two for each pixel of a plot's width.
const CAPACITY: usize = 2048;

/// Level k holds the latest buckets of 2ᵏ rows each. The top one has dropped nothing.
#[derive(Default)]
pub(crate) struct Pyramid {
    levels: Vec<Level>,
}

#[derive(Default)]
struct Level {
    buckets: VecDeque<Bucket>,
    /// How many it has ever been given.
    count: u64,
}

/// A bucket's place in the pyramid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) level: usize,
    pub(crate) index: u64,
}

/// Consecutive buckets of one level, up to the present. The last may still grow.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Slice {
    /// Where the span that was asked for begins.
    pub(crate) start: Position,
    /// The buckets from there on that are left out, because the reader has them.
    pub(crate) skipped: u64,
    pub(crate) buckets: Vec<Bucket>,
}

impl Pyramid {
    pub(crate) fn push(&mut self, mut bucket: Bucket) {
        for height in 0.. {
            if height == self.levels.len() {
                self.levels.push(Level::default());
            }
            let level = &mut self.levels[height];
            let partner = level.unpaired();
            if level.buckets.len() == CAPACITY {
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

    /// The last `span` time units, as finely as they are kept, for a reader who has the complete
    /// buckets within `known`.
    pub(crate) fn slice(&self, span: f64, known: Option<(Position, u64)>) -> Slice {
        let Some(latest) = self.levels.first().and_then(|level| level.buckets.back()) else {
            return Slice::default();
        };
        let since = latest.time[1] - span;
        let reaches = |level: &Level| level.dropped() == 0 || level.buckets[0].time[0] <= since;
        let height = self.levels.iter().take_while(|level| !reaches(level)).count();
        let level = &self.levels[height];

        // One bucket more, so that the curves enter at the plot's edge.
        let first = level.buckets.partition_point(|it| it.time[1] < since).saturating_sub(1);
        let start = Position { level: height, index: level.dropped() + first as u64 };
        let skipped = known
            .filter(|(from, _)| from.level == height && from.index <= start.index)
            .map_or(0, |(_, end)| end.min(level.count).saturating_sub(start.index));
        let complete = level.buckets.range(first + skipped as usize..).copied();
        let growing = self.levels[..height].iter().rev().filter_map(Level::unpaired);
        Slice { start, skipped, buckets: complete.chain(growing.reduce(Bucket::join)).collect() }
    }
}

impl Level {
    fn dropped(&self) -> u64 {
        self.count - self.buckets.len() as u64
    }

    /// The bucket that is not yet part of the level above.
    fn unpaired(&self) -> Option<Bucket> {
        self.buckets.back().copied().filter(|_| self.count % 2 == 1)
    }
}
