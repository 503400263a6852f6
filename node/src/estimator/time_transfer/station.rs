//! One end of a time transfer: it plays the orbit, relays what it hears, and times both signals.

use chaoslink_model::{Lock, NodeEvent, Reading, Sample, TimeUnits};

use super::{
    clock_filter::Estimate, orbit::Orbit, orbit_copy::OrbitCopy, servo::Servo, timebase::Timebase,
    tuning::RATE_MEMORY_TI,
};
use crate::{
    dsp::{EstimateQuality, Waveform},
    estimator::{
        rake::echo_relay::EchoRelay,
        transponder::echo_ranging::{EchoRanging, RangingSettings},
    },
    two_way::{Blend, Receiver},
};

/// What a station is there to find out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Duty {
    /// The delay, by its echo. Its clock is the one that the peer follows.
    Lead,
    /// The delay too, and its clock's offset from the peer's.
    Follow,
    /// The delay towards it, by a clock that it takes to agree with the peer's.
    TimeOneWay,
}

pub(super) struct Station {
    /// Times the peer's signal against the orbit.
    direct: EchoRanging<OrbitCopy>,
    /// Times the echo against the node's own past, unless the clocks are trusted.
    echo: Option<EchoRanging>,
    /// Corrects the time by which the orbit is played, if the station follows its peer.
    servo: Option<Servo>,
    relay: EchoRelay,
    timebase: Timebase,
    /// The time over which the clock's rate is averaged.
    rate_memory: f64,
    /// Keeps the output continuous when the time by which it is played jumps.
    blend: Blend,
    output: f64,
    /// The last gain at which the peer's signal was tracked.
    amplitude: f64,
    lock: Lock,
}

impl Station {
    /// A station whose clock has this `reading`.
    pub(super) fn new(
        duty: Duty,
        orbit: Orbit,
        settings: RangingSettings,
        amplitude: f64,
        reading: f64,
    ) -> Self {
        let RangingSettings { scales, step, .. } = settings;
        let output = orbit.at(reading).output;
        let echo = || EchoRanging::new(settings.for_round_trip(), Waveform::new(step, output));
        Self {
            direct: EchoRanging::new(settings, OrbitCopy::new(orbit, settings, reading)),
            echo: (duty != Duty::TimeOneWay).then(echo),
            servo: (duty == Duty::Follow).then(|| Servo::new(scales, settings.tolerance)),
            relay: EchoRelay::new(&scales, step),
            timebase: Timebase::new(step, reading),
            rate_memory: RATE_MEMORY_TI * scales.integration_time,
            blend: Blend::new(&scales, step),
            output,
            amplitude,
            lock: Lock::Acquiring,
        }
    }

    pub(super) fn output(&self) -> f64 {
        self.output
    }

    /// Takes what was `heard` when the clock had this `reading`, and returns what to send.
    pub(super) fn exchange(
        &mut self,
        reading: f64,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let signal = heard.map(|sample| sample.signal);
        let clock_step = self.timebase.push(reading);
        self.direct.reference.reading = reading;
        self.play(clock_step.unwrap_or(0.0));

        let mut has_burst = self.direct.receive(signal);
        self.amplitude = self.direct.gain().unwrap_or(self.amplitude);
        if let Some(echo) = &mut self.echo {
            let echo_burst = echo.step(self.output, heard.map(|sample| sample.second));
            // The leader's lock does not rest on its peer's signal, which jumps when it is steered.
            has_burst = echo_burst || has_burst && self.servo.is_some();
        }
        self.feed_servo();

        if has_burst {
            note(NodeEvent::Burst);
        }
        let lock = self.judge();
        if lock != self.lock {
            self.lock = lock;
            note(NodeEvent::Lock(lock));
        }
        Sample {
            signal: self.output,
            second: self.relay.step(signal),
        }
    }

    /// The clock's reading, less the estimate of its offset.
    #[inline(always)]
    fn corrected_time(&self) -> f64 {
        let now = self.timebase.now();
        let offset = self.servo.as_ref().map_or(0.0, |servo| servo.offset(now));
        self.direct.reference.reading - offset
    }

