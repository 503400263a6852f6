//! What a user is told of a scenario that passes: facts, choices and warnings.

use std::{collections::HashSet, fmt};

use chaoslink_model::{Clock, NodeId, Seconds, TimeUnits};
use toml::Value;

use crate::{OneWayEffect, format_span, format_time, text::MESSAGE_DIGITS};

/// One line for the user. It prints as `check` shows it.
#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    /// What a data file was found to hold.
    Read {
        /// The file's name.
        source: String,
        /// What was found.
        fact: String,
    },
    /// A key was left open, and got this value.
    Picked {
        /// The key.
        key: &'static str,
        /// The value, as a scenario spells it.
        value: String,
        /// A clause that says why, unless that is obvious.
        reason: Option<String>,
    },
    /// What a run with traffic can be given.
    TrafficLimits {
        /// The estimator's name.
        estimator: &'static str,
        /// The run's clock.
        clock: Clock,
        /// The longest delay that can be set.
        max_delay_steps: u64,
    },
    /// A data file may have been read wrongly, or not whole.
    Doubtful {
        /// The file's name.
        source: String,
        /// The doubt and the remedy.
        warning: String,
    },
    /// A table of delays reports losses, which only `channel.loss` can play.
    UnplayedLosses {
        /// The file's name.
        source: String,
        /// The column and the remedy.
        warning: String,
    },
    /// A record's data file is no longer the one whose values it plays.
    ChangedFile {
        /// The file's name.
        source: String,
        /// The name of the file that keeps those values.
        kept: String,
    },
    /// A trace reaches beyond the delays that the channel carries, and was given this `clamp`.
    Clamped(String),
    /// A measured delay moves faster than the estimator can follow.
    TooFast {
        /// The file's name.
        source: String,
        /// How far the delay usually moves in a time unit.
        slope: f64,
        /// The run's tolerance.
        tolerance: TimeUnits,
        /// What would bring lock.
        remedy: String,
    },
    /// A rehearsal found the nodes unlocked for much of the second half.
    SeldomLocked {
        /// The share for which they were locked.
        share: f64,
        /// What would bring lock.
        remedy: &'static str,
    },
    /// A trace's lost probes erase this share of the second half.
    LostProbes(f64),
    /// One node hears nothing while its peer still hears it.
    OneWayOutage {
        /// The node that hears nothing.
        deaf: NodeId,
        /// What that does to its peer.
        effect: OneWayEffect,
    },
    /// The run is over before a signal has been there and back.
    EndsBeforeEcho,
    /// The jitter often takes the delay below its least.
    ClippedJitter {
        /// The jitter's standard deviation.
        jitter: TimeUnits,
        /// The shortest delay.
        delay: TimeUnits,
        /// The run's clock.
        clock: Clock,
    },
    /// Packets keep their order under a jitter that is large for its correlation time.
    OrderedJitter,
    /// The impulse responses that are applied at once take much memory.
    OverlappingResponses {
        /// How many they are, in both directions.
        filters: u64,
        /// About what they take.
        bytes: u64,
    },
    /// A rate was asked to ramp from or to no limit.
    RateCannotRamp,
    /// A queue's limit was asked to ramp from one unit to another.
    QueueCannotRamp,
    /// A queue is set, but no bottleneck.
    QueueWithoutRate,
    /// A delay falls below the signal's least, which is this long.
    ShortDelay(Seconds),
}

impl Note {
    /// Whether it needs a look.
    pub fn is_warning(&self) -> bool {
        !matches!(
            self,
            Self::Read { .. }
                | Self::Picked { .. }
                | Self::TrafficLimits { .. }
                | Self::ShortDelay(_)
        )
    }

