//! The likely causes of what is off, each with its remedy.

use chaoslink_model::NodeId;

/// Why a node was wrong, unlocked or out of step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// It heard nothing for much of the time.
    Silence,
    /// It heard its peer, this node, which heard nothing and so coasted.
    CoastingPeer(NodeId),
    /// Its echo never came back, because this node heard nothing.
    NoEcho(NodeId),
    /// The run was over before the nodes could lock.
    ShortRun,
    /// The medium has this hazard, with which only the rake copes.
    NeedsRake(&'static str),
    /// The medium has paths that the rake cannot tell apart.
    UnresolvedPaths,
    /// The medium changes faster than the rake follows.
    RestlessPaths,
    /// The samples are rounded, and with them the estimate that the peer sends.
    Quantization,
    /// The two delays differ, so coupled nodes report their mean and the others lag.
    UnequalDelays,
    /// Time transfer's assumption does not hold, as these sentences say.
    BrokenAssumption(&'static str),
    /// The clocks differ, and the estimator does not correct for that.
    UnlikeClocks,
    /// The oscillators' parameters differ.
    UnlikeOscillators,
    /// The node's own uncertainty does not fit in the tolerance.
    TightTolerance,
    /// Forced oscillators keep bursting out of synchrony.
    Bursts,
    /// The gradient law trails a delay that moves.
    LaggingLaw,
    /// The tracker loses a delay that steps and turns.
    RestlessDelay,
    /// The delay moves, or the noise hides it, beyond what the estimator notices or follows.
    FastOrNoisy,
    /// Mutual coupling is unstable at this delay.
    BeyondCoupling,
    /// Node 2 has no usable forecast of node 1.
    NoForecast,
    /// The node is a user's own.
    UsersNode,
}

impl Cause {
    /// The cause and its remedy, as whole sentences.
    pub(super) fn explain(self) -> String {
        let text = match self {
            Self::Silence => {
                "Nothing was heard for much of that time; shorten the outage, or lessen the loss."
            }
            Self::CoastingPeer(peer) => {
                return format!(
                    "Node {0} heard nothing then and could only extrapolate, and node {1} followed \
                     it. Restore the direction to node {0}, or use node.estimator = \
                     \"transponder\", which gives up its lock in a one-way outage.",
                    peer.number(),
                    peer.peer().number()
                );
            }
            Self::NoEcho(peer) => {
                return format!(
                    "Node {0} heard nothing, and so sent no echo; restore the direction to node {0}.",
                    peer.number()
                );
            }
            Self::ShortRun => "The run is likely too short to lock in; give a longer `duration`.",
            Self::NeedsRake(hazard) => {
                return format!(
                    "The likely cause is {hazard}, as this estimator expects one steady path; use \
                     node.estimator = \"rake\"."
                );
            }
            Self::UnresolvedPaths => {
                "The likely cause is a first arrival that is weak, is spread out by a narrow band, or \
                 has another path close behind it; `chaoslink check` says if a smaller `time_unit` \
                 would resolve that."
            }
            Self::RestlessPaths => {
                "The likely cause is paths that move, fade or interfere faster than the rake \
                 follows; slow them or, if they are in physical units, give a smaller `time_unit`."
            }
            Self::Quantization => {
                "The likely cause is `quantization`, which rounds the estimates that coupled nodes \
                 exchange; make it finer, or use node.estimator = \"transponder\"."
            }
            Self::UnequalDelays => "The likely cause is that the two delays differ.",
            Self::BrokenAssumption(sentences) => sentences,
            Self::UnlikeClocks => {
                "The likely cause is that the clocks differ; node.estimator = \"time-transfer\" \
                 corrects for that."
            }
            Self::UnlikeOscillators => {
                "The likely cause is that the oscillators differ; node.estimator = \"transponder\" \
                 ranges without their being alike."
            }
            Self::TightTolerance => {
                "A node locks only once it is sure of being within the tolerance."
            }
            Self::Bursts => {
                "The likely cause is that forced oscillators burst out of synchrony; \
                 node.estimator = \"transponder\" locks without it."
            }
            Self::LaggingLaw => {
                "The gradient law trails a delay that moves; raise its `alpha`, or use \
                 node.estimator = \"tracker\"."
            }
            Self::RestlessDelay => {
                "The likely cause is a restless delay, which node.estimator = \"transponder\" \
                 follows better."
            }
            Self::FastOrNoisy => {
                "The likely cause is a delay that steps or moves too fast, or too much noise; lessen \
                 those or, if the delay is in physical units, give a smaller `time_unit`."
            }
            Self::BeyondCoupling => {
                "The likely cause is a delay or a coupling at which coupled nodes are unstable, as \
                 `chaoslink stability` shows; node.estimator = \"transponder\" locks at any delay."
            }
            Self::NoForecast => {
                "Node 2 cannot forecast node 1 across a long or restless delay, or through strong \
                 reflections, interference or noise. Ranging does not need that; synchrony needs a \
                 shorter or calmer link."
            }
            Self::UsersNode => {
                "A node of your own sets `locked` itself; set it while its error is within the \
                 tolerance."
            }
        };
        text.to_owned()
    }
}
