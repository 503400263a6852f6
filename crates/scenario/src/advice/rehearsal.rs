//! Whether the nodes will lock on a measured delay, which automatic choices go by.
//!
//! Only the delay, its gaps and its spreading count, and the seed is fixed. So the runs of a sweep
//! over noise or seeds all get the same choices.

use chaoslink_channel::{
    DirectionSettings,
    Impairment::{Amplitude, Delay, Gap, SpreadingLoss},
    Medium,
};
use chaoslink_model::{Cursor, Lock, NodeId, Profile, TimeUnits};
use chaoslink_node::{Node, NodeSettings};

use crate::{Scenario, language::profile};

/// Nodes lock if they are locked for this share of the second half.
pub(crate) const LOCKED_ENOUGH: f64 = 0.9;

/// The default seed, so that a run without noise is just what was rehearsed.
const SEED: u64 = 1;

/// How many moments of a run are looked at, which gives a share to a thousandth.
const LOOKS: u32 = 1000;

/// How often a node was looked at while it could hear, and how often it was locked then.
#[derive(Clone, Copy, Default)]
struct LockCount {
    looks: u32,
    locked: u32,
}

impl Scenario {
    /// The time units for which the measured delay goes on.
    pub(crate) fn measured_span(&self) -> Option<f64> {
        let Profile::Table(table) = self.directions[0].impairments.base(Delay) else {
            return None;
        };
        table
            .points
            .last()
            .map(|&[end, _]| end)
            .filter(|&end| end > 0.0)
    }

    /// The share of the second half, less that in which nothing is heard, for which the worse node
    /// is locked. Nothing, if finding that out would take over `most_ticks`.
    pub(crate) fn rehearse(&self, most_ticks: u64) -> Option<f64> {
        let ticks = self.clock.tick(TimeUnits(self.measured_span()?));
        if ticks > most_ticks {
            return None;
        }
        let mut media = self.directions.each_ref().map(|direction| {
            let kept = [Delay, Gap, SpreadingLoss];
            let mut profiles = kept
                .map(|kept| (kept, direction.impairments.base(kept).clone()))
                .to_vec();
            profiles.push((Amplitude, Profile::Constant(1.0)));
            let impairments = profile::parameters(self.clock, &profiles);
            Medium::new(&DirectionSettings {
                seed: SEED,
                impairments,
                ..direction.clone()
            })
        });
        let mut start = |id: NodeId| {
            let settings = self.nodes[id.index()].clone();
            let settings = NodeSettings {
                seed: SEED,
                record_samples: false,
                ..settings
            };
            let (node, first) = Node::new(&settings, None).ok()?;
            media[id.peer().index()].send(first);
            Some(node)
        };
        let mut nodes = [start(NodeId::One)?, start(NodeId::Two)?];
        let mut counts = [LockCount::default(); 2];
        for tick in 1..=ticks {
            let heard = [media[0].hear()?, media[1].hear()?];
            media[1].send(nodes[0].step(heard[0]));
            media[0].send(nodes[1].step(heard[1]));
            if tick % ticks.div_ceil(LOOKS.into()) != 0 {
                continue;
            }
            for (node, count) in nodes.iter_mut().zip(&mut counts) {
                let lock = node.finish_frame().reading.lock;
                if 2 * tick > ticks && lock != Lock::Holding {
                    count.locked += u32::from(lock == Lock::Locked);
                    count.looks += 1;
                }
            }
        }
        let [one, two] =
            counts.map(|count| f64::from(count.locked) / f64::from(count.looks.max(1)));
        Some(one.min(two))
    }

    /// The share of the second half in which no probe was lost.
    pub(crate) fn share_heard(&self) -> f64 {
        let half = self.measured_span().unwrap_or(0.0) / 2.0;
        let times =
            (0..LOOKS).map(|look| half * (1.0 + (f64::from(look) + 0.5) / f64::from(LOOKS)));
        let gaps = self
            .directions
            .each_ref()
            .map(|direction| direction.impairments.base(Gap));
        let is_heard = |&time: &f64| {
            gaps.iter()
                .all(|gap| gap.at(time, &mut Cursor::default()) == 0.0)
        };
        times.filter(is_heard).count() as f64 / f64::from(LOOKS)
    }

    /// An estimate of the tracker's locked share, for a run too long to rehearse. It takes the
    /// tracker to be unlocked for a while after each bend of the delay by more than `bend`.
    pub(crate) fn share_after_bends(&self, bend: TimeUnits) -> f64 {
        /// The time units over which a bend shows.
        const BEND_WINDOW: f64 = 4.0;
        /// The time units for which it costs the lock. With the `tolerance` for `bend`, these two
        /// told best which of 260 generated traces lock: 93% rightly.
        const RECOVERY_TIME: u32 = 30;
        /// Fewer than elsewhere, as each look searches the time before it.
        const BEND_LOOKS: u32 = 500;

        let delay = self.directions[0].impairments.base(Delay);
        let half = self.measured_span().unwrap_or(0.0) / 2.0;
        let mut cursor = Cursor::default();
        let mut bends_at = |time: f64| {
            let mut delay_before =
                |windows: f64| delay.at(time - windows * BEND_WINDOW, &mut cursor);
            let second_difference = delay_before(2.0) - 2.0 * delay_before(1.0) + delay_before(0.0);
            second_difference.abs() > bend.0
        };
        let times =
            (0..BEND_LOOKS).map(|look| half * (1.0 + f64::from(look) / f64::from(BEND_LOOKS)));
        let calm =
            times.filter(|time| !(0..RECOVERY_TIME).any(|ago| bends_at(time - f64::from(ago))));
        calm.count() as f64 / f64::from(BEND_LOOKS)
    }
}
