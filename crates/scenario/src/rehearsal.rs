//! Whether the nodes will lock on a measured delay, which automatic choices go by.
//!
//! Only the delay, its gaps and its spreading count, and the seed is fixed. So the runs of a sweep
//! over noise or seeds all get the same choices.

use chaoslink_channel::{
    Impairment::{Amplitude, Delay, Gap, SpreadingLoss},
    Medium, PathSettings,
};
use chaoslink_model::{Cursor, Lock, NodeId, Profile};
use chaoslink_node::{Node, NodeSettings};

use crate::{Scenario, profile};

/// Nodes lock if they are locked for this share of the second half.
pub(crate) const ENOUGH: f64 = 0.9;

/// The default, so that a run without noise is just what was rehearsed.
const SEED: u64 = 1;

impl Scenario {
    /// The time units for which the measured delay goes on.
    pub(crate) fn measured_span(&self) -> Option<f64> {
        let Profile::Table(table) = self.paths[0].impairments.base(Delay) else {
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
        /// How often the lock is looked at.
        const LOOKS: u64 = 1000;
        let ticks = Some(self.clock.tick(self.measured_span()?)).filter(|&it| it <= most_ticks)?;
        let mut media = self.paths.each_ref().map(|path| {
            let own = [Delay, Gap, SpreadingLoss].map(|it| (it, path.impairments.base(it).clone()));
            let all = [&own[..], &[(Amplitude, Profile::Constant(1.0))]].concat();
            let impairments = profile::parameters(self.clock.step, &all);
            Medium::new(&PathSettings {
                seed: SEED,
                impairments,
                ..path.clone()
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
        let mut counts = [(0.0, 0.0_f64); 2];
        for tick in 1..=ticks {
            let heard = [media[0].hear()?, media[1].hear()?];
            media[1].send(nodes[0].step(heard[0]));
            media[0].send(nodes[1].step(heard[1]));
            if tick % ticks.div_ceil(LOOKS) == 0 {
                for (node, (locked, looks)) in nodes.iter_mut().zip(&mut counts) {
                    let lock = node.finish_frame().reading.lock;
                    if 2 * tick > ticks && lock != Lock::Holding {
                        *locked += f64::from(lock == Lock::Locked);
                        *looks += 1.0;
                    }
                }
            }
        }
        counts
            .map(|(locked, looks)| locked / looks.max(1.0))
            .into_iter()
            .reduce(f64::min)
    }

    /// The share of the second half in which no probe was lost.
    pub(crate) fn share_heard(&self) -> f64 {
        const LOOKS: u32 = 1000;
        let half = self.measured_span().unwrap_or(0.0) / 2.0;
        let looks =
            (0..LOOKS).map(|look| half * (1.0 + (f64::from(look) + 0.5) / f64::from(LOOKS)));
        let gaps = self.paths.each_ref().map(|path| path.impairments.base(Gap));
        let heard = looks.filter(|&time| {
            gaps.iter()
                .all(|it| it.at(time, &mut Cursor::default()) == 0.0)
        });
        heard.count() as f64 / f64::from(LOOKS)
    }

    /// An estimate of the locked share for the tracker: it is unlocked for a while after each bend of
    /// the delay by more than `bend`.
    pub(crate) fn share_after_bends(&self, bend: f64) -> f64 {
        /// The time units over which a bend shows, and for which it costs the lock. With the
        /// `tolerance` for `bend`, these told best which of 260 generated traces lock: 93% rightly.
        const WINDOW: f64 = 4.0;
        const RECOVERY: u32 = 30;
        const LOOKS: u32 = 500;
        let (delay, span) = (self.paths[0].impairments.base(Delay), self.measured_span());
        let (half, mut cursor) = (span.unwrap_or(0.0) / 2.0, Cursor::default());
        let mut bends = |time: f64| {
            let [a, b, c] = [2.0, 1.0, 0.0].map(|it| delay.at(time - it * WINDOW, &mut cursor));
            (a - 2.0 * b + c).abs() > bend
        };
        let looks = (0..LOOKS).map(|look| half * (1.0 + f64::from(look) / f64::from(LOOKS)));
        let calm = looks.filter(|time| !(0..RECOVERY).any(|ago| bends(time - f64::from(ago))));
        calm.count() as f64 / f64::from(LOOKS)
    }
}
