//! One job's share of a grid.

use std::str::FromStr;

/// `K/N`: every Nth run, from the Kth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 1 to `count`.
    number: usize,
    count: usize,
}

impl Shard {
    /// The only shard of a sweep that is not split.
    pub const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// Neighbouring runs cost about the same, so dealing them out in turn evens the shards' loads.
    pub(super) fn holds(self, run: usize) -> bool {
        run % self.count == self.number - 1
    }

    pub(super) fn name(self) -> String {
        format!("{}-of-{}", self.number, self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    /// Shard 0 is shard N, so a scheduler may count from 0 or from 1.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
        match numbers {
            Some((0, count @ 1..)) => Ok(Self {
                number: count,
                count,
            }),
            Some((number @ 1.., count)) if number <= count => Ok(Self { number, count }),
            _ => Err("write K/N, like 2/8, with K from 1 to N or from 0 to N-1"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_hold_each_run_once_whether_counted_from_zero_or_from_one() {
        for numbers in [0..3, 1..4] {
            let shards: Vec<Shard> = numbers.map(|k| format!("{k}/3").parse().unwrap()).collect();
            assert!((0..10).all(|run| shards.iter().filter(|shard| shard.holds(run)).count() == 1));
        }
        assert!(
            ["0/0", "4/3", "-1/3", "2"]
                .iter()
                .all(|text| text.parse::<Shard>().is_err())
        );
    }
}
