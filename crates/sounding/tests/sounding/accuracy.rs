//! What is found, against the truth.

use std::f64::consts::TAU;

use chaoslink_model::Lock;
use chaoslink_sounding::Calibration;

use super::*;

/// The ringing draws the strongest peak away from the first path by less than this.
const PEAK_OFFSET: f64 = 15.0 * MICROSECOND;

fn drifting(time: f64) -> f64 {
    0.02 + 1e-4 * time
}

/// Each locked row's error less their mean, and its standard error. That mean must be small too.
#[track_caller]
fn errors(found: &Estimate, truth: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    assert_eq!(found.summary.cause, None);
    let rows = found.rows.iter().filter(|row| row.lock == Lock::Locked);
    let errors: Vec<(f64, f64)> = rows
        .map(|row| {
            (
                row.delay_s.unwrap() - truth(row.time_s),
                row.standard_error_s.unwrap(),
            )
        })
        .collect();
    let mean = errors.iter().map(|(error, _)| error).sum::<f64>() / errors.len() as f64;
    assert!(mean.abs() < PEAK_OFFSET, "all are off by {mean}");
    errors
        .into_iter()
        .map(|(error, stated)| (error - mean, stated))
        .collect()
}

#[track_caller]
fn assert_follows(found: &Estimate, truth: impl Fn(f64) -> f64, microseconds: f64, locked: f64) {
    let errors = errors(found, truth);
    let worst = errors
        .iter()
        .map(|(error, _)| error.abs())
        .fold(0.0, f64::max);
    assert!(worst < microseconds * MICROSECOND, "{errors:?}");
    assert!(found.summary.locked_share >= locked, "{:?}", found.rows);
}

#[test]
fn an_inverted_ringing_arrival_gives_its_delay_its_drift_and_its_response() {
    let sent = probe(1, 5.0);
    let found = estimated(&sent, &heard(&sent, drifting));
    assert_follows(&found, drifting, 0.5, 1.0);
    let summary = &found.summary;
    assert!(
        (summary.delay_s.unwrap() - 0.02).abs() < PEAK_OFFSET,
        "{summary:?}"
    );
    assert!(
        (summary.drift_ppm.unwrap() - 100.0).abs() < 0.2,
        "{summary:?}"
    );
    assert_eq!((summary.inverted, summary.warnings.len()), (Some(true), 0));

    // The band is half of what the rate holds, so a path's peak is half its gain.
    let response = found.response.unwrap();
    let onset = response.onset as f64 / RATE;
    for (lag, gain) in &ROOM[3..] {
        let peak = at(&response.samples, onset + lag);
        assert!((peak / (0.5 * gain) - 1.0).abs() < 0.1, "{peak} at {lag}");
    }
}

#[test]
fn two_standard_errors_cover_the_truth_and_half_of_one_does_not() {
    let mut ratios = Vec::new();
    for seed in 1..=4 {
        let sent = probe(seed, 6.0 + 0.01 * seed as f64);
        let found = estimated(&sent, &heard(&sent, drifting));
        ratios.extend(
            errors(&found, drifting)
                .iter()
                .map(|(error, stated)| error.abs() / stated),
        );
    }
    let share_within = |most: f64| {
        ratios.iter().filter(|&&ratio| ratio <= most).count() as f64 / ratios.len() as f64
    };
    assert!(
        share_within(2.0) >= 0.9 && share_within(0.5) < 0.7,
        "{ratios:?}"
    );
}

#[test]
fn rows_that_leave_the_line_are_reported_where_they_are() {
    let sent = probe(1, 6.0);
    for step in [4.0, 20.0] {
        let stepping = |time: f64| drifting(time) + step * MICROSECOND * (time.floor() % 2.0);
        assert_follows(
            &estimated(&sent, &heard(&sent, stepping)),
            stepping,
            1.0,
            1.0,
        );
    }
}

