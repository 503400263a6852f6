//! A scenario that is still being put together.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use chaoslink_model::Setting;
use toml::Value;

use crate::{
    BuiltIn, Scenario, ScenarioError, ValueError,
    advice::{estimator, traffic},
    data::files::Files,
    error::Location,
    language::{
        assignment,
        document::Document,
        entry::ArrayEntry,
        event::is_timing,
        fields::is_word,
        keys::{ESTIMATOR, EXTERNAL, NODES, SPEED, STEP, TIME_UNIT},
        tree::Tree,
    },
    plan::Plan,
    record_end,
};

pub(crate) const TRACE_FLAG: &str = "--trace";

/// The path that stands for `-`. It is never opened, and gives the copy in a record its name.
const STDIN: &str = "/dev/stdin";

/// The longest scenario file. Longer data belongs in a trace.
const MAX_SCENARIO_BYTES: u64 = 64 << 20;

/// What the link carries, which decides how a scenario is planned and what it may ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Only the nodes' signal.
    Signal,
    /// Real traffic too, so the run keeps to the wall clock.
    Traffic,
}

/// Settings that have been parsed and can still be overridden. Nothing is checked yet.
#[derive(Clone, Debug)]
pub struct Draft {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    pub(crate) tree: Tree,
    pub(crate) events: Vec<ArrayEntry>,
    pub(crate) faults: Vec<ArrayEntry>,
    pub(crate) files: Files,
    pub(crate) mode: Mode,
    /// What the mode picks by itself, before any data file is read.
    pub(crate) mode_plan: Plan,
}

impl Draft {
    /// What a command's scenario, `--trace` and `--set`s say.
    ///
    /// Without the first two, it is the demo, or for traffic a plain link without an end.
    pub fn from_arguments(
        mode: Mode,
        scenario: Option<&Path>,
        trace: Option<&Path>,
        overrides: &[String],
    ) -> Result<Self, ScenarioError> {
        let mut draft = match (scenario, trace, mode) {
            (None, None, Mode::Signal) => Self::open(Path::new("demo"))?,
            (None, None, Mode::Traffic) => Self::parse("", "traffic", Path::new("."))?,
            (None, Some(trace), _) => Self::from_trace(trace)?,
            (Some(scenario), None, _) => Self::open(scenario)?,
            (Some(scenario), Some(trace), _) => Self::open(scenario)?.with_trace(trace)?,
        };
        let apply_overrides = |draft: &mut Self| {
            overrides
                .iter()
                .try_for_each(|assignment| draft.set("--set", assignment).map(drop))
        };
        if mode == Mode::Signal {
            apply_overrides(&mut draft)?;
            return Ok(draft);
        }

        // This goes by the file alone. A bare time in an override counts in the unit that is picked.
        let given = traffic::Given {
            scenario: scenario.is_some(),
            trace: trace.is_some(),
            own_time_scale: draft.has_own_time_scale(),
        };
        draft.mode = mode;
        draft.files.reserved_names =
            &["traffic.csv", "packets.csv", "packets.pcapng", "server.log"];
        draft.fix_speed("--udp or --tcp", "1")?;
        apply_overrides(&mut draft)?;
        draft.mode_plan = traffic::plan(&draft, given);
        Ok(draft)
    }

    /// Plans what was left open, checks everything, reads the data files and fills in the defaults.
    pub fn resolve(self) -> Result<Scenario, ScenarioError> {
        estimator::plan_and_check(&self)
    }

    /// Marks the seats that users' nodes will take.
    pub fn with_external(mut self, seats: [bool; 2]) -> Result<Self, ScenarioError> {
        for (node, _) in NODES
            .into_iter()
            .zip(seats)
            .filter(|&(_, is_taken)| is_taken)
        {
            self.set_value(node, &format!("{node}.{}", EXTERNAL.key), true)?;
        }
        Ok(self)
    }

