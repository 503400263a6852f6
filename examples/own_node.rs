//! A node of your own: `cargo run --release --example own_node`
//!
//! It ranges as a tone ranger does. It sends a sine, relays what it hears, and reads the round trip
//! from the phase of its echo.

// These methods can differ in their last bit between hosts, and so can this digest.
#![allow(clippy::disallowed_methods)]

use chaoslink::{Error, Node, NodeError, Output, Scenario};

/// Radians a time unit. The phase is unambiguous up to a round trip of 2π/ω.
const OMEGA: f64 = 2.0;
/// Time units over which the phase is averaged.
const MEMORY: f64 = 20.0;

#[derive(Default)]
struct ToneRanger {
    step: f64,
    time: f64,
    /// The echo, as `in_phase`·sin(ωt) − `quadrature`·cos(ωt).
    in_phase: f64,
    quadrature: f64,
}

impl Node for ToneRanger {
    fn start(&mut self, step: f64) -> Result<Output, NodeError> {
        self.step = step;
        Ok(Output::new(0.0, 0.0, 0.0))
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError> {
        self.time += self.step;
        let (sin, cos) = (OMEGA * self.time).sin_cos();
        if let Some((_, echo)) = heard {
            let error = echo - (self.in_phase * sin - self.quadrature * cos);
            self.in_phase += 2.0 * self.step / MEMORY * error * sin;
            self.quadrature -= 2.0 * self.step / MEMORY * error * cos;
        }
        let phase = self
            .quadrature
            .atan2(self.in_phase)
            .rem_euclid(std::f64::consts::TAU);
        let relayed = heard.map_or(0.0, |(signal, _)| signal);
        Ok(Output::new(sin, relayed, phase / OMEGA / 2.0).with_lock(self.time > 5.0 * MEMORY))
    }
}

fn main() -> Result<(), Error> {
    let link = Scenario::parse("duration = 2000\nchannel = { delay = 1.2, noise = 0.066 }")?;
    let summary = link
        .simulation()
        .node1(ToneRanger::default())
        .node2(ToneRanger::default())
        .run()?;
    let error = summary.nodes[0].delay_error;
    println!("delay error {error:.1e}");
    assert!(error < 1e-3, "the example has stopped working");
    Ok(())
}