#[test]
fn a_swinging_first_arrival_is_followed_while_the_reflections_keep_still() {
    let sent = probe(1, 6.0);
    let (direct, reflections) = ROOM.split_at(3);
    for metres_a_second in [0.005, 0.5] {
        let swing = |time: f64| 0.02 + metres_a_second / 343.0 / 3.0 * libm::sin(3.0 * time);
        let hear = |time: f64| {
            through(&sent, direct, time - swing(time)) + through(&sent, reflections, time - 0.02)
        };
        let found = estimated(&sent, &noisy(sampled(6.0, RATE, hear), |_| 0.04));
        assert_follows(&found, swing, 4.0, 1.0);
    }
}

#[test]
fn a_burst_of_noise_costs_its_own_rows_and_no_others() {
    let sent = probe(1, 6.0);
    let bursts = |time: f64| {
        if (2.0..3.0).contains(&time) || time % 0.5 < 0.1 {
            20.0
        } else {
            0.0
        }
    };
    let found = estimated(&sent, &noisy(heard(&sent, drifting), bursts));
    assert_follows(&found, drifting, 2.0, 0.8);
    let lost = found
        .rows
        .iter()
        .filter(|row| row.lock == Lock::Lost && row.delay_s.is_none());
    assert_eq!(lost.map(|row| row.time_s).collect::<Vec<_>>(), [2.25, 2.75]);
}

#[test]
fn a_microphone_that_is_carried_away_at_a_metre_a_second_is_found() {
    let sent = probe(1, 4.0);
    let leaving = |time: f64| 0.02 + time / 343.0;
    assert_follows(&estimated(&sent, &heard(&sent, leaving)), leaving, 2.0, 1.0);
}

#[test]
fn a_dropped_buffer_is_a_jump_and_no_drift() {
    let sent = probe(1, 6.0);
    let dropping = |time: f64| drifting(time) - if time > 2.6 { 0.01 } else { 0.0 };
    let found = estimated(&sent, &heard(&sent, dropping));
    assert_follows(&found, dropping, 1.0, 1.0);
    assert!((found.summary.drift_ppm.unwrap() - 100.0).abs() < 1.0);
}

#[test]
fn the_files_may_differ_in_rate_and_length_and_either_may_start_first() {
    let sent = probe(1, 4.0);
    for (start, seconds, rate) in [(-9.0, 14.0, 22_050.0), (1.5, 2.0, 11_025.0)] {
        let delay = |time: f64| drifting(time) - start;
        let hear = |time: f64| through(&sent, &ROOM, time - delay(time));
        let heard =
            Signal::from_samples(&noisy(sampled(seconds, rate, hear), |_| 0.04), rate).unwrap();
        let found = estimate(
            &signal(&sent),
            &heard,
            &Settings::default(),
            Progress::UNWATCHED,
        )
        .unwrap();
        assert_follows(&found, delay, 1.0, 1.0);
        let warns = found
            .summary
            .warnings
            .iter()
            .any(|warning| warning.contains("negative"));
        assert_eq!(warns, start > 0.0);
    }
}

#[test]
fn a_recording_of_several_sections_keeps_one_peak_across_a_silence() {
    let sent = probe(1, 150.0);
    let drifting = |time: f64| 0.02 + 5e-4 * time;
    let is_muted = |time: f64| time < 60.0 || (100.0..110.0).contains(&time);
    let hear = |time: f64| {
        if is_muted(time) {
            0.0
        } else {
            at(&sent, time - drifting(time))
        }
    };
    let found = estimated(&sent, &noisy(sampled(150.0, RATE, hear), |_| 0.04));
    assert_follows(&found, drifting, 1.0, 0.5);
    assert!(
        found
            .rows
            .iter()
            .all(|row| row.delay_s.is_none() == is_muted(row.time_s))
    );
}

