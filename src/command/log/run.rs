//! Logs a run, at a pace that a person can follow however fast the run goes.

use std::time::{Duration, Instant};

use chaoslink_model::{Lock, NodeEvent, NodeId, Tick};
use chaoslink_orchestrator::NodeStatus;
use chaoslink_scenario::{Clock, Scenario};
use chaoslink_simulation::{FrameResult, RunEvent};
use indicatif::{ProgressBar, ProgressStyle};
use tracing::{info, warn};

/// The time between two lines on the state of the link.
const INTERVAL: Duration = Duration::from_millis(500);

/// A run that is over in moments still gets this many of them.
const FEWEST_LINES: u64 = 10;

/// Events may take this many lines at once, and earn back two with each line on the state.
const MAX_EVENT_LINES: u32 = 40;

pub(crate) struct RunLog {
    clock: Clock,
    duration: Option<Tick>,
    metres_per_unit: Option<f64>,
    bar: ProgressBar,
    last_state: (Instant, Tick),
    allowance: u32,
    not_shown: u64,
}

impl RunLog {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let (bar, template) = match scenario.duration {
            Some(ticks) => (
                ProgressBar::new(ticks),
                "{wide_bar} {percent:>3}% {eta:>4} left",
            ),
            None => (
                ProgressBar::no_length(),
                "{spinner} {elapsed}, until stopped",
            ),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        super::text::UNIT_SECONDS.get_or_init(|| scenario.clock.unit_seconds);
        Self {
            clock: scenario.clock,
            duration: scenario.duration,
            metres_per_unit: scenario
                .ranging
                .as_ref()
                .map(|ranging| ranging.metres_per_unit),
            bar: super::show(bar.with_style(style)),
            last_state: (Instant::now(), 0),
            allowance: MAX_EVENT_LINES,
            not_shown: 0,
        }
    }

    pub(crate) fn observe(&mut self, frame: &FrameResult) {
        self.bar.set_position(frame.tick);
        for (tick, event) in &frame.events {
            self.log_event(self.clock.time(*tick), event);
        }
        let part = |tick: Tick| self.duration.map(|whole| tick * FEWEST_LINES / whole);
        let (when, tick) = self.last_state;
        if when.elapsed() >= INTERVAL || part(tick) != part(frame.tick) {
            self.log_state(frame);
            self.last_state = (Instant::now(), frame.tick);
            self.allowance = (self.allowance + 2).min(MAX_EVENT_LINES);
        }
    }

    fn log_event(&mut self, t: f64, event: &RunEvent) {
        match event {
            // The orchestrator logged it when it was asked for, even in a pause.
            RunEvent::Change { live: true, .. } => return,
            _ if self.allowance == 0 => return self.not_shown += 1,
            RunEvent::Change { description, .. } => info!(t, "event: {description}"),
            RunEvent::NodeEvent(node, event) => log_node_event(t, *node, *event),
        }
        self.allowance -= 1;
    }

    fn log_state(&mut self, frame: &FrameResult) {
        let [one, two] = NodeStatus::both(frame, self.metres_per_unit);
        info!(
            name: "link",
            t = frame.last.time,
            delay = one.delay,
            delay_2 = Some(two.delay).filter(|&delay| delay != one.delay),
            estimate_1 = one.delay_estimate,
            estimate_2 = two.delay_estimate,
            se_1 = one.delay_standard_error,
            se_2 = two.delay_standard_error,
            round_trip = one.round_trip,
            round_trip_error_1 = one.round_trip_error(),
            round_trip_error_2 = two.round_trip_error(),
            sync_error = frame.last.sync_error(),
            lock_1 = one.lock.name(),
            lock_2 = two.lock.name(),
            range_m = one.range_m,
            range_1_m = one.range_estimate_m,
            range_2_m = two.range_estimate_m,
            time_unit_seconds = Some(self.clock.unit_seconds).filter(|&seconds| seconds != 1.0),
            events_not_shown = Some(std::mem::take(&mut self.not_shown)).filter(|&count| count > 0),
        );
    }
}

fn log_node_event(t: f64, node: NodeId, event: NodeEvent) {
    let role = node.to_string();
    match event {
        NodeEvent::Diverged => {
            warn!(
                role,
                t, "its state overflowed; restarting from the attractor"
            )
        }
        NodeEvent::Burst => warn!(role, t, "burst out of synchronization"),
        NodeEvent::Lock(Lock::Acquiring) => info!(role, t, "acquiring"),
        NodeEvent::Lock(Lock::Locked) => info!(role, t, "locked"),
        NodeEvent::Lock(Lock::Holding) => info!(role, t, "holding: nothing is heard, so it coasts"),
        NodeEvent::Lock(Lock::Lost) => warn!(role, t, "lost lock"),
        NodeEvent::Lock(Lock::Absent) => warn!(role, t, "absent"),
    }
}

impl Drop for RunLog {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
