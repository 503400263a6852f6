use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

/// A pacer on virtual time, with ticks of 10 ms and nodes that answer at once.
struct Bench {
    pacer: Pacer,
    now: Duration,
    horizon: Tick,
}

impl Bench {
    fn new() -> Self {
        Self {
            pacer: Pacer::new(Seconds(0.01), 30),
            now: Duration::ZERO,
            horizon: 0,
        }
    }

    fn plan(&mut self, speed: f64, done: Tick) -> NextFrame {
        let bounds = FrameBounds {
            speed,
            horizon: self.horizon,
            limit: Tick::MAX,
            done,
            punctual: false,
        };
        let pace = self.pacer.plan(self.now, bounds);
        if let NextFrame::Grant(until) = pace {
            self.horizon = until;
        }
        pace
    }

    /// Runs for `seconds` on a timer that oversleeps, and returns the ticks granted.
    fn run(&mut self, speed: f64, seconds: f64, oversleep: Duration) -> u64 {
        let from = self.horizon;
        let end = self.now + Duration::from_secs_f64(seconds);
        loop {
            match self.plan(speed, self.horizon) {
                NextFrame::Grant(until) => self.pacer.finish(self.now, until),
                NextFrame::Wait(due) if due < end => self.now = due + oversleep,
                NextFrame::Wait(_) | NextFrame::Full => break,
            }
        }
        self.now = self.now.max(end);
        self.horizon - from
    }
}

const GRAIN: Duration = Duration::from_millis(1);

#[test]
fn a_coarse_timer_makes_frames_late_but_the_run_does_not_drift() {
    let mut bench = Bench::new();
    assert!(bench.run(100.0, 600.0, GRAIN).abs_diff(6_000_000) <= 128);
    let pacing = bench.pacer.pacing();
    assert!((pacing.achieved_speed - 100.0).abs() < 0.01);
    assert!((pacing.lateness_p99_ms.unwrap() - 1.0).abs() < 0.01);
}

#[test]
fn a_pause_is_not_caught_up_and_does_not_count_against_the_speed() {
    let mut bench = Bench::new();
    bench.run(100.0, 1.0, GRAIN);
    bench.pacer.pause(bench.now);
    assert_eq!(bench.run(100.0, 0.2, GRAIN), 0);
    bench.pacer.resume(bench.now);
    assert!(bench.run(100.0, 1.0, GRAIN) <= 10_000);
    assert!((bench.pacer.pacing().achieved_speed - 100.0).abs() < 2.0);
}

#[test]
fn a_hiccup_is_caught_up_and_a_stall_is_given_up_and_reported() {
    for (gap, ticks, slips) in [(100, 11_000, false), (3000, 10_000, true)] {
        let mut bench = Bench::new();
        bench.now += Duration::from_millis(gap);
        assert!(
            bench.run(100.0, 1.0, GRAIN).abs_diff(ticks) <= 128,
            "after {gap} ms"
        );
        assert_eq!(bench.pacer.take_slip(), slips);
    }
}

#[test]
fn a_run_that_is_late_throughout_is_behind_even_if_it_never_slips() {
    for (late_ms, is_behind) in [(5, false), (100, true)] {
        let mut bench = Bench::new();
        bench.run(100.0, 1.0, Duration::from_millis(late_ms));
        assert_eq!(
            (bench.pacer.is_behind(), bench.pacer.take_slip()),
            (is_behind, false)
        );
    }
}

#[test]
fn at_top_speed_only_the_lead_holds_the_run_back() {
    let mut bench = Bench::new();
    while bench.plan(UNPACED, 0) != NextFrame::Full {}
    assert_eq!(bench.horizon, 256);
    bench.pacer.finish(Duration::from_secs(1), 64);
    assert_eq!(bench.pacer.pacing().lateness_p50_ms, None);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_tick_is_granted_early_or_more_than_a_frame_late(decades in -2.0..4.0, seconds in 0.0..5.0) {
        let rate = libm::exp10(decades) * 100.0;
        let ticks = Bench::new().run(rate / 100.0, seconds, Duration::from_nanos(1)) as f64;
        prop_assert!(ticks <= rate * seconds + 1e-3);
        prop_assert!(ticks >= rate * (seconds - FRAME_SECONDS.high) - 1.0);
    }
}