    /// Opens a scenario file, the one in a run's folder, or else the built-in of that name.
    pub fn open(source: &Path) -> Result<Self, ScenarioError> {
        let recorded = source.join("scenario.toml");
        let path = if recorded.is_file() {
            &recorded
        } else {
            source
        };
        let shown = path.display().to_string();
        let fail = |cause: String| ScenarioError::new(&Location::named(&shown), "", cause);
        if !path.exists() || path.is_dir() {
            let looks_like_a_path = shown.contains(['/', '\\', '.']) || path.is_dir();
            return match BuiltIn::named(&shown) {
                Ok(built_in) => Self::parse(built_in.text, built_in.name, Path::new(".")),
                Err(_) if looks_like_a_path => Err(fail(
                    "there is no such scenario file; check the path".into(),
                )),
                Err(cause) => Err(fail(format!("there is no such file, and {cause}"))),
            };
        }
        let text = read_scenario(path).map_err(|error| fail(error.to_string()))?;
        let mut draft = Self::parse(&text, &shown, path.parent().unwrap_or(Path::new(".")))?;
        if let Ok(whole) = std::path::absolute(path)
            && whole.ends_with("scenario.toml")
        {
            draft.files.record = whole.parent().map(Path::to_owned);
            if let Some(end) = whole
                .parent()
                .and_then(|folder| record_end::find(folder, &text))
            {
                draft.end_with_record(end)?;
            }
        }
        let name = source
            .file_stem()
            .map_or(shown, |stem| stem.to_string_lossy().into_owned());
        Ok(Self { name, ..draft })
    }

    /// Parses `text`, which is called `name` in messages and takes its paths from `folder`.
    pub fn parse(text: &str, name: &str, folder: &Path) -> Result<Self, ScenarioError> {
        let Document {
            settings,
            events,
            faults,
        } = Document::parse(text, name, folder)?;
        let mut tree = Tree::new(Location::named(name));
        tree.apply(&settings);
        Ok(Self {
            name: name.to_owned(),
            folder: folder.to_owned(),
            tree,
            events,
            faults,
            files: Files::default(),
            mode: Mode::Signal,
            mode_plan: Plan::default(),
        })
    }

    /// An otherwise empty scenario that [has the trace](Draft::with_trace) in `file`.
    pub fn from_trace(file: &Path) -> Result<Self, ScenarioError> {
        let mut draft = Self::parse("", TRACE_FLAG, Path::new("."))?;
        let named = if file == "-" { Path::new(STDIN) } else { file };
        draft.name = named
            .file_stem()
            .unwrap_or(named.as_os_str())
            .to_string_lossy()
            .into_owned();
        draft.with_trace(file)
    }

    /// Replaces the delay by the trace in `file`, which picks `time_unit` and `step` if they are
    /// not set. It picks when the draft is resolved, so [`Draft::set`] can still say how to read it.
    ///
    /// The file `-` is the standard input.
    pub fn with_trace(mut self, file: &Path) -> Result<Self, ScenarioError> {
        for key in [TIME_UNIT.key, STEP.key] {
            if !self.tree.root.contains_key(key) {
                self.set_value(TRACE_FLAG, key, "auto")?;
            }
        }
        let file = self.drain_pipe(file)?;
        // The number clears away the keys of any other trace.
        self.set_value(TRACE_FLAG, "channel.delay", 0)?
            .set_value(TRACE_FLAG, "channel.delay.kind", "trace")?
            .set_value(TRACE_FLAG, "channel.delay.file", file)?;
        Ok(self)
    }

