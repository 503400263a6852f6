//! Logs a run, at a pace that a person can follow however fast the run goes.

use std::{
    mem,
    time::{Duration, Instant},
};

use chaoslink_model::{Clock, Tick};
use chaoslink_net::log_node_event;
use chaoslink_proto::Role;
use chaoslink_record::{LogFields, NodeStatus, OutputValue};
use chaoslink_scenario::Scenario;
use chaoslink_simulation::{FrameResult, RunEvent};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, json};
use tracing::{Level, enabled, info, warn};

/// The time between two lines on the state of the link.
const STATE_INTERVAL: Duration = Duration::from_millis(500);

/// A run that is over in moments still gets this many lines on the state.
const MIN_STATE_LINES: u64 = 10;

/// Events may take this many lines at once.
const MAX_EVENT_LINES: u32 = 40;

/// Each line on the state lets events take this many more lines.
const EVENT_LINES_PER_STATE: u32 = 2;

pub(crate) struct RunLog {
    clock: Clock,
    duration: Option<Tick>,
    metres_per_unit: Option<f64>,
    bar: ProgressBar,
    /// When the state was last logged.
    logged_at: Instant,
    /// The tick that the run had reached then.
    logged_tick: Tick,
    /// How many more lines events may take at present.
    allowance: u32,
    /// The events that have found no allowance since the state was last logged.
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
        super::text::UNIT_SECONDS.get_or_init(|| scenario.clock.unit.0);
        Self {
            clock: scenario.clock,
            duration: scenario.duration,
            metres_per_unit: scenario.metres_per_unit(),
            bar: super::show(bar.with_style(style)),
            logged_at: Instant::now(),
            logged_tick: 0,
            allowance: MAX_EVENT_LINES,
            not_shown: 0,
        }
    }

    pub(crate) fn observe(&mut self, frame: &FrameResult) {
        self.bar.set_position(frame.tick);
        for (tick, event) in &frame.events {
            self.log_event(*tick, event);
        }
        let part = |tick: Tick| self.duration.map(|whole| tick * MIN_STATE_LINES / whole);
        let is_in_new_part = part(self.logged_tick) != part(frame.tick);
        if self.logged_at.elapsed() >= STATE_INTERVAL || is_in_new_part {
            self.log_state(frame);
            self.logged_at = Instant::now();
            self.logged_tick = frame.tick;
            self.allowance = (self.allowance + EVENT_LINES_PER_STATE).min(MAX_EVENT_LINES);
        }
    }

    fn log_event(&mut self, tick: Tick, event: &RunEvent) {
        let t = self.clock.time(tick).0;
        match event {
            // The orchestrator logged it when it was asked for, even in a pause.
            RunEvent::Change { live: true, .. } => return,
            _ if self.allowance == 0 => {
                self.not_shown += 1;
                return;
            }
            RunEvent::Change { description, .. } => info!(t, "event: {description}"),
            RunEvent::NodeEvent(node, event) => {
                log_node_event(Role::Node(*node), tick, *event, self.clock)
            }
            RunEvent::LockedAndWrong(node) => {
                let role = node.to_string();
                warn!(
                    role,
                    t, "locked and wrong: its error is beyond the tolerance"
                );
            }
            RunEvent::RightAgain(node) => info!(role = node.to_string(), t, "right again"),
        }
        self.allowance -= 1;
    }

    /// Its fields follow from the declared outputs, and so cannot be those of a tracing macro.
    fn log_state(&mut self, frame: &FrameResult) {
        let events_not_shown = mem::take(&mut self.not_shown);
        if !enabled!(Level::INFO) {
            return;
        }
        let mut fields = Map::new();
        let mut add = |name: &str, value: OutputValue| {
            if value != OutputValue::Number(None) {
                fields.insert(name.to_owned(), json!(value));
            }
        };
        add("t", frame.last.time.0.into());
        let statuses = frame.node_statuses(self.metres_per_unit);
        for (output, [one, two]) in NodeStatus::side_by_side(&statuses) {
            match output.log {
                LogFields::Numbered => {
                    add(&format!("{}_1", output.name), one);
                    add(&format!("{}_2", output.name), two);
                }
                LogFields::SecondIfDifferent(first, _) if one == two => add(first, one),
                LogFields::Both(first, second) | LogFields::SecondIfDifferent(first, second) => {
                    add(first, one);
                    add(second, two);
                }
                LogFields::First(first) => add(first, one),
                LogFields::Second => add(output.name, two),
                LogFields::None => {}
            }
        }
        add("sync_error", frame.last.sync_error().into());
        add(
            "time_unit_seconds",
            self.clock.physical_unit().map(|unit| unit.0).into(),
        );
        if events_not_shown > 0 {
            add("events_not_shown", events_not_shown.into());
        }
        super::write_info("link", fields);
    }
}

impl Drop for RunLog {
    fn drop(&mut self) {
        let bar = mem::replace(&mut self.bar, ProgressBar::hidden());
        super::conclude(move || bar.finish_and_clear());
    }
}