    /// Its words, without the mark of a warning.
    pub fn text(&self) -> String {
        match self {
            Self::Read { source, fact } => format!("{source}: {fact}"),
            Self::Picked { key, value, reason: None } => format!("picked {key} = {value}"),
            Self::Picked { key, value, reason: Some(reason) } => {
                format!("picked {key} = {value}, {reason}")
            }
            Self::TrafficLimits { estimator, clock, max_delay_steps } => {
                let length_of = |steps: u64| format_time(clock.tick_length() * steps as f64, 3);
                format!(
                    "for traffic, the speed is 1, the estimator is the {estimator} and a tick is \
                     {}, so any delay from 0 to {} can be set; a time without a unit counts in {}",
                    length_of(1),
                    length_of(*max_delay_steps),
                    format_time(clock.unit, 3)
                )
            }
            Self::Doubtful { source, warning } | Self::UnplayedLosses { source, warning } => {
                format!("{source}: {warning}")
            }
            Self::ChangedFile { source, kept } => {
                format!("{source} has changed since the run; remove {kept} to play it as it is now")
            }
            Self::Clamped(bounds) => {
                format!("picked clamp = {bounds}, as the channel carries no delay beyond")
            }
            Self::TooFast { source, slope, tolerance, remedy } => format!(
                "{source}: the delay usually moves by {slope:.1e} per time unit, too fast to follow \
                 within the `tolerance` of {tolerance}; for lock, {remedy}"
            ),
            Self::SeldomLocked { share, remedy } => format!(
                "on this delay the nodes will lock for only about {:.0}% of the second half; {remedy}",
                100.0 * share
            ),
            Self::LostProbes(share) => format!(
                "lost probes erase {:.0}% of the second half, and the nodes will not lock there",
                100.0 * share
            ),
            Self::OneWayOutage { deaf, effect } => {
                let peer = deaf.peer();
                match effect {
                    OneWayEffect::StaysLocked => format!(
                        "in this one-way outage {deaf} hears nothing, and {peer} cannot tell: it \
                         stays locked while it drifts with {deaf}'s estimate. Start with \
                         node.estimator = \"transponder\" for a lock that is given up then"
                    ),
                    OneWayEffect::LosesLock => format!(
                        "in this one-way outage {deaf} hears nothing and sends no echo, so {peer} \
                         loses its lock too"
                    ),
                }
            }
            Self::EndsBeforeEcho => {
                "the run ends before a signal has been there and back, so the nodes will not lock; \
                 give a longer `duration`"
                    .to_owned()
            }
            Self::ClippedJitter { jitter, delay, clock } => format!(
                "a jitter of {} is large beside a delay of {}, which never falls below three steps: \
                 the jitter is clipped there, and that raises the mean delay",
                format_span(*jitter, *clock, MESSAGE_DIGITS),
                format_span(*delay, *clock, MESSAGE_DIGITS)
            ),
            Self::OrderedJitter => {
                "a flow keeps its order under `jitter`, so close packets wait for the slowest before \
                 them, and their mean delay lies above `delay`; a longer `jitter.time` lessens that"
                    .to_owned()
            }
            Self::OverlappingResponses { filters, bytes } => format!(
                "overlapping fades have the two directions apply {filters} impulse responses at \
                 once, which take about {:.1} GB of memory; let each fade end before the next, or \
                 cut off the responses' tails",
                *bytes as f64 / 1e9
            ),
            Self::ShortDelay(least) => format!(
                "packets take the delay as it is set, but the nodes' signal takes at least {}",
                format_time(*least, 3)
            ),
            Self::QueueWithoutRate => "`queue` does nothing until a `rate` is set".to_owned(),
            Self::QueueCannotRamp => {
                "a queue cannot ramp between packets, bytes and time, so it steps; give it the same \
                 unit at both ends"
                    .to_owned()
            }
            Self::RateCannotRamp => {
                "a rate cannot ramp from or to \"unlimited\", so it steps; give it a finite rate at \
                 both ends"
                    .to_owned()
            }
        }
    }

    /// The note that `key` was given `value`, and why.
    pub(crate) fn picked(key: &'static str, value: impl Into<Value>, reason: &str) -> Self {
        Self::Picked {
            key,
            value: value.into().to_string(),
            reason: Some(reason.to_owned()),
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.is_warning() { "warning: " } else { "" };
        write!(f, "{mark}{}", self.text())
    }
}

/// Each note once, though both directions usually read the same file.
pub(crate) fn without_repeats(mut notes: Vec<Note>) -> Vec<Note> {
    let mut seen = HashSet::new();
    notes.retain(|note| seen.insert(note.to_string()));
    notes
}
