//! A scenario that is still being put together.

use std::{
    io::{self, IsTerminal},
    path::{Path, PathBuf},
};

use toml::Value;

use crate::{
    BuiltIn, ScenarioError,
    assignment::{self, Document, Entry},
    error::Location,
    files::{self, Files},
    keys::{ESTIMATOR, EXTERNAL, NODES, SPEED, STEP, TIME_UNIT},
    tree::Tree,
};

pub(crate) const TRACE_FLAG: &str = "--trace";

/// The path that stands for `-`. It is never opened, and gives the copy in a record its name.
const STDIN: &str = "/dev/stdin";

/// Settings that have been parsed and can still be overridden. Nothing is checked yet.
#[derive(Clone, Debug)]
pub struct Draft {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    pub(crate) tree: Tree,
    pub(crate) events: Vec<Entry>,
    pub(crate) faults: Vec<Entry>,
    pub(crate) files: Files,
}

impl Draft {
    /// What a command's scenario, `--trace` and `--set`s say. Without the first two, the demo.
    pub fn from_arguments(
        scenario: Option<&Path>,
        trace: Option<&Path>,
        overrides: &[String],
    ) -> Result<Self, ScenarioError> {
        let mut draft = match (scenario, trace) {
            (None, None) => Self::open(Path::new("demo"))?,
            (None, Some(trace)) => Self::from_trace(trace)?,
            (Some(scenario), None) => Self::open(scenario)?,
            (Some(scenario), Some(trace)) => Self::open(scenario)?.with_trace(trace)?,
        };
        for assignment in overrides {
            draft.set("--set", assignment)?;
        }
        Ok(draft)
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
        let text = files::read_scenario(path).map_err(fail)?;
        let mut draft = Self::parse(&text, &shown, path.parent().unwrap_or(Path::new(".")))?;
        let whole = std::path::absolute(path)
            .ok()
            .filter(|it| it.ends_with("scenario.toml"));
        draft.files.record = whole.and_then(|it| Some(it.parent()?.to_owned()));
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
            chaoslink_inputs::load_stream(io::stdin()).map(|it| self.files.keep(&path, it))
        } else if file
            .metadata()
            .is_ok_and(|it| !it.is_file() && !it.is_dir())
        {
            chaoslink_inputs::load(file).map(|it| self.files.keep(&path, it))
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

    pub(crate) fn has_estimator(&self) -> bool {
        let nodes = NODES.map(|node| self.tree.root.get(node));
        nodes
            .into_iter()
            .flatten()
            .any(|node| node.get(ESTIMATOR.key).is_some())
    }

    /// Whether nothing has set the speed.
    pub fn has_default_speed(&self) -> bool {
        !self.tree.root.contains_key(SPEED.key)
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
        self.events.retain_mut(|Entry { assignments, .. }| {
            let written = assignments.len();
            assignments.retain(|it| it.key[0] != "speed");
            assignments.len() == written || assignments.iter().any(|it| it.key.len() > 1)
        });
        self.set(flag, &format!("speed={speed}"))
    }
}
