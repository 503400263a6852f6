//! The words that dates are written with.

/// The months in English, and as `date` writes them in German, French, Spanish, Italian,
/// Portuguese and Dutch.
pub(super) const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "janvier", "enero", "gennaio"],
    &["february", "februar", "février", "fevereiro"],
    &["march", "märz", "mars", "mrz", "mrt"],
    &["april", "avril", "abril"],
    &["may", "mai", "maggio", "mei"],
    &["june", "juni", "juin", "giugno"],
    &["july", "juli", "juillet", "luglio"],
    &["august", "août", "agosto"],
    &["september", "settembre"],
    &["october", "oktober", "ottobre", "outubro"],
    &["november"],
    &["december", "dezember", "décembre", "dicembre"],
];

/// The weekdays in the same languages. They are only skipped, so their order means nothing.
#[rustfmt::skip]
pub(super) const WEEKDAYS: &[&str] = &[
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "di", "mi", "do",
    "so", "lun", "mar", "mer", "jeu", "ven", "sam", "dim", "mié", "jue", "vie", "sáb", "dom", "gio",
    "sab", "seg", "ter", "qua", "qui", "sex", "wo", "vr", "za", "zo",
];

/// The morning and the afternoon, as Windows writes them in English, Spanish and East Asia.
pub(super) const HALF_DAYS: [&[&str]; 2] = [
    &["am", "a.m.", "a. m.", "上午", "午前", "오전"],
    &["pm", "p.m.", "p. m.", "下午", "午後", "오후"],
];

/// Zones as `date` abbreviates them, and their hours east of UTC. Those without hours mean several.
#[rustfmt::skip]
pub(super) const ZONES: [(&str, Option<f64>); 27] = [
    ("WET", Some(0.0)), ("WEST", Some(1.0)), ("BST", Some(1.0)), ("CET", Some(1.0)),
    ("CEST", Some(2.0)), ("MEZ", Some(1.0)), ("MESZ", Some(2.0)), ("EET", Some(2.0)),
    ("EEST", Some(3.0)), ("MSK", Some(3.0)), ("HKT", Some(8.0)), ("JST", Some(9.0)),
    ("KST", Some(9.0)), ("AEST", Some(10.0)), ("AEDT", Some(11.0)), ("NZST", Some(12.0)),
    ("NZDT", Some(13.0)), ("EST", Some(-5.0)), ("EDT", Some(-4.0)), ("MST", Some(-7.0)),
    ("MDT", Some(-6.0)), ("PST", Some(-8.0)), ("PDT", Some(-7.0)), ("HST", Some(-10.0)),
    ("CST", None), ("CDT", None), ("IST", None),
];
