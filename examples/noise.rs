//! How noise affects the tracker: `cargo run --release --example noise`

use chaoslink::{Error, Scenario};

fn main() -> Result<(), Error> {
    let link = Scenario::parse("duration = 2000\nchannel.delay = 0.4")?;
    println!("noise  first lock  delay error");
    for noise in [0.0, 0.01, 0.1, 0.3] {
        let mut first_lock = None;
        let noisy = link.clone().set(&format!("channel.noise={noise}"))?;
        let summary = noisy.simulate_with(|row| {
            if row.nodes.iter().all(|node| node.locked) {
                first_lock.get_or_insert(row.time);
            }
        })?;
        let first_lock = first_lock.map_or("never".into(), |time| time.to_string());
        println!(
            "{noise:>5}  {first_lock:>10}  {:>11.1e}",
            summary.nodes[0].delay_error
        );
    }
    Ok(())
}
