//! Says what a file is, when it is nothing that can be read.

use crate::{InputError, text};

const READABLE: &str = "give a table (CSV, aligned or JSON), or the output of ping, fping, \
                        Test-Connection or irtt -o";

/// Fails for a binary file that is known by its first bytes.
pub(crate) fn refuse_binary(bytes: &[u8]) -> Result<(), InputError> {
    const SIGNATURES: [(&[u8], &str); 12] = [
        (b"PK\x03\x04", "a workbook or a zip archive"),
        (b"\xd0\xcf\x11\xe0", "a workbook"),
        (b"\x1f\x8b", "compressed with gzip twice"),
        (b"\xfd7zXZ\0", "compressed with xz"),
        (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (b"BZh91AY&SY", "compressed with bzip2"),
        (b"7z\xbc\xaf", "a 7-Zip archive"),
        (b"\xd4\xc3\xb2\xa1", "a packet capture"),
        (b"\x4d\x3c\xb2\xa1", "a packet capture"),
        (b"SQLite format 3\0", "a database"),
        (b"PAR1\x15", "a Parquet table"),
        (b"\x93NUMPY", "a NumPy array"),
    ];
    match SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        Some((_, kind)) => {
            Err(InputError::new(format!("the file is {kind}"), "unpack it or save it as CSV"))
        }
        None => Ok(()),
    }
}

/// The error for text that may pass for a table, but is known to be something else.
pub(crate) fn other_form(text: &str) -> Option<InputError> {
    /// Enough for a prompt and a banner.
    const HEAD_LINES: usize = 10;
    const MARKS: [(&str, &str); 8] = [
        ("traceroute to ", "traceroute's list of hops"),
        ("Tracing route to ", "tracert's list of hops"),
        ("Loss%   Snt", "mtr's list of hops"),
        ("[ ID] Interval", "iperf's report of throughput"),
        ("xmt/rcv/%loss", "fping's totals, without the single probes that -C or -D prints"),
        (" rd=", "irtt's screen output, not the JSON that its -o writes"),
        ("<?xml", "XML"),
        ("<html", "a web page"),
    ];
    let head = || text::lines(text).take(HEAD_LINES).map(|(_, line)| line);
    let is_binary = || head().any(|line| line.contains(|c| matches!(c, '\x01'..='\x06')));
    let marked = MARKS.iter().find(|(mark, _)| head().any(|line| line.contains(mark)));
    let kind = marked.map(|(_, kind)| *kind).or_else(|| is_binary().then_some("binary"))?;
    Some(InputError::new(
        format!("the file is of an unknown form: it seems to be {kind}"),
        READABLE,
    ))
}

pub(crate) fn unknown(why: &str) -> InputError {
    InputError::new(format!("the file is of an unknown form: {why}"), READABLE)
}
