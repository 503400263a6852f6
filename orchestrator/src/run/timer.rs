//! Sleeps to a deadline as precisely as the system allows. tokio's own timer rounds up to a
//! millisecond, which would be most of a frame's lateness.

use tokio::time::{Instant, sleep_until};

/// The default is tokio's own, which never spins.
#[derive(Default)]
pub(super) struct Timer {
    #[cfg(target_os = "linux")]
    precise: Option<linux::TimerFd>,
}

impl Timer {
    pub(super) fn precise() -> Self {
        Self {
            #[cfg(target_os = "linux")]
            precise: linux::TimerFd::new().ok(),
        }
    }

    /// Dropping the future loses nothing.
    pub(super) async fn sleep_until(&mut self, deadline: Instant) {
        #[cfg(target_os = "linux")]
        if let Some(precise) = &mut self.precise
            && precise.sleep_until(deadline).await.is_ok()
        {
            return;
        }
        sleep_until(deadline).await;
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::{hint, io, time::Duration};

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
        timerfd_settime,
    };
    use tokio::{net::unix::pipe, time::Instant};

    /// The end of a sleep is spent spinning, since an idle virtual core takes about this to wake.
    const MAX_SPIN: Duration = Duration::from_micros(200);

    /// A sleep is at least this many times its spin, which keeps the cost under 2% of a core.
    const SLEEP_PER_SPIN: u32 = 64;

    pub(super) struct TimerFd {
        /// It is read as a pipe is, and that is tokio's only way to watch a file without `unsafe`.
        file: pipe::Receiver,
        /// The deadline that it is set for, which saves setting it again after each message.
        deadline: Option<Instant>,
        /// When it fires, a spin before that deadline.
        alarm: Instant,
    }

    impl TimerFd {
        pub(super) fn new() -> io::Result<Self> {
            let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
            let file = timerfd_create(TimerfdClockId::Monotonic, flags)?;
            let file = pipe::Receiver::from_owned_fd_unchecked(file)?;
            Ok(Self {
                file,
                deadline: None,
                alarm: Instant::now(),
            })
        }

        pub(super) async fn sleep_until(&mut self, deadline: Instant) -> io::Result<()> {
            if self.deadline != Some(deadline) {
                self.arm(deadline)?;
            }
            while Instant::now() < self.alarm {
                self.file.readable().await?;
                while self.file.try_read(&mut [0; 8]).is_ok() {}
            }
            while Instant::now() < deadline {
                hint::spin_loop();
            }
            Ok(())
        }

        fn arm(&mut self, deadline: Instant) -> io::Result<()> {
            let now = Instant::now();
            let left = deadline.saturating_duration_since(now);
            let sleep = left - MAX_SPIN.min(left / SLEEP_PER_SPIN);
            let it_value = Timespec::try_from(sleep).map_err(io::Error::other)?;
            let setting = Itimerspec {
                it_interval: Timespec::default(),
                it_value,
            };
            timerfd_settime(&self.file, TimerfdTimerFlags::empty(), &setting)?;
            self.deadline = Some(deadline);
            self.alarm = now + sleep;
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn it_never_wakes_early_even_after_a_sleep_that_was_given_up() {
        let mut timer = Timer::precise();
        for micros in [0, 300, 2000, 50, 30_000] {
            let given_up = timer.sleep_until(Instant::now() + Duration::from_micros(100));
            let _ = tokio::time::timeout(Duration::ZERO, given_up).await;
            let deadline = Instant::now() + Duration::from_micros(micros);
            timer.sleep_until(deadline).await;
            assert!(Instant::now() >= deadline);
        }
    }
}
