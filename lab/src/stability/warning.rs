//! Whether a scenario asks for more than its oscillator can do.

use chaoslink_channel::Impairment;
use chaoslink_model::NodeId;
use chaoslink_node::{DelayLimit, Gain, NodeSettings, Stability};
use chaoslink_scenario::Scenario;

use crate::{Error, values::format_number};

/// The share of the limit that a suggested time unit aims for, as locking is slow close to it.
const MARGIN: f64 = 0.6;

/// Why the nodes will lose each other at the coupling with which they start, if they will.
///
/// It covers every delay that the scenario reaches: by a profile, a trace, tracks or an event.
pub fn synchronization_warning(scenario: &Scenario) -> Option<String> {
    let stability = match linearize(scenario) {
        Ok(stability) => stability,
        Err(error) => return Some(error.to_string()),
    };
    let coupling = mean_coupling(scenario);
    let [one, two] = NodeId::BOTH.map(|to| scenario.delay_range(to));
    let [shortest, longest] = [0, 1].map(|end| one[end].midpoint(two[end]));
    // The search for the limit takes some twenty exponents, and most scenarios need only these.
    let mut probes = vec![longest, shortest.midpoint(longest), shortest];
    probes.dedup();
    if probes.into_iter().all(|delay| stability.transverse_exponent(coupling, delay) < 0.0) {
        return None;
    }

    let (at, reached) =
        (format!("at coupling {}", format_number(coupling, 4)), format_number(longest, 3));
    let map = "`chaoslink stability` shows what other couplings allow";
    Some(match stability.longest_delay(coupling) {
        DelayLimit::None => format!("{at} the nodes do not synchronize, even without delay; {map}"),
        DelayLimit::At(limit) if limit > 0.0 && limit < longest => {
            let share = share_beyond(scenario, limit).unwrap_or_default();
            let unit = format_number(scenario.clock.unit_seconds * longest / (MARGIN * limit), 2);
            format!(
                "{at} the nodes synchronize only up to a delay of {} time units, and the delay \
                 reaches {reached}{share}. Shorten it or, if it is in physical units, slow \
                 the oscillator with time_unit = \"{unit}s\"; {map}",
                format_number(limit, 2)
            )
        }
        _ => format!("{at} the nodes do not synchronize at every delay up to {reached}; {map}"),
    })
}

/// How much of the run lies past the limit, which tells a trace's rare spikes from its level.
fn share_beyond(scenario: &Scenario, limit: f64) -> Option<String> {
    const SAMPLES: u32 = 10_000;
    let duration = scenario.duration.filter(|_| scenario.timeline.next_tick().is_none())?;
    let spacing = scenario.clock.time(duration) / f64::from(SAMPLES);
    let [one, two] = scenario.paths.each_ref().map(|path| path.impairments.base(Impairment::Delay));
    let beyond = |&n: &u32| {
        let time = (f64::from(n) + 0.5) * spacing;
        one.at(time, &mut 0).midpoint(two.at(time, &mut 0)) > limit
    };
    let percent = 100.0 * (0..SAMPLES).filter(beyond).count() as f64 / f64::from(SAMPLES);
    let shown = if percent < 0.1 { "under 0.1".into() } else { format_number(percent, 2) };
    (percent < 100.0).then(|| format!(" (past the limit for {shown}% of the run)"))
}

pub(super) fn linearize(scenario: &Scenario) -> Result<Stability, Error> {
    let NodeSettings { oscillator, method, seed, .. } = &scenario.nodes[0];
    Stability::new(oscillator, *method, scenario.clock.step, *seed)
        .map_err(|error| Error::Input(format!("{}: node1.oscillator: {error}", scenario.name)))
}

/// The difference between the nodes feels only the sum of their couplings.
pub(super) fn mean_coupling(scenario: &Scenario) -> f64 {
    scenario.nodes[0].gains[Gain::Coupling].midpoint(scenario.nodes[1].gains[Gain::Coupling])
}
