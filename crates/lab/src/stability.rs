//! Where a scenario's oscillator synchronizes, over coupling and delay.

mod text;

use std::path::Path;

use chaoslink_node::{DelayLimit, HISTORY_STEPS};
use chaoslink_scenario::{Scenario, format_number};
use serde_json::json;

use crate::{
    LabError, Numbers, ResultFiles, Workers,
    figure::{Axis, Colours, Figure, HeatCell, HeatMap, Panel},
    files,
};

/// The most cells in a map.
const MAX_CELLS: usize = 10_000;

/// The exponents of node 1's oscillator. It prints as a table.
pub struct StabilityMap {
    name: String,
    cycle: Option<f64>,
    lyapunov_exponent: f64,
    /// The scenario's own coupling.
    coupling: f64,
    /// The longest delay that synchronizes at that coupling.
    limit: DelayLimit,
    warning: Option<String>,
    delays: Vec<f64>,
    rows: Vec<CouplingRow>,
}

/// The map at one coupling.
struct CouplingRow {
    coupling: f64,
    /// The largest transverse exponent at each delay.
    exponents: Vec<f64>,
    limit: DelayLimit,
}

/// Multiples of a round number, which reach `end` in at most `count` steps.
fn round_steps(end: f64, count: u32) -> impl Iterator<Item = f64> {
    let least = end / f64::from(count);
    let decade = libm::exp10(libm::log10(least).floor());
    let steps = [1.0, 2.0, 2.5, 5.0].map(|multiple| multiple * decade);
    let step = steps
        .into_iter()
        .find(|&step| step >= 0.999 * least)
        .unwrap_or(10.0 * decade);
    let multiples = (0..=count).map(move |n| f64::from(n) * step);
    let needed = multiples.take_while(move |x| x - 0.99 * step < end);
    needed.map(|x| format_number(x, 12).parse().unwrap_or(x))
}

impl StabilityMap {
    /// Works out the map. By default it lies around the scenario's coupling and its delay limit.
    pub fn new(
        scenario: &Scenario,
        couplings: Option<Numbers>,
        delays: Option<Numbers>,
        workers: &Workers,
    ) -> Result<Self, LabError> {
        let stability = linearize(scenario)?;
        let coupling = scenario.mean_coupling();
        let cycle = stability.cycle();
        let limit = stability.longest_delay(coupling);
        let lyapunov_exponent = stability.lyapunov_exponent();
        let reach = scenario.clock.time(HISTORY_STEPS as u64 - 2);
        let (strongest, longest) = match limit {
            DelayLimit::At(delay) => (2.0 * coupling, 1.5 * delay),
            DelayLimit::Beyond(delay) => (2.0 * coupling, delay),
            DelayLimit::None => (
                10.0 * coupling.max(lyapunov_exponent),
                cycle.unwrap_or(1.0) / 4.0,
            ),
        };
        let longest = longest.clamp(scenario.clock.step.0, reach.0 / 2.0);
        let couplings: Vec<f64> = match couplings {
            Some(Numbers(given)) => given,
            None => round_steps(strongest.max(0.1), 10).skip(1).collect(),
        };
        let delays: Vec<f64> = match delays {
            Some(Numbers(given)) => given,
            None => round_steps(longest, 15).collect(),
        };
        if couplings.len() * delays.len() > MAX_CELLS {
            return Err(LabError::Input(format!(
                "a map has at most {MAX_CELLS} cells; give fewer values"
            )));
        }
        if delays.iter().any(|&delay| delay > reach.0) {
            return Err(LabError::Input(format!(
                "--delay: at this step a node remembers only {reach} time units"
            )));
        }

        let rows = workers.map("stability", &couplings, |&coupling| {
            let stability = linearize(scenario)?;
            let exponents = delays
                .iter()
                .map(|&delay| stability.transverse_exponent(coupling, delay));
            let limit = stability.longest_delay(coupling);
            Ok(CouplingRow {
                coupling,
                exponents: exponents.collect(),
                limit,
            })
        })?;
        let name = scenario.name.clone();
        let warning = scenario.limit_warning();
        Ok(Self {
            name,
            cycle,
            lyapunov_exponent,
            coupling,
            limit,
            warning,
            delays,
            rows,
        })
    }

    /// Writes the table and the map into `folder`, and returns their paths.
    pub fn write(&self, folder: &Path) -> Result<ResultFiles, LabError> {
        let table = folder.join("stability.csv");
        let plot = folder.join("stability.svg");
        let header = ["coupling", "delay", "transverse_exponent"].map(String::from);
        let cells = self.rows.iter().flat_map(|row| {
            let cell = |(&delay, &exponent)| [row.coupling, delay, exponent].map(files::number);
            self.delays.iter().zip(&row.exponents).map(cell)
        });
        files::make_folder(folder)?;
        files::write_table(&table, std::iter::once(header).chain(cells))?;
        self.figure().write_svg(&plot)?;
        Ok(ResultFiles { table, plot })
    }

    fn figure(&self) -> Figure {
        let column = |index: usize| {
            let cell = |row: &CouplingRow| HeatCell {
                value: row.exponents[index],
                diverged: false,
            };
            self.rows.iter().map(cell).collect()
        };
        let axis = |label, at: &[f64]| {
            Axis::names(
                label,
                at.iter().map(|&value| format_number(value, 3)).collect(),
            )
        };
        let couplings: Vec<_> = self.rows.iter().map(|row| row.coupling).collect();
        let map = HeatMap {
            x: axis("delay τ (time units)", &self.delays),
            y: axis("coupling γ", &couplings),
            value: Axis::linear("exponent (per time unit)"),
            colours: Colours::Signed,
            cells: (0..self.delays.len()).map(column).collect(),
            note: "The nodes synchronize where it is negative (blue).".into(),
        };
        let title = format!("{}: the largest transverse exponent", self.name);
        Figure {
            title,
            columns: 1,
            panels: vec![Panel::HeatMap(map)],
        }
    }

    /// Everything, as JSON.
    pub fn to_json(&self) -> String {
        let longest = |limit| match limit {
            DelayLimit::None => None,
            DelayLimit::At(delay) | DelayLimit::Beyond(delay) => Some(delay),
        };
        let is_lower_bound = |limit| matches!(limit, DelayLimit::Beyond(_));
        let row = |row: &CouplingRow| {
            json!({
                "coupling": row.coupling,
                "longest_delay": longest(row.limit),
                "longest_delay_is_lower_bound": is_lower_bound(row.limit),
                "transverse_exponents": row.exponents,
            })
        };
        let all = json!({
            // The version of this layout, not of the scenario.
            "format": 1,
            "scenario": self.name,
            "lyapunov_exponent": self.lyapunov_exponent,
            "cycle": self.cycle,
            "coupling": self.coupling,
            "longest_delay": longest(self.limit),
            "longest_delay_is_lower_bound": is_lower_bound(self.limit),
            "warning": self.warning,
            "delays": self.delays,
            "map": self.rows.iter().map(row).collect::<Vec<_>>(),
        });
        format!("{all:#}\n")
    }
}

fn linearize(scenario: &Scenario) -> Result<chaoslink_node::Stability, LabError> {
    let blame = |error| LabError::Input(format!("{}: node1.oscillator: {error}", scenario.name));
    scenario.stability().map_err(blame)
}
