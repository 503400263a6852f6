//! How long a trace takes from the disk to a checked scenario: `cargo bench -p chaoslink-scenario`.

use std::{
    error::Error,
    fs::File,
    io::{BufWriter, Write},
    time::Instant,
};

use chaoslink_scenario::Draft;

/// A kind of file: its name, its header, and the row with a given number and delay.
type Form = (&'static str, &'static str, fn(u32, f64) -> String);

const FORMS: [Form; 4] = [
    ("seconds", "time_s,delay_ms", |n, delay| {
        format!("{}.{:02},{delay}", n / 100, n % 100)
    }),
    ("aligned", "time(ms) delay(ms)", |n, delay| {
        format!("1721{:09} {delay:8}", 10 * n)
    }),
    ("dates", "time;delay (ms)", |n, delay| {
        let day = 1 + n / 8_640_000;
        let hour = n / 360_000 % 24;
        let minute = n / 6000 % 60;
        let second = n / 100 % 60;
        let hundredth = n % 100;
        format!("2024-03-{day:02} {hour:02}:{minute:02}:{second:02}.{hundredth:02};{delay}")
    }),
    ("ping", "", |n, delay| {
        format!("from 192.0.2.1: icmp_seq={} time={delay} ms", n % 65_536)
    }),
];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("trace.txt");
    println!("{:8} {:>9} {:>6} {:>8}", "form", "rows", "MB", "seconds");
    for (name, header, row) in FORMS {
        for rows in [100_000, 1_000_000, 10_000_000] {
            let mut file = BufWriter::new(File::create(&path)?);
            writeln!(file, "{header}")?;
            for n in 0..rows {
                writeln!(file, "{}", row(n, f64::from(200 + n % 97) / 10.0))?;
            }
            let megabytes = file.into_inner()?.metadata()?.len() / 1_000_000;

            let mut best = f64::INFINITY;
            for _ in 0..3 {
                let started = Instant::now();
                Draft::from_trace(&path)?.resolve()?;
                best = best.min(started.elapsed().as_secs_f64());
            }
            println!("{name:8} {rows:9} {megabytes:6} {best:8.2}");
        }
    }
    Ok(())
}