    /// Returns the path of `file`, after reading it if it is a pipe: a pipe gives its bytes only
    /// once, and a sweep resolves its draft many times.
    fn drain_pipe(&mut self, file: &Path) -> Result<String, ScenarioError> {
        let fail = |cause: String| ScenarioError::new(&Location::named(TRACE_FLAG), "", cause);
        let is_stdin = file == "-";
        let named = if is_stdin { Path::new(STDIN) } else { file };
        let path = std::path::absolute(named).unwrap_or_else(|_| named.to_owned());
        let path = path.to_string_lossy().into_owned();
        if is_stdin && io::stdin().is_terminal() {
            return Err(fail(
                "`-` reads a pipe, as in `ping -c 60 HOST | chaoslink …`".into(),
            ));
        }
        let read = if is_stdin {
            chaoslink_inputs::load_stream(io::stdin()).map(|bytes| self.files.keep(&path, bytes))
        } else if file
            .metadata()
            .is_ok_and(|found| !found.is_file() && !found.is_dir())
        {
            chaoslink_inputs::load(file).map(|bytes| self.files.keep(&path, bytes))
        } else {
            return Ok(path);
        };
        read.map_err(|error| fail(format!("{path}: {error}")))
            .map(|_| path)
    }

    /// Whether the user left the estimator, the time unit and the step to `--trace`.
    pub(crate) fn leaves_estimator_to_trace(&self) -> bool {
        [TIME_UNIT.key, STEP.key]
            .into_iter()
            .all(|key| self.tree.was_set_at(key, &Location::named(TRACE_FLAG)))
            && !self.has_estimator()
    }

    /// Whether the user has named an estimator, or set one of its gains, for either node.
    pub(crate) fn has_estimator(&self) -> bool {
        let nodes = NODES.map(|node| self.tree.root.get(node));
        nodes
            .into_iter()
            .flatten()
            .any(|node| node.get(ESTIMATOR.key).is_some())
    }

    /// Whether the user has set this top-level key.
    pub(crate) fn has(&self, setting: &Setting) -> bool {
        self.tree.root.contains_key(setting.key)
    }

    /// Whether the user has set this top-level key to `"auto"`.
    pub(crate) fn is_auto(&self, setting: &Setting) -> bool {
        self.tree
            .root
            .get(setting.key)
            .is_some_and(|value| is_word(value, "auto"))
    }

    /// Whether the scenario counts on its clock, so that another would change what it means.
    pub(crate) fn has_own_time_scale(&self) -> bool {
        self.has(&STEP) || self.has_bare_times()
    }

    /// Whether nothing has set the speed.
    pub fn has_default_speed(&self) -> bool {
        !self.has(&SPEED)
    }

    /// Applies `KEY=VALUE`. Messages about it name `flag` as its place.
    pub fn set(&mut self, flag: &str, assignment: &str) -> Result<&mut Self, ScenarioError> {
        let (key, value) = assignment::split(assignment, &Location::named(flag))?;
        self.set_value(flag, &key, value)
    }

    /// Sets a dotted key. Messages about it name `flag` as its place.
    pub fn set_value(
        &mut self,
        flag: &str,
        key: &str,
        value: impl Into<Value>,
    ) -> Result<&mut Self, ScenarioError> {
        self.tree.apply(&assignment::flatten(
            key,
            value.into(),
            &Location::named(flag),
        )?);
        Ok(self)
    }

    /// Sets the speed for the whole run, in place of any that its events would set.
    pub fn fix_speed(&mut self, flag: &str, speed: &str) -> Result<&mut Self, ScenarioError> {
        self.events.retain_mut(|event| {
            let mut assignments = event.assignments();
            let written = assignments.len();
            assignments.retain(|assignment| assignment.key[0] != SPEED.key);
            if assignments.len() == written {
                return true;
            }
            *event = ArrayEntry::new(&assignments, event.location.clone());
            // An event that set nothing but the speed goes altogether.
            !assignments.iter().all(is_timing)
        });
        self.set(flag, &format!("speed={speed}"))
    }
}

/// The text of a scenario file.
fn read_scenario(path: &Path) -> Result<String, ValueError> {
    let unreadable = |error: io::Error| format!("it cannot be read: {error}");
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(unreadable)?;
    file.take(MAX_SCENARIO_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_SCENARIO_BYTES {
        let mebibytes = MAX_SCENARIO_BYTES >> 20;
        return Err(
            format!("a scenario may have at most {mebibytes} MiB; put data in a trace").into(),
        );
    }
    Ok(chaoslink_inputs::decode(&bytes).into_owned())
}
