//! Writes the log on a thread of its own, so that a reader who has stopped holds up nothing else.

use std::{
    collections::VecDeque,
    mem,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

/// The lines that may wait: some two thousand, or four times what a pipe holds.
const MAX_BYTES: usize = 256 << 10;

/// A write that takes this long means that nobody reads, so nobody is waited for.
const READER_TIMEOUT: Duration = Duration::from_secs(1);

/// Something to write.
type Job = Box<dyn FnOnce() + Send>;

pub(super) struct LogQueue {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// Each with the bytes that it holds.
    jobs: VecDeque<(Job, usize)>,
    bytes: usize,
    /// The lines that have found no room since that was last said.
    dropped: u64,
    /// When the job that is under way began.
    busy_since: Option<Instant>,
}

impl LogQueue {
    pub(super) const fn new() -> Self {
        let state = State {
            jobs: VecDeque::new(),
            bytes: 0,
            dropped: 0,
            busy_since: None,
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// Takes a line of so many `bytes`, or counts it as dropped.
    pub(super) fn offer(&self, bytes: usize, job: impl FnOnce() + Send + 'static) {
        let mut state = self.lock();
        // Once begun, a gap lasts until the queue is empty, so that its count stands in its place.
        if state.bytes >= MAX_BYTES || state.dropped > 0 {
            state.dropped += 1;
            return;
        }
        state.bytes += bytes;
        state.jobs.push_back((Box::new(job), bytes));
        self.changed.notify_all();
    }

    /// Takes one of a command's few last words, however full it is.
    pub(super) fn push(&self, job: impl FnOnce() + Send + 'static) {
        self.lock().jobs.push_back((Box::new(job), 0));
        self.changed.notify_all();
    }

    /// Waits until all is written, or until it is clear that nobody reads.
    pub(super) fn flush(&self) {
        let mut state = self.lock();
        while state.has_work() || state.busy_since.is_some() {
            let busy_for = state.busy_since.map(|since| since.elapsed());
            let Some(left) = READER_TIMEOUT.checked_sub(busy_for.unwrap_or_default()) else {
                return;
            };
            let woken = self.changed.wait_timeout(state, left);
            (state, _) = woken.unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Does the next job, once there is one. After a gap, that is to `report` its count of lines.
    pub(super) fn serve_next(&self, report: impl FnOnce(u64)) {
        let woken = self
            .changed
            .wait_while(self.lock(), |state| !state.has_work());
        let mut state = woken.unwrap_or_else(PoisonError::into_inner);
        state.busy_since = Some(Instant::now());
        if state.bytes == 0 && state.dropped > 0 {
            let dropped = mem::take(&mut state.dropped);
            drop(state);
            report(dropped);
        } else if let Some((job, bytes)) = state.jobs.pop_front() {
            state.bytes -= bytes;
            drop(state);
            job();
        }
        self.lock().busy_since = None;
        self.changed.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn has_work(&self) -> bool {
        !self.jobs.is_empty() || self.dropped > 0
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn lines_that_find_no_room_are_counted_in_their_place_and_last_words_are_kept() {
        let queue = LogQueue::new();
        let (sender, written) = channel();
        let write = |text: String| {
            let sender = sender.clone();
            move || sender.send(text).unwrap()
        };
        let serve = || queue.serve_next(|count| write(format!("{count} dropped"))());
        for line in 1..=4 {
            queue.offer(MAX_BYTES / 2, write(line.to_string()));
        }
        serve();
        queue.offer(1, write("5".into()));
        queue.push(write("the end".into()));
        (0..3).for_each(|_| serve());
        queue.offer(1, write("6".into()));
        serve();
        queue.flush();
        let written: Vec<_> = written.try_iter().collect();
        assert_eq!(written, ["1", "2", "3 dropped", "the end", "6"]);
    }
}
