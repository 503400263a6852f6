//! `queue`: a limit in packets, bytes or time, or a discipline that has one.

use std::time::Duration;

use chaoslink_model::{Clock, Form, Profile, Quantity, Setting};
use chaoslink_packets::{CodelSettings, Discipline, LimitUnit, QueueInForce, QueueSettings};
use toml::Value;

use super::{
    context::Context,
    fields::{Fields, is_word},
    keys, profile,
    time::PhysicalTime,
};
use crate::{
    error::{Checked, suggest},
    format_number, format_time,
};

/// As in netem. It is no declared default, since those are written into every record.
const DEFAULT_PACKETS: f64 = 1000.0;

// The two times are those of RFC 8289. The hosts always offer ECN, so `ecn` alone decides on it.
const TARGET: Setting = Setting::of("target", Quantity::Time).positive().or("5ms");
const INTERVAL: Setting = Setting::of("interval", Quantity::Time)
    .positive()
    .or("100ms");
const ECN: Setting = Setting::new("ecn", Form::Flag).or("false");
const LIMIT: &str = "limit";

/// The longest target or interval. CoDel is for round trips, and none is as long.
const MAX_CODEL_TIME: Duration = Duration::from_secs(3600);

/// Makes a discipline of the keys in its table.
type DisciplineOf = fn(CodelSettings) -> Discipline;

const DISCIPLINES: [(&str, DisciplineOf); 2] = [
    ("codel", Discipline::Codel),
    ("fq-codel", Discipline::FqCodel),
];

/// What a direction's `queue` sets.
pub(crate) struct QueueValues {
    pub(crate) limit: Profile,
    pub(crate) settings: QueueSettings,
}

/// Reads the key that `setting` declares.
pub(crate) fn read(
    fields: &mut Fields,
    setting: &Setting,
    context: &mut Context,
) -> Checked<QueueValues> {
    refuse_lost_discipline(fields, setting.key)?;
    let kind = fields
        .table
        .get(setting.key)
        .and_then(|queue| queue.get("kind"));
    if !kind.is_some_and(names_discipline) {
        return read_limit(fields, setting, Discipline::DropTail, context).map_err(|problem| {
            problem.hint("a queue is packets like 100, bytes like \"64kB\", a time like \"50ms\", \"codel\" or \"fq-codel\"")
        });
    }
    let table = &mut fields.section(setting.key)?;
    table.allow(&keys::of("codel"))?;
    let discipline_of = table.choice("kind", &DISCIPLINES)?;
    let discipline = discipline_of(CodelSettings {
        target: codel_time(table, &TARGET, context)?,
        interval: codel_time(table, &INTERVAL, context)?,
        ecn: table.flag(&ECN)?,
    });
    let limit = Setting {
        key: LIMIT,
        ..*setting
    };
    read_limit(table, &limit, discipline, context)
}

/// Refuses what was meant for a discipline, but would be read as a bad size or profile.
fn refuse_lost_discipline(fields: &Fields, key: &str) -> Checked<()> {
    let names = DISCIPLINES.map(|(name, _)| name);
    let cause = match fields.table.get(key) {
        Some(Value::String(word)) if word.starts_with(char::is_alphabetic) => {
            format!("{word:?} is no discipline; {}", suggest(word, &names))
        }
        Some(Value::Table(table))
            if !table.contains_key("kind")
                && keys::of("codel").iter().any(|&key| table.contains_key(key)) =>
        {
            "only a discipline has this key; also set `kind` to \"codel\" or \"fq-codel\""
                .to_owned()
        }
        _ => return Ok(()),
    };
    Err(fields.problem(key, cause))
}

/// A queue in one word that the key takes: its discipline if it has one, and else its limit.
pub fn format_queue(queue: QueueInForce, clock: Clock) -> String {
    let limit = queue.limit;
    match (queue.settings.discipline, queue.settings.unit) {
        (Discipline::Codel(_), _) => "codel".to_owned(),
        (Discipline::FqCodel(_), _) => "fq-codel".to_owned(),
        (Discipline::DropTail, LimitUnit::Packets) => limit.ceil().to_string(),
        (Discipline::DropTail, LimitUnit::Bytes) => format_number(limit / 1e3, 4) + "kB",
        (Discipline::DropTail, LimitUnit::Time) => format_time(clock.unit * limit, 4),
    }
}

/// Whether `value` is the name of a discipline.
pub(crate) fn names_discipline(value: &Value) -> bool {
    DISCIPLINES.iter().any(|(name, _)| is_word(value, name))
}

/// What the limit counts, if `queue` is the key's value.
pub(crate) fn unit_of(queue: Option<&Value>) -> LimitUnit {
    match queue {
        Some(Value::String(text)) if PhysicalTime::parse(text).is_ok() => LimitUnit::Time,
        Some(Value::String(_)) => LimitUnit::Bytes,
        // A discipline has the unit of its limit, and a profile that of its first value.
        Some(Value::Table(table)) => {
            let first_point = || table.get("points")?.get(0)?.get(1);
            let named = [LIMIT, "value", "mean", "rms"]
                .into_iter()
                .find_map(|key| table.get(key));
            unit_of(named.or_else(first_point))
        }
        _ => LimitUnit::Packets,
    }
}

fn read_limit(
    fields: &mut Fields,
    in_packets: &Setting,
    discipline: Discipline,
    context: &mut Context,
) -> Checked<QueueValues> {
    let key = in_packets.key;
    let unit = unit_of(fields.table.get(key));
    let setting = match unit {
        LimitUnit::Packets => *in_packets,
        LimitUnit::Bytes => Setting::of(key, Quantity::Size).within(1.0, Setting::LARGEST),
        LimitUnit::Time => Setting::of(key, Quantity::Time).positive(),
    };
    let limit = if fields.has(key) {
        profile::read(fields, &setting, context)?
    } else {
        Profile::Constant(DEFAULT_PACKETS)
    };
    Ok(QueueValues {
        limit,
        settings: QueueSettings { discipline, unit },
    })
}

fn codel_time(table: &mut Fields, setting: &Setting, context: &Context) -> Checked<Duration> {
    let seconds = context.clock.seconds(table.time(setting)?);
    let time = Duration::try_from_secs_f64(seconds.0).ok();
    time.filter(|time| (Duration::from_micros(1)..=MAX_CODEL_TIME).contains(time))
        .ok_or_else(|| table.problem(setting.key, "it must be from 1us to 1h"))
}