    /// Sets the output to the orbit at the corrected time, just after this step of the clock.
    #[inline(always)]
    fn play(&mut self, clock_step: f64) {
        let unbroken_time = self.corrected_time() - clock_step;
        let mut has_jumped = clock_step != 0.0;
        let now = self.timebase.now();
        if self.servo.as_ref().is_some_and(|servo| servo.is_due(now))
            && let Some(delay) = self.smoothed_delay(0.0)
            && let Some(servo) = &mut self.servo
        {
            servo.revise(now, delay);
            has_jumped = true;
        }

        let orbit = &self.direct.reference.orbit;
        self.blend.step();
        self.output = self.blend.output(orbit.at(unbroken_time).output);
        if has_jumped {
            let target = orbit.at(self.corrected_time()).output;
            self.blend.begin(self.output, target);
        }
    }

    /// The time on the leader's clock in a unit of the echo receiver's count.
    fn leader_rate(&self) -> Estimate {
        let own_rate = self.timebase.mean_rate(self.rate_memory);
        let now = self.timebase.now();
        let peer_rate = self.servo.as_ref().and_then(|servo| servo.peer_rate(now));
        Estimate {
            value: own_rate * peer_rate.map_or(1.0, |rate| rate.value),
            variance: peer_rate.map_or(0.0, |rate| rate.variance),
        }
    }

    /// The delay as the echo gave it `age` ago, by the leader's clock.
    fn smoothed_delay(&self, age: f64) -> Option<Estimate> {
        let echo = self.echo.as_ref()?;
        let one_way = echo.one_way();
        let counted = one_way.delay - 0.5 * echo.estimate().rate * age;
        let rate = self.leader_rate();
        Some(Estimate {
            value: rate.value * counted,
            variance: one_way.standard_error * one_way.standard_error
                + counted * counted * rate.variance,
        })
    }

    /// Hands the receivers' new timings to the servo.
    #[inline(always)]
    fn feed_servo(&mut self) {
        let lag = self.direct.take_measurement();
        let delay = lag.and_then(|lag| self.smoothed_delay(lag.age));
        let (Some(servo), Some(echo)) = (&mut self.servo, &mut self.echo) else {
            return;
        };
        if let Some(lag) = lag {
            let delay = delay.filter(|_| echo.lock() == Lock::Locked);
            servo.add_lag(lag, delay.map(|delay| delay.value), &self.timebase);
        }
        if let Some(round_trip) = echo.take_measurement() {
            servo.add_round_trip(round_trip, &self.timebase);
        }
        if !self.direct.is_tracking() {
            servo.interrupt();
        }
    }

    /// The lock of whichever receiver gives the delay. A follower needs both, and its servo.
    #[inline(always)]
    fn judge(&self) -> Lock {
        let Some(echo) = &self.echo else {
            return self.direct.lock();
        };
        let Some(servo) = &self.servo else {
            return echo.lock();
        };
        let receivers = [self.direct.lock(), echo.lock()];
        let was_locked = matches!(self.lock, Lock::Locked | Lock::Holding);
        match (receivers, servo.quality()) {
            ([Lock::Locked, Lock::Locked], EstimateQuality::Good) => Lock::Locked,
            ([Lock::Locked, Lock::Locked], EstimateQuality::Fair) if was_locked => Lock::Locked,
            _ if was_locked && receivers.contains(&Lock::Holding) => Lock::Holding,
            _ if self.lock == Lock::Acquiring => Lock::Acquiring,
            _ => Lock::Lost,
        }
    }

    /// Its output and estimates. A follower gives its delays by the leader's clock.
    pub(super) fn estimates(&self) -> Reading {
        let lag = self.direct.estimate();
        let delay = self.smoothed_delay(0.0).unwrap_or(Estimate {
            value: lag.round_trip,
            variance: lag.variance,
        });
        let round_trip =
            |echo: &EchoRanging| TimeUnits(self.leader_rate().value * echo.round_trip());
        let round_trip_error = self
            .echo
            .as_ref()
            .and_then(Receiver::round_trip_standard_error);
        let clock = |servo: &Servo| servo.estimate(self.timebase.now());
        Reading {
            output: self.output,
            delay_estimate: TimeUnits(delay.value),
            amplitude_estimate: self.amplitude,
            delay_standard_error: Some(TimeUnits(delay.variance.sqrt())),
            lock: self.lock,
            round_trip_estimate: self.echo.as_ref().map(round_trip),
            round_trip_standard_error: round_trip_error.map(TimeUnits),
            clock: self.servo.as_ref().map(clock).unwrap_or_default(),
        }
    }
}