#[test]
fn a_code_that_repeats_counts_from_its_first_period() {
    let period = probe(1, 0.25);
    let sent = period.repeat(16);
    let late = |time: f64| 0.6 + drifting(time);
    let found = estimated(&sent, &heard(&sent, late));
    assert_follows(&found, late, 1.0, 1.0);
    assert!(found.summary.warnings[0].contains("repeats every 250ms"));

    // A sent signal that was itself recorded has noise, which does not repeat.
    let found = estimated(
        &noisy(sent[..60_000].to_vec(), |_| 0.01),
        &heard(&sent, late),
    );
    assert_follows(&found, late, 1.0, 1.0);
}

#[test]
fn one_sweep_is_held_to_a_steady_drift_and_several_are_not() {
    let sweep = |seconds: f64| {
        sampled(seconds, RATE, |time| {
            0.5 * libm::sin(TAU * time * (200.0 + 1900.0 * time / seconds))
        })
    };
    for (sent, microseconds, is_held) in
        [(sweep(6.0), 60.0, true), (sweep(1.0).repeat(6), 5.0, false)]
    {
        let heard = sampled(6.0, RATE, |time| {
            -at(&sent, time - drifting(time)) + 0.3 * at(&sent, time - drifting(time) - 0.0043)
        });
        let found = estimated(&sent, &noisy(heard, |_| 0.04));
        assert_follows(&found, drifting, microseconds, 0.9);
        let warns = found
            .summary
            .warnings
            .iter()
            .any(|warning| warning.contains("only once"));
        assert_eq!(warns, is_held);
    }
}

#[test]
fn one_logarithmic_sweep_with_little_noise_is_held_straight_too() {
    // It begins and ends with a click, which has every frequency.
    let growth = libm::log(7000.0 / 20.0) / 6.0;
    let sweep = |time: f64| match time {
        0.0..6.0 => 0.5 * libm::cos(TAU * 20.0 * libm::expm1(growth * time) / growth),
        _ => 0.0,
    };
    let sent = sampled(6.0, RATE, sweep);
    let heard = sampled(6.5, RATE, |time| at(&sent, time - drifting(time)));
    let summary = estimated(&sent, &noisy(heard, |_| 3e-4)).summary;
    assert!(summary.warnings[0].contains("only once"), "{summary:?}");
    assert!(
        (summary.drift_ppm.unwrap() - 100.0).abs() < 5.0,
        "{summary:?}"
    );
}

#[test]
fn the_clicks_at_a_narrow_signals_ends_are_not_matched_with_each_other() {
    let band = Band {
        low: 3850.0,
        high: 4150.0,
    };
    for seed in 1..=4 {
        let scenario = probe_scenario(None, &[format!("seed={seed}")]).unwrap();
        let probe = Probe::new(&scenario, RATE, 5.0, Some(band)).unwrap();
        let (samples, _) = probe.samples(Progress::UNWATCHED).unwrap();
        let cut = &samples[4000..76_000];
        let found = estimated(cut, cut);
        // So narrow a band does not say which cycle is the top, but each row keeps to the same one.
        let delay = found.summary.delay_s.unwrap();
        assert!(delay.abs() < 0.5 / (band.high - band.low), "{delay}");
        assert_follows(&found, |_| delay, 1.0, 1.0);
    }
}

#[test]
fn one_short_chirp_gives_one_row_and_no_drift() {
    let chirp = |time: f64| {
        let since = time - 0.1;
        let phase = TAU * since * (200.0 + 19_000.0 * since);
        if (0.0..0.1).contains(&since) {
            libm::sin(phase)
        } else {
            0.0
        }
    };
    let echo = sampled(2.0, RATE, |time| {
        -0.3 * chirp(time - 0.7123) + 0.1 * chirp(time - 1.4246)
    });
    let found = estimated(&sampled(2.0, RATE, chirp), &noisy(echo, |_| 1e-3));
    assert_follows(&found, |_| 0.7123, 5.0, 0.2);
    assert_eq!(
        (found.summary.drift_ppm, found.summary.inverted),
        (None, Some(true))
    );
}

