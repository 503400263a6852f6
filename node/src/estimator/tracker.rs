//! The tracker: it measures the delay and the amplitude once a beat, and filters both.

mod bank;

use bank::{Bank, Measurement};
use chaoslink_proto::{Lock, Panel, Sample};

use super::{
    Character, Estimates, Estimator, Response,
    comparison::{Beat, Comparison},
    watch::{Verdict, Watch},
};
use crate::{
    Gain::{self, Coupling},
    NodeSettings,
    history::{History, Past},
};

const AMPLITUDES: [f64; 2] = [1e-5, 1e5];

struct Filters {
    delay: Bank,
    amplitude: Bank,
}

pub(crate) struct Tracker {
    character: Character,
    tolerance: f64,
    agreement: f64,
    comparison: Comparison,
    watch: Watch,
    filters: Option<Filters>,
    audible: bool,
    accepted: [f64; 2],
    unsynchronized: f64,
    unmodelled: f64,
    disagreement: f64,
    noise: f64,
    per_beat: f64,
}

impl Tracker {
    pub(crate) fn new(character: Character, settings: &NodeSettings) -> Self {
        Self {
            character,
            tolerance: settings.tolerance,
            agreement: if character.forced { 0.0 } else { 0.5 },
            comparison: Comparison::new(&character, settings.step),
            watch: Watch::new(&character, settings.step),
            filters: None,
            audible: true,
            accepted: character.range_widened(0.25),
            unsynchronized: 0.0,
            unmodelled: 0.0,
            disagreement: 0.0,
            noise: 0.0,
            per_beat: 1.0 / character.beat,
        }
    }

    #[cold]
    fn conclude(&mut self, now: &mut Estimates, beat: &Beat) -> bool {
        let Beat { latest, recent, .. } = beat;
        let threshold = 1.5 * latest.doubt() + 1e-12 * latest.yy;
        if latest.received() > threshold {
            self.audible = true;
        } else if latest.yy > 4.0 * threshold {
            self.audible = false;
        }
        self.noise = recent.noise / recent.count;
        let [low, high] = self.character.range_widened(0.1);
        self.accepted = [low - 4.0 * self.noise.sqrt(), high + 4.0 * self.noise.sqrt()];
        let misfit = recent.misfit() / recent.yy.max(recent.count * self.character.power * 0.5);
        if !self.audible {
            self.filters = None;
        } else if misfit > if self.filters.is_some() { 0.25 } else { 0.05 } {
            self.filters = None;
            self.pull_in(now, beat);
        } else {
            self.track(now, beat);
        }
        let error = self.standard_error().unwrap_or(f64::INFINITY);
        self.watch.judge(beat, Verdict::on(2.0 * error, self.tolerance))
    }

    fn pull_in(&mut self, now: &mut Estimates, beat: &Beat) {
        let (recent, width) = (&beat.recent, self.character.width);
        let level = (recent.received() / recent.yy).max(1e-4).sqrt();
        let excess = level / level.clamp(1.0 / 1.2, 1.2);
        let pace = 0.2;
        now.amplitude =
            (now.amplitude * libm::pow(excess, pace)).clamp(AMPLITUDES[0], AMPLITUDES[1]);
        let (gain, shift) = recent.fit();
        let early = width * libm::atan2(shift / width, 1.0 + gain);
        let miss = self.agreement * recent.disagreement().clamp(-width, width) - early;
        now.delay += 0.1 * miss;
        self.unsynchronized += 1.0;
        if self.unsynchronized > 100.0 {
            self.start_over(now);
        }
    }

    fn start_over(&mut self, now: &mut Estimates) {
        now.delay = 0.0;
        self.unsynchronized = 0.0;
        self.filters = None;
        self.watch.lose();
    }

    fn track(&mut self, now: &mut Estimates, beat: &Beat) {
        let Character { width, slope_power, .. } = self.character;
        let Beat { latest, recent, .. } = beat;
        self.unsynchronized = 0.0;
        let mut time = beat.length * self.per_beat;
        let filters = self.filters.get_or_insert_with(|| {
            time = 0.0;
            Filters {
                delay: Bank::new(now.delay / width, [1.0, 0.6, 0.3]),
                amplitude: Bank::new(libm::log(now.amplitude), [0.1, 0.05, 0.0]),
            }
        });
        let age = beat.age * self.per_beat;
        let unexplained = recent.unexplained() / recent.count;
        let white = self.noise * (1.0 / latest.ss + self.agreement * self.agreement / latest.count);
        let coloured = 0.3 * unexplained * latest.count / latest.ss;
        let delay = beat.delay - latest.es / latest.ss + self.agreement * latest.disagreement();
        let variance = (white + coloured) / (width * width) + 1e-12;
        filters.delay.update(time, Measurement { value: delay / width, variance, age });

        let gain = (latest.ey / latest.yy).clamp(-0.5, 0.5);
        let variance = (self.noise + 0.3 * unexplained * latest.count) / latest.yy + 1e-12;
        let value = libm::log(now.amplitude) + gain;
        filters.amplitude.update(time, Measurement { value, variance, age: 0.0 });
        let ahead = 0.5 * time.min(2.0);
        now.amplitude = libm::exp(filters.amplitude.belief().value(ahead * 2.0))
            .clamp(AMPLITUDES[0], AMPLITUDES[1]);

        self.disagreement += 0.1 * (latest.disagreement() - self.disagreement);
        let chance = self.noise / latest.count * 0.05 * 9.0;
        let apart = (self.disagreement * self.disagreement - chance).max(0.0);
        self.unmodelled = self.agreement * self.agreement * apart + 0.1 * unexplained / slope_power;
    }
}

impl Estimator for Tracker {
    #[inline(always)]
    fn respond(&self, gains: &Panel<Gain>, now: Estimates, heard: Sample, own: Past) -> Response {
        let [low, high] = self.accepted;
        let error = (heard.signal / now.amplitude).max(low).min(high) - own.output;
        let drive = if self.audible { gains[Coupling] * error } else { 0.0 };
        Response { drive, ..Response::default() }
    }

    #[inline(always)]
    fn review(&mut self, now: &mut Estimates, heard: Option<Sample>, history: &History) -> bool {
        if self.watch.listen(heard.is_some()) {
            self.comparison.forget();
        }
        let Some(heard) = heard else {
            self.comparison.skip();
            return false;
        };
        let own = history.before(0.0, now.delay);
        let [low, high] = self.character.range_widened(0.2);
        if own.output < low || own.output > high {
            self.start_over(now);
        }
        let burst =
            self.comparison.add(now, heard, own).is_some_and(|beat| self.conclude(now, &beat));
        if self.comparison.elapsed() > 20.0 * self.character.beat {
            self.filters = None;
        }
        if let Some(filters) = &self.filters {
            let ahead = self.comparison.elapsed() * self.per_beat;
            now.delay = self.character.width * filters.delay.belief().value(ahead);
        }
        burst
    }

    fn restart(&mut self) {
        self.comparison.forget();
        self.filters = None;
        self.watch.lose();
    }

    fn lock(&self) -> Lock {
        self.watch.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        let width = self.character.width;
        let ahead = self.comparison.elapsed() * self.per_beat;
        let variance = self.filters.as_ref().map_or(1.0, |it| it.delay.belief().variance(ahead));
        Some((width * width * variance + self.unmodelled).sqrt())
    }
}
