//! Independent jobs on all cores, with a progress bar.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

use crate::LabError;

/// A pool of threads.
pub struct Workers {
    pool: ThreadPool,
}

impl Workers {
    /// This many threads or, by default, one for each core that the process may use.
    pub fn new(threads: Option<usize>) -> Result<Self, LabError> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .build();
        match pool {
            Ok(pool) => Ok(Self { pool }),
            Err(error) => Err(LabError::Failed(format!(
                "cannot start the threads: {error}"
            ))),
        }
    }

    /// Does `work`, whose parallel iterators then use these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// The result of `work` on each job, in order, or an error as soon as one fails.
    pub(crate) fn map<Job: Sync, Done: Send>(
        &self,
        label: &str,
        jobs: &[Job],
        work: impl Fn(&Job) -> Result<Done, LabError> + Sync,
    ) -> Result<Vec<Done>, LabError> {
        let bar = progress_bar(label, jobs.len());
        let work = |(index, job)| {
            let done = work(job)?;
            bar.inc(1);
            Ok((index, done))
        };
        // The bridge hands out one job at a time, so no thread idles while another has a backlog.
        let all = || {
            jobs.iter()
                .enumerate()
                .par_bridge()
                .map(work)
                .collect::<Result<Vec<_>, LabError>>()
        };
        let mut done = self.pool.install(all)?;
        done.sort_by_key(|&(index, _)| index);
        Ok(done.into_iter().map(|(_, done)| done).collect())
    }
}

/// A bar for so many jobs, which shows only on a terminal.
pub fn progress_bar(label: &str, jobs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    let bar = ProgressBar::new(jobs as u64)
        .with_style(style.expect("the template is valid"))
        .with_message(label.to_owned())
        .with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
}
