//! Mahimahi's link traces: each line is a millisecond at which one packet may cross.

use crate::error::{Result, quoted, refuse};
use crate::file::check_rows;
use crate::{InputError, gzip, text};

/// The bits that one line lets through: a packet of 1500 bytes.
const PACKET_BITS: f64 = 1500.0 * 8.0;

/// A link's capacity over time.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Capacity {
    /// Seconds from 0, and the bits a second that hold from then to the next.
    pub steps: Vec<(f64, f64)>,
    /// The seconds after which it begins again.
    pub period: f64,
    /// The mean bits a second.
    pub mean: f64,
}

impl Capacity {
    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        let steps = &self.steps;
        steps.first().is_some_and(|&(from, _)| from == 0.0)
            && steps.is_sorted_by(|(earlier, _), (later, _)| earlier < later)
            && steps
                .iter()
                .all(|&(from, rate)| from < self.period && rate >= 0.0)
    }
}

/// Reads a trace, perhaps gzipped. Its packets are spread over spans of `grain` seconds, rounded
/// up to whole milliseconds, so that whoever samples it that often misses none.
pub fn read_mahimahi(bytes: &[u8], grain: f64) -> Result<Capacity> {
    let mut times = read_milliseconds(bytes)?;
    let Some(&period @ 1..) = times.last() else {
        return refuse("the trace lasts no time", "end it with a time above 0");
    };

    // The last millisecond is the first of the next round.
    let wrapped = times
        .iter()
        .rev()
        .take_while(|&&time| time == period)
        .count();
    times.rotate_right(wrapped);
    times[..wrapped].fill(0);
    let span = ((grain * 1e3).ceil() as u32).clamp(1, period);
    let mut steps = Vec::new();
    for packets in times.chunk_by(|a, b| a / span == b / span) {
        let from = packets[0] / span * span;
        let to = from.saturating_add(span).min(period);
        steps.pop_if(|&mut (idle_from, _)| idle_from == from);
        let rate = packets.len() as f64 * PACKET_BITS * 1e3 / f64::from(to - from);
        // The link is idle after this span, unless the next one takes that step's place.
        steps.extend([(from, rate), (to, 0.0)]);
    }
    steps.pop_if(|&mut (idle_from, _)| idle_from == period);
    steps.dedup_by_key(|&mut (_, rate)| rate);

    let seconds = |milliseconds: u32| f64::from(milliseconds) / 1e3;
    Ok(Capacity {
        steps: steps
            .into_iter()
            .map(|(from, rate)| (seconds(from), rate))
            .collect(),
        period: seconds(period),
        mean: times.len() as f64 * PACKET_BITS / seconds(period),
    })
}

/// Reads the millisecond on each line. They must be in order.
fn read_milliseconds(bytes: &[u8]) -> Result<Vec<u32>> {
    const REMEDY: &str = "a Mahimahi trace has one whole number of milliseconds a line, in order";
    let bytes = gzip::unpack(bytes)?;
    let text = text::plain(&bytes)?;
    let mut times: Vec<u32> = Vec::new();
    for (number, line) in text::lines(&text::narrow(&text)) {
        if text::comment(line).is_some() {
            continue;
        }
        let fail = |cause: String| InputError::new(cause, REMEDY).at(number);
        let Ok(time) = line.trim().parse() else {
            return Err(fail(format!("{} is no time", quoted(line))));
        };
        if let Some(&last) = times.last()
            && last > time
        {
            return Err(fail(format!("{time} follows {last}")));
        }
        times.push(time);
        check_rows(times.len())?;
    }
    Ok(times)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_packet_each_millisecond_is_twelve_megabits() {
        let capacity = read_mahimahi(b"1\n", 0.0).unwrap();
        assert_eq!(
            capacity,
            Capacity {
                steps: vec![(0.0, 12e6)],
                period: 0.001,
                mean: 12e6
            }
        );
        let steps = read_mahimahi(b"2\r\n2\r\n\r\n4", 0.0).unwrap().steps;
        assert_eq!(
            steps,
            [(0.0, 12e6), (0.001, 0.0), (0.002, 24e6), (0.003, 0.0)]
        );
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (text, said) in [
            ("1\n3\n2\n", "line 3: 2 follows 3"),
            ("1\n2.5\n", "line 2: \"2.5\" is no time"),
            ("0\n0\n", "lasts no time"),
            ("", "empty"),
        ] {
            let error = read_mahimahi(text.as_bytes(), 0.0).unwrap_err().to_string();
            assert!(error.contains(said), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_period_carries_every_packet_at_any_grain(
            mut times in prop::collection::vec(1..300_u32, 1..80),
            grain in 0.0..0.05,
        ) {
            times.sort_unstable();
            let text: String = times.iter().map(|time| format!("{time}\n")).collect();
            let Capacity { steps, period, .. } = read_mahimahi(text.as_bytes(), grain).unwrap();
            let ends = steps.iter().skip(1).map(|&(from, _)| from).chain([period]);
            let bits: f64 = steps.iter().zip(ends).map(|((from, rate), to)| rate * (to - from)).sum();
            prop_assert!((bits / PACKET_BITS - times.len() as f64).abs() < 1e-6);
        }
    }
}