#[test]
fn hum_below_the_band_is_no_part_of_the_response() {
    let sent = probe(1, 4.0);
    let hum = |time: f64| 5.0 * libm::sin(TAU * 50.0 * time);
    let humming = sampled(4.0, RATE, |time| {
        through(&sent, &ROOM, time - drifting(time)) + hum(time)
    });
    let found = estimated(&sent, &noisy(humming, |_| 0.04));
    assert_follows(&found, drifting, 1.0, 1.0);
    assert!(
        found.summary.arrival_width_s.unwrap() < 1e-3,
        "{:?}",
        found.summary
    );
}

#[test]
fn a_probe_that_was_played_twice_counts_from_the_first_time() {
    let sent = probe(1, 3.0);
    assert_follows(
        &estimated(&sent, &heard(&sent.repeat(3), drifting)),
        drifting,
        1.0,
        1.0,
    );
}

#[test]
fn a_calibration_matches_the_shape_although_another_peak_is_now_the_strongest() {
    let sent = probe(1, 3.0);
    let record = |metres: f64, second_gain: f64| {
        let paths = [(0.0, 1.0), (2e-4, second_gain), (8e-3, 0.4)];
        let hear = |time: f64| through(&sent, &paths, time - 0.007 - metres / 343.2);
        noisy(sampled(3.0, RATE, hear), |_| 0.04)
    };
    let near = estimated(&sent, &record(0.1, -0.96));
    let settings = Settings {
        calibration: Some(Calibration::new(&near.summary, near.response.as_ref()).unwrap()),
        ..Settings::default()
    };
    let far = estimated_with(&sent, &record(1.6, -1.04), &settings);
    assert_ne!(near.summary.inverted, far.summary.inverted);
    assert!(
        (far.summary.range_m.unwrap() - 1.5).abs() < 1e-3,
        "{:?}",
        far.summary
    );
}

#[test]
fn a_stronger_reflection_just_after_the_first_arrival_is_not_taken_for_it() {
    let sent = probe(1, 3.0);
    let record = |metres: f64, paths: &[Path]| {
        let hear = |time: f64| through(&sent, paths, time - metres / 343.2);
        noisy(sampled(3.0, RATE, hear), |_| 0.04)
    };
    let near = estimated(&sent, &record(0.1, &[(0.0, 1.0)]));
    let settings = Settings {
        calibration: Some(Calibration::new(&near.summary, near.response.as_ref()).unwrap()),
        ..Settings::default()
    };
    // The arrival is about 0.3 ms wide.
    for lag in [7e-4, 9e-4, 1.1e-3] {
        let far = record(1.6, &[(0.0, 1.0), (lag, 1.5)]);
        let plain = estimated(&sent, &far).summary.delay_s.unwrap();
        assert!((plain - 1.6 / 343.2).abs() < PEAK_OFFSET, "{lag}: {plain}");
        let range = estimated_with(&sent, &far, &settings)
            .summary
            .range_m
            .unwrap();
        assert!((range - 1.5).abs() < 343.2 * PEAK_OFFSET, "{lag}: {range}");
    }
}

#[test]
fn the_emulators_receivers_follow_one_inverted_path() {
    let sent = probe(1, 3.0);
    let late = |time: f64| 0.3 + drifting(time);
    let heard = noisy(
        sampled(3.0, RATE, |time| -0.1 * at(&sent, time - late(time))),
        |_| 1e-3,
    );
    let default = estimated(&sent, &heard);
    for name in ["transponder", "rake"] {
        let settings = Settings {
            estimator: name.parse().unwrap(),
            ..Settings::default()
        };
        let found = estimated_with(&sent, &heard, &settings);
        assert_follows(&found, late, 3.0, 0.8);
        assert_ne!(found.rows[2].delay_s, default.rows[2].delay_s);
    }
}
