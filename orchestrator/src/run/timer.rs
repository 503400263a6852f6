//! Sleeps to a deadline as precisely as the system allows. tokio's own timer rounds up to a
//! millisecond, which would be most of a frame's lateness.

use tokio::time::{Instant, sleep_until};

pub(super) struct Timer {
    #[cfg(target_os = "linux")]
    precise: Option<linux::TimerFd>,
}

impl Timer {
    pub(super) fn new() -> Self {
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
        sleep_until(deadline).await
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io;

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
        timerfd_settime,
    };
    use tokio::{net::unix::pipe, time::Instant};

    pub(super) struct TimerFd {
        /// It is read as a pipe is, and that is tokio's only way to watch a file without `unsafe`.
        file: pipe::Receiver,
        /// The deadline that it is set to, which saves setting it again after each message.
        armed: Option<Instant>,
    }

    impl TimerFd {
        pub(super) fn new() -> io::Result<Self> {
            let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
            let file = timerfd_create(TimerfdClockId::Monotonic, flags)?;
            Ok(Self { file: pipe::Receiver::from_owned_fd_unchecked(file)?, armed: None })
        }

        pub(super) async fn sleep_until(&mut self, deadline: Instant) -> io::Result<()> {
            while let Some(left) =
                deadline.checked_duration_since(Instant::now()).filter(|it| !it.is_zero())
            {
                if self.armed.replace(deadline) != Some(deadline) {
                    let it_value = Timespec::try_from(left).map_err(io::Error::other)?;
                    let setting = Itimerspec { it_interval: Timespec::default(), it_value };
                    timerfd_settime(&self.file, TimerfdTimerFlags::empty(), &setting)?;
                }
                self.file.readable().await?;
                while self.file.try_read(&mut [0; 8]).is_ok() {}
            }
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
        let mut timer = Timer::new();
        for micros in [0, 300, 2000, 50] {
            let given_up = timer.sleep_until(Instant::now() + Duration::from_micros(100));
            let _ = tokio::time::timeout(Duration::ZERO, given_up).await;
            let deadline = Instant::now() + Duration::from_micros(micros);
            timer.sleep_until(deadline).await;
            assert!(Instant::now() >= deadline);
        }
    }
}
