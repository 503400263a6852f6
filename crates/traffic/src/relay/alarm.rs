//! Ends a poll at a deadline. A poll's own time-out rounds up to a millisecond on Linux.

pub(super) use system::Alarm;

#[cfg(target_os = "linux")]
mod system {
    use std::{
        io,
        os::fd::{AsRawFd, OwnedFd},
        time::{Duration, Instant},
    };

    use mio::{Interest, Registry, Token, unix::SourceFd};
    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
        timerfd_settime,
    };

    /// Each expiry is an edge of its own, so the file is never read.
    pub(in crate::relay) struct Alarm {
        file: OwnedFd,
        deadline: Option<Instant>,
    }

    impl Alarm {
        pub(in crate::relay) fn new(registry: &Registry, token: Token) -> io::Result<Self> {
            let file = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
            registry.register(&mut SourceFd(&file.as_raw_fd()), token, Interest::READABLE)?;
            Ok(Self {
                file,
                deadline: None,
            })
        }

        /// Returns the time-out that the poll still needs.
        pub(in crate::relay) fn set(&mut self, deadline: Instant) -> io::Result<Option<Duration>> {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(Some(left));
            }
            if self.deadline.replace(deadline) != Some(deadline) {
                let it_value = Timespec::try_from(left).map_err(io::Error::other)?;
                let once = Itimerspec {
                    it_value,
                    it_interval: Timespec::default(),
                };
                timerfd_settime(&self.file, TimerfdTimerFlags::empty(), &once)?;
            }
            Ok(None)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::{
        io,
        time::{Duration, Instant},
    };

    use mio::{Registry, Token};

    pub(in crate::relay) struct Alarm;

    impl Alarm {
        pub(in crate::relay) fn new(_: &Registry, _: Token) -> io::Result<Self> {
            Ok(Self)
        }

        /// Returns the time-out that the poll still needs.
        pub(in crate::relay) fn set(&mut self, deadline: Instant) -> io::Result<Option<Duration>> {
            Ok(Some(deadline.saturating_duration_since(Instant::now())))
        }
    }
}
