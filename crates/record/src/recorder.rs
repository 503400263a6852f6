//! Writes a run's folder as the run goes.

use std::{
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use chaoslink_model::{Exchange, TimeUnits};
use chaoslink_packets::TrafficRow;
use chaoslink_scenario::{ENDED_REMARK, RecordRoom, Scenario};

use crate::{
    CLOCK_STABILITY, CONTROL, ClockStability, Ending, FoundPaths, PATHS, RecordError, Row, SAMPLES,
    SCENARIO, SERIES, SERVER_LOG, SUMMARY, Scorer, Scores, Summary, TRAFFIC,
    file::{AppendFile, replace_file},
    paths,
    samples::{SampleWriter, encode_samples},
    series::{Columns, SeriesReader},
    traffic,
};

/// Rows are written once this much of them has gathered, or on [`Recorder::flush`].
const BUFFER_BYTES: usize = 1 << 16;

/// The most checkpoints. Finding the middle row rereads at most the rows between two of them.
const MAX_CHECKPOINTS: usize = 1024;

/// A recorded scenario stays small enough to be opened again.
const MAX_SCENARIO_BYTES: u64 = 63 << 20;

/// Live changes are refused beyond this. The rest is left to faults, which cannot be refused.
const MAX_BYTES_WITH_CHANGES: u64 = 60 << 20;

/// The rows between the first checkpoints.
const FIRST_STRIDE: u64 = 16;

/// A row of the series, and the totals of the rows before it.
#[derive(Clone, Copy, Debug)]
struct Checkpoint {
    /// Where the row begins in the file.
    offset: u64,
    totals: Scorer,
}

/// A folder that is being written.
#[derive(Debug)]
pub struct Recorder {
    folder: PathBuf,
    scenario: AppendFile,
    /// Where that scenario ends, if it does.
    duration: Option<TimeUnits>,
    series: AppendFile,
    /// The names of the data files that have been copied.
    copied: Vec<String>,
    columns: Columns,
    samples: Option<SampleWriter>,
    /// The file of paths, and the lines that wait to be written to it.
    paths: Option<(AppendFile, Vec<u8>)>,
    traffic: Option<AppendFile>,
    /// The rows that wait to be written to the series.
    buffer: Vec<u8>,
    scorer: Scorer,
    clock_stability: ClockStability,
    /// Where the scoring can be taken up again, since nobody knows where halfway will be.
    checkpoints: Vec<Checkpoint>,
    /// The rows from one checkpoint to the next. It doubles whenever there are too many.
    stride: u64,
}

impl Recorder {
    /// Begins a record in `out`, which must not hold one, or else in a new folder under `runs/`.
    pub fn create(out: Option<&Path>, scenario: &Scenario) -> Result<Self, RecordError> {
        let folder = match out {
            Some(out) => unused_folder(out)?,
            None => new_folder(Path::new("runs"), &scenario.name)?,
        };
        let traffic = scenario
            .carries_traffic()
            .then(|| AppendFile::create(folder.join(TRAFFIC)));
        let mut recorder = Self {
            traffic: traffic.transpose()?,
            series: AppendFile::create(folder.join(SERIES))?,
            scenario: AppendFile::create(folder.join(SCENARIO))?,
            samples: scenario.nodes[0]
                .record_samples
                .then(|| SampleWriter::create(folder.join(SAMPLES)))
                .transpose()?,
            paths: scenario
                .lists_paths()
                .then(|| AppendFile::create(folder.join(PATHS)))
                .transpose()?
                .map(|file| (file, paths::HEADER.into())),
            duration: scenario.duration.map(|ticks| scenario.clock.time(ticks)),
            folder,
            copied: Vec::new(),
            columns: Columns::of(scenario),
            buffer: Vec::new(),
            scorer: Scorer::new(scenario.tolerance),
            clock_stability: ClockStability::new(scenario),
            checkpoints: Vec::new(),
            stride: FIRST_STRIDE,
        };
        recorder
            .series
            .append((recorder.columns.header() + "\n").as_bytes())?;
        recorder.append_traffic(&traffic::header())?;
        recorder.append_to_scenario(scenario, &scenario.to_toml())?;
        Ok(recorder)
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Says where the live run can be steered. [`Recorder::finish`] takes the note away.
    pub fn write_control_address(&self, address: &str) -> Result<(), RecordError> {
        replace_file(
            &self.folder.join(CONTROL),
            format!("{address}\n").as_bytes(),
        )
    }

    /// The file for the output of `--server`.
    pub fn create_server_log(&self) -> Result<fs::File, RecordError> {
        let path = self.folder.join(SERVER_LOG);
        fs::File::create_new(&path).map_err(|error| RecordError::writing(&path, error))
    }

    /// Adds an event or a fault to the recorded scenario, after any data files that are new.
    pub fn append_to_scenario(
        &mut self,
        scenario: &Scenario,
        toml: &str,
    ) -> Result<(), RecordError> {
        for file in scenario.timeline.files() {
            if !self.copied.contains(&file.name) {
                let path = self.folder.join(&file.name);
                // The folder may be the very one that the file came from.
                let bytes = file.bytes();
                if !fs::read(&path).is_ok_and(|there| there == *bytes) {
                    AppendFile::create(path)?.append(&bytes)?;
                }
                self.copied.push(file.name.clone());
            }
        }
        if self.scenario.length + toml.len() as u64 > MAX_SCENARIO_BYTES {
            let cause = format!(
                "its events and faults pass {} MiB",
                MAX_SCENARIO_BYTES >> 20
            );
            return Err(RecordError::writing(&self.scenario.path, cause));
        }
        self.scenario.append(toml.as_bytes())
    }

    /// How much more the recorded scenario takes of live changes.
    pub fn room_for_changes(&self) -> RecordRoom {
        RecordRoom {
            whole: MAX_BYTES_WITH_CHANGES,
            left: MAX_BYTES_WITH_CHANGES.saturating_sub(self.scenario.length),
        }
    }

    /// Replaces the settings that the recorded scenario begins with.
    pub fn restate(&mut self, old: &str, new: &str) -> Result<(), RecordError> {
        self.scenario.rewrite(|text| text.replacen(old, new, 1))
    }

    /// Adds rows to the series.
    pub fn push(&mut self, rows: &[Row]) -> Result<(), RecordError> {
        for row in rows {
            if self.scorer.rows().is_multiple_of(self.stride) {
                self.checkpoint();
            }
            self.scorer.add(row);
            self.clock_stability.add(row);
            self.columns.write(row, &mut self.buffer);
        }
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Adds ticks to the samples, if the scenario keeps them.
    pub fn push_samples(&mut self, rows: &[[Exchange; 2]]) -> Result<(), RecordError> {
        let Some(samples) = &mut self.samples else {
            return Ok(());
        };
        encode_samples(rows, &mut samples.buffer);
        if samples.buffer.len() >= BUFFER_BYTES {
            samples.flush()
        } else {
            Ok(())
        }
    }

    /// Adds to the lists of paths. They are rarer than rows, and are written with them.
    pub fn push_paths<'a>(&mut self, lists: impl IntoIterator<Item = &'a FoundPaths>) {
        if let Some((_, buffer)) = &mut self.paths {
            lists.into_iter().for_each(|list| list.write(buffer));
        }
    }

    /// Adds rows to `traffic.csv`, if the run carries traffic.
    pub fn push_traffic(&mut self, rows: &[TrafficRow]) -> Result<(), RecordError> {
        self.append_traffic(&rows.iter().map(traffic::line).collect::<String>())
    }

    fn append_traffic(&mut self, lines: &str) -> Result<(), RecordError> {
        self.traffic
            .as_mut()
            .map_or(Ok(()), |file| file.append(lines.as_bytes()))
    }

    fn checkpoint(&mut self) {
        if self.checkpoints.len() == MAX_CHECKPOINTS {
            self.stride *= 2;
            self.checkpoints
                .retain(|checkpoint| checkpoint.totals.rows().is_multiple_of(self.stride));
        }
        let offset = self.series.length + self.buffer.len() as u64;
        self.checkpoints.push(Checkpoint {
            offset,
            totals: self.scorer,
        });
    }

    /// Hands every row so far to the system.
    pub fn flush(&mut self) -> Result<(), RecordError> {
        self.series.append(&self.buffer)?;
        self.buffer.clear();
        if let Some((file, buffer)) = &mut self.paths {
            file.append(buffer)?;
            buffer.clear();
        }
        self.samples.as_mut().map_or(Ok(()), SampleWriter::flush)
    }

    /// Closes the record with the summary that `summarize` makes of the scores.
    ///
    /// If anything cannot be written, the summary that is returned says so, as a failure.
    pub fn finish(mut self, summarize: impl FnOnce(Scores) -> Summary) -> Summary {
        let _ = fs::remove_file(self.folder.join(CONTROL));
        let mut halfway = Scorer::new(TimeUnits::ZERO);
        let scored = self.flush().and(self.find_halfway(&mut halfway));
        let mut summary = summarize(self.scorer.since(&halfway));
        let check = |summary: &mut Summary, result: Result<(), RecordError>| {
            if let Err(error) = result {
                summary.status = Ending::Failed;
                summary.cause.get_or_insert(error.to_string());
            }
        };
        check(&mut summary, scored);
        if let Some(text) = self.clock_stability.to_csv() {
            let path = self.folder.join(CLOCK_STABILITY);
            check(&mut summary, replace_file(&path, text.as_bytes()));
        }
        // A run whose client has ended is complete, wherever its scenario would have gone on to.
        let is_cut_short = self.duration != Some(TimeUnits(summary.simulated_time));
        if is_cut_short && summary.simulated_time > 0.0 {
            let shortened = self.truncate_duration(summary.simulated_time);
            check(&mut summary, shortened);
        }
        let written = replace_file(&self.folder.join(SUMMARY), summary.to_json().as_bytes());
        check(&mut summary, written);
        summary
    }

    /// The scores of a run that goes on, from the last checkpoint before its middle.
    pub fn scores_so_far(&self) -> Scores {
        let halfway = self.checkpoint_before_halfway();
        halfway.map_or_else(Scores::default, |half| self.scorer.since(&half.totals))
    }

    fn checkpoint_before_halfway(&self) -> Option<&Checkpoint> {
        self.checkpoints
            .get((self.scorer.rows() / 2 / self.stride) as usize)
    }

    /// Brings `halfway` to the middle row, or as near as the file can be read.
    fn find_halfway(&self, halfway: &mut Scorer) -> Result<(), RecordError> {
        let half = self.scorer.rows() / 2;
        let Some(&Checkpoint { offset, totals }) = self.checkpoint_before_halfway() else {
            return Ok(());
        };
        *halfway = totals;
        let mut rows = SeriesReader::open(&self.series.path)?;
        rows.seek(totals.rows(), offset)?;
        rows.take((half - totals.rows()) as usize)
            .try_for_each(|row| row.map(|row| halfway.add(&row)))
    }

    /// Ends the recorded scenario where the run ended, so that its replay has the same digest.
    fn truncate_duration(&mut self, time: f64) -> Result<(), RecordError> {
        let ended = format!("\nduration = {time:?} {ENDED_REMARK}, instead of ");
        self.restate("\nduration = ", &ended)
    }
}

fn unused_folder(out: &Path) -> Result<PathBuf, RecordError> {
    let results = [
        SERIES,
        SUMMARY,
        SCENARIO,
        SAMPLES,
        PATHS,
        CLOCK_STABILITY,
        "report.html",
        "sweep.csv",
    ];
    if let Some(name) = results.into_iter().find(|name| out.join(name).exists()) {
        return Err(RecordError(format!(
            "{} already holds a run ({name}), which is never overwritten; choose another --out",
            out.display()
        )));
    }
    fs::create_dir_all(out).map_err(|error| RecordError::writing(out, error))?;
    Ok(out.to_owned())
}

/// A folder named for the time, in UTC, and the scenario. Creating it is what claims it.
fn new_folder(parent: &Path, scenario: &str) -> Result<PathBuf, RecordError> {
    fs::create_dir_all(parent).map_err(|error| RecordError::writing(parent, error))?;
    let plain = |c: char| if c.is_alphanumeric() { c } else { '-' };
    let scenario: String = scenario.chars().take(40).map(plain).collect();
    let name = format!(
        "{}-{scenario}",
        jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S")
    );
    let mut folder = parent.join(&name);
    let mut count = 1;
    while let Err(error) = fs::create_dir(&folder) {
        if error.kind() != ErrorKind::AlreadyExists {
            return Err(RecordError::writing(&folder, error));
        }
        count += 1;
        folder = parent.join(format!("{name}-{count}"));
    }
    Ok(folder)
}
