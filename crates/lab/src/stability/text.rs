//! A stability map for the terminal.

use std::fmt;

use chaoslink_node::DelayLimit;
use chaoslink_scenario::format_number;

use super::StabilityMap;

/// A periodic orbit's exponent is zero, but measures a little off. This much a cycle is chaos.
const MIN_CHAOTIC_GROWTH_PER_CYCLE: f64 = 0.02;

fn longest(limit: DelayLimit) -> String {
    match limit {
        DelayLimit::None => "none".into(),
        DelayLimit::At(delay) => format_number(delay, 3),
        DelayLimit::Beyond(delay) => format!("over {}", format_number(delay, 3)),
    }
}

impl fmt::Display for StabilityMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.cycle {
            None => "the output does not oscillate, so it cannot measure a delay".into(),
            Some(cycle) if self.lyapunov_exponent * cycle > MIN_CHAOTIC_GROWTH_PER_CYCLE => {
                format!("chaotic, with a cycle of about {}", format_number(cycle, 3))
            }
            Some(cycle) => {
                format!(
                    "not chaotic: it repeats, with peaks {} apart",
                    format_number(cycle, 3)
                )
            }
        };
        writeln!(
            f,
            "Largest Lyapunov exponent: {:.4} ({verdict})",
            self.lyapunov_exponent
        )?;
        let coupling = format_number(self.coupling, 4);
        let limit = longest(self.limit);
        writeln!(
            f,
            "Longest delay that synchronizes at coupling {coupling}: {limit}"
        )?;
        if let Some(warning) = &self.warning {
            writeln!(f, "warning: {warning}")?;
        }

        writeln!(
            f,
            "\nLargest transverse exponent; the nodes synchronize where it is negative:\n"
        )?;
        write!(f, "coupling \\ delay")?;
        for &delay in &self.delays {
            write!(f, " {:>6}", format_number(delay, 3))?;
        }
        writeln!(f, "  longest delay")?;
        for row in &self.rows {
            write!(f, "{:<16}", format_number(row.coupling, 4))?;
            for exponent in &row.exponents {
                let decimals = if exponent.abs() < 10.0 { 3 } else { 1 };
                write!(f, " {exponent:>+6.decimals$}")?;
            }
            writeln!(f, "  {}", longest(row.limit))?;
        }
        Ok(())
    }
}
