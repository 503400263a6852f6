//! `chaoslink probe`

use std::path::PathBuf;

use chaoslink_model::Seconds;
use chaoslink_scenario::{ValueError, format_number, format_time, parse_frequency, parse_seconds};
use chaoslink_sounding::{Band, Probe, probe_scenario};
use tracing::warn;

use super::{failure::Failure, output, progress::with_progress_bar};

/// Write a scenario's oscillator as sound, to play through a real channel
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink probe --rate 48000 --length 10s --out probe.wav
  chaoslink probe chua --set seed=2
  chaoslink probe --rate 192kHz --band 38kHz..42kHz")]
pub(super) struct ProbeCommand {
    /// A TOML file or a built-in's name, whose node 1 has the oscillator [default: the one that ranges best]
    scenario: Option<PathBuf>,

    /// Override a key of the scenario, such as node.oscillator=chua (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,

    /// The samples in a second
    #[arg(long, value_name = "HZ", default_value = "48000", value_parser = parse_frequency)]
    rate: f64,

    /// How long it plays
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_seconds)]
    length: Seconds,

    /// The frequencies to fill [default: 300..8000, which a small loudspeaker passes]
    #[arg(long, value_name = "LOW..HIGH", value_parser = parse_band)]
    band: Option<Band>,

    /// The WAV file to write
    #[arg(long, value_name = "FILE", default_value = "probe.wav")]
    out: PathBuf,
}

fn parse_band(text: &str) -> Result<Band, ValueError> {
    let ends = ["..", "-", ",", ":"]
        .into_iter()
        .find_map(|mark| text.split_once(mark));
    let (low, high) = ends.ok_or("write two frequencies, like 300..8000 or 38kHz..42kHz")?;
    Ok(Band {
        low: parse_frequency(low)?,
        high: parse_frequency(high)?,
    })
}

impl ProbeCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = probe_scenario(self.scenario.as_deref(), &self.overrides)?;
        let probe = Probe::new(&scenario, self.rate, self.length.0, self.band)?;
        let warning = with_progress_bar("computing", |progress| probe.write(&self.out, progress))?;
        if let Some(warning) = warning {
            warn!("{warning}");
        }

        let time = |seconds: f64| format_time(Seconds(seconds), 4);
        let [low, high] = [probe.band.low, probe.band.high].map(|hertz| format_number(hertz, 6));
        let seed = scenario.nodes[0].seed;
        output::print_lines([
            format!("  oscillator  {}, with seed {seed}", probe.oscillator),
            format!("  band        {low} to {high} Hz"),
            format!("  pace        a time unit lasts {}", time(probe.time_unit)),
            format!(
                "  length      {} at {} Hz, with fades of {}",
                time(self.length.0),
                self.rate,
                time(probe.fade())
            ),
            format!("  file        {}", self.out.display()),
        ])
    }
}
