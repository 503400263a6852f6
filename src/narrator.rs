//! Tells a run in the log, at a pace that a person can follow however fast the run goes.

use std::time::{Duration, Instant};

use chaoslink_orchestrator::{Happening, NodeStatus, Stretch};
use chaoslink_proto::{Incident, Lock, NodeId, Tick};
use chaoslink_scenario::{Clock, Scenario};
use indicatif::{ProgressBar, ProgressStyle};
use tracing::{info, warn};

use crate::logging;

/// The time between two lines on the state of the link.
const INTERVAL: Duration = Duration::from_millis(500);

/// A run that is over in moments still gets this many of them.
const FEWEST_LINES: u64 = 10;

/// Happenings may take this many lines at once, and earn back two with each line on the state.
const BURST: u32 = 40;

pub(crate) struct Narrator {
    clock: Clock,
    duration: Option<Tick>,
    metres_per_unit: Option<f64>,
    bar: ProgressBar,
    spoke: (Instant, Tick),
    allowance: u32,
    untold: u64,
}

impl Narrator {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let (bar, template) = match scenario.duration {
            Some(ticks) => (ProgressBar::new(ticks), "{wide_bar} {percent:>3}% {eta:>4} left"),
            None => (ProgressBar::no_length(), "{spinner} {elapsed}, until stopped"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are sound");
        Self {
            clock: scenario.clock,
            duration: scenario.duration,
            metres_per_unit: scenario.ranging.as_ref().map(|ranging| ranging.metres_per_unit),
            bar: logging::show(bar.with_style(style)),
            spoke: (Instant::now(), 0),
            allowance: BURST,
            untold: 0,
        }
    }

    pub(crate) fn observe(&mut self, stretch: &Stretch) {
        self.bar.set_position(stretch.tick);
        for (tick, happening) in &stretch.happenings {
            self.tell(self.clock.time(*tick), happening);
        }
        let part = |tick: Tick| self.duration.map(|whole| tick * FEWEST_LINES / whole);
        let (when, tick) = self.spoke;
        if when.elapsed() >= INTERVAL || part(tick) != part(stretch.tick) {
            self.describe(stretch);
            self.spoke = (Instant::now(), stretch.tick);
            self.allowance = (self.allowance + 2).min(BURST);
        }
    }

    fn tell(&mut self, t: f64, happening: &Happening) {
        match happening {
            // The orchestrator logged it when it was asked for, even in a pause.
            Happening::Change { live: true, .. } => return,
            _ if self.allowance == 0 => return self.untold += 1,
            Happening::Change { description, .. } => info!(t, "event: {description}"),
            Happening::Incident(node, incident) => incident_at(t, *node, *incident),
        }
        self.allowance -= 1;
    }

    fn describe(&mut self, stretch: &Stretch) {
        let [one, two] = NodeStatus::both(stretch, self.metres_per_unit);
        info!(
            t = stretch.last.time,
            delay = one.delay,
            delay_2 = Some(two.delay).filter(|&delay| delay != one.delay),
            estimate_1 = one.delay_estimate,
            estimate_2 = two.delay_estimate,
            se_1 = one.delay_standard_error,
            se_2 = two.delay_standard_error,
            sync_error = stretch.last.sync_error(),
            lock_1 = one.lock.name(),
            lock_2 = two.lock.name(),
            range_m = one.range_m,
            range_1_m = one.range_estimate_m,
            range_2_m = two.range_estimate_m,
            events_not_shown = Some(std::mem::take(&mut self.untold)).filter(|&count| count > 0),
        );
    }
}

fn incident_at(t: f64, node: NodeId, incident: Incident) {
    let role = node.to_string();
    match incident {
        Incident::Diverged => warn!(role, t, "its state overflowed; restarting from the attractor"),
        Incident::Burst => warn!(role, t, "burst out of synchronization"),
        Incident::Lock(Lock::Acquiring) => info!(role, t, "acquiring"),
        Incident::Lock(Lock::Locked) => info!(role, t, "locked"),
        Incident::Lock(Lock::Holding) => info!(role, t, "holding: nothing is heard, so it coasts"),
        Incident::Lock(Lock::Lost) => warn!(role, t, "lost lock"),
        Incident::Lock(Lock::Absent) => warn!(role, t, "absent"),
    }
}

impl Drop for Narrator {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
