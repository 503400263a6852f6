//! What an estimate found, and the forms in which users get it.

mod folder;
mod playback;
mod report;

use std::fmt::Write;

use chaoslink_model::{Lock, Seconds};
use chaoslink_scenario::{format_number, format_time};
use serde::{Deserialize, Serialize};

pub use self::folder::ResultFolder;
pub(crate) use self::report::Spectrum;
use crate::wav::{self, Encoding};

/// The delay against time, the response and a summary.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// `summary.json`.
    pub summary: Summary,
    /// `delay.csv`.
    pub rows: Vec<Row>,
    /// `response.wav`, if any row is locked.
    pub response: Option<Response>,
    /// Those of the sent and the heard signal.
    pub(crate) spectra: [Spectrum; 2],
}

/// An estimate in numbers. Without a lock, only the share and the cause have a value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    /// The delay at the start of the heard signal.
    pub delay_s: Option<f64>,
    /// The width of the first arrival's envelope at half its height.
    pub arrival_width_s: Option<f64>,
    /// The delay's steady change, in microseconds a second.
    pub drift_ppm: Option<f64>,
    /// Whether the arrival's strongest peak is negative.
    pub inverted: Option<bool>,
    /// The share of the rows that are locked.
    pub locked_share: f64,
    /// The median of those rows' standard errors.
    pub standard_error_s: Option<f64>,
    /// The delay times the wave's speed, with a calibration or a speed.
    pub range_m: Option<f64>,
    /// What a calibration took off every delay.
    pub calibration_s: Option<f64>,
    /// The sample of the response on which the arrival's peak lies.
    pub onset: Option<usize>,
    /// What timed the rows.
    pub estimator: String,
    /// Why no row is locked.
    pub cause: Option<String>,
    /// What needs a look.
    pub warnings: Vec<String>,
}

/// One window of the heard signal. Without a lock it has no values.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// The window's middle, from the start of the heard signal.
    pub time_s: f64,
    /// The delay of the first arrival's strongest peak at that time.
    pub delay_s: Option<f64>,
    /// The standard error of the delay's changes.
    pub standard_error_s: Option<f64>,
    /// The signal's level over that of the median row.
    pub gain: Option<f64>,
    /// Whether the delay can be used.
    pub lock: Lock,
}

/// What is heard for one sent sample of 1, without the delay.
#[derive(Clone, Debug)]
pub struct Response {
    /// The samples in a second.
    pub rate: u32,
    /// The sample on which the first arrival's strongest peak lies.
    pub onset: usize,
    /// There are more of them than `onset`.
    pub samples: Vec<f64>,
}

impl Response {
    fn to_wav(&self) -> Vec<u8> {
        let header = Encoding::Float.header(self.rate, self.samples.len());
        [header, wav::floats(&self.samples)].concat()
    }
}

impl Summary {
    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }

    /// Each figure's name and its value, for people.
    pub fn figures(&self) -> Vec<(&'static str, String)> {
        let time = |digits: usize| move |seconds: f64| format_time(Seconds(seconds), digits);
        // A long delay needs more digits to show a thousandth of the arrival's width.
        let widths = self.delay_s.unwrap_or(0.0) / self.arrival_width_s.unwrap_or(1.0);
        let digits = 3 + libm::log10(widths.abs().max(1.0)).ceil() as usize;
        let polarity = |inverted| if inverted { "inverted" } else { "upright" }.to_owned();
        let figures = [
            ("delay", self.delay_s.map(time(digits))),
            ("range", self.range_m.map(|metres| format!("{metres:.4} m"))),
            ("calibration", self.calibration_s.map(time(digits))),
            (
                "drift",
                self.drift_ppm
                    .map(|ppm| format!("{:.2} ppm", (100.0 * ppm).round() / 100.0 + 0.0)),
            ),
            ("standard error", self.standard_error_s.map(time(2))),
            ("arrival width", self.arrival_width_s.map(time(2))),
            ("polarity", self.inverted.map(polarity)),
            ("locked", Some(format!("{:.1}%", 100.0 * self.locked_share))),
        ];
        let present = figures
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)));
        present.collect()
    }
}

impl Estimate {
    /// The text of `delay.csv`.
    fn table(&self) -> String {
        let cell = |value: Option<f64>, digits: usize| {
            value
                .map(|value| format_number(value, digits))
                .unwrap_or_default()
        };
        let mut table = "time_s,delay_s,standard_error_s,gain,lock\n".to_owned();
        for row in &self.rows {
            let time = cell(Some(row.time_s), 12);
            let delay = cell(row.delay_s, 13);
            let error = cell(row.standard_error_s, 3);
            let gain = cell(row.gain, 4);
            _ = writeln!(table, "{time},{delay},{error},{gain},{}", row.lock.name());
        }
        table
    }
}
