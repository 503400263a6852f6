//! Which host each line of a log is about, and which lines the `filter` lets through.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::line::Line;
use crate::error::{Result, ask_for, listed, quoted};
use crate::evidence::{Evidence, Labels, Naming};
use crate::{TraceOptions, text};

/// The key of a log's `filter`.
const FILTER_KEY: &str = "host";

/// Past this many addresses, further ones go by their number and not their name.
const MAX_NAMES: usize = 10_000;

/// The host that the `filter` picks.
pub(super) fn wanted(options: &TraceOptions) -> Result<Option<&str>> {
    match &options.table.filter[..] {
        [] => Ok(None),
        [(key, host)] if key.eq_ignore_ascii_case(FILTER_KEY) => Ok(Some(host.trim())),
        _ => {
            let how = "to a name or an address, such as { host = \"192.0.2.1\" }";
            ask_for("filter", how, "a log can be filtered only by its host")
        }
    }
}

/// Whom the replies came from.
pub(super) struct Census {
    /// The host of each reply that the filter admits.
    hosts: Labels,
    /// The address of each such reply. One host may have several, in turn or side by side.
    addresses: Labels,
    /// The host of each other reply.
    rejected: Labels,
}

impl Census {
    pub(super) fn new() -> Self {
        Self {
            hosts: Labels::new(FILTER_KEY, Naming::Series),
            addresses: Labels::new(FILTER_KEY, Naming::Parts),
            rejected: Labels::new(FILTER_KEY, Naming::Series),
        }
    }

    pub(super) fn count(&mut self, host: &str, address: &str, is_admitted: bool) {
        if is_admitted {
            self.hosts.push(host);
            self.addresses.push(address);
        } else {
            self.rejected.push(host);
        }
    }

    fn any_admitted(&self) -> bool {
        !self.hosts.rows.is_empty()
    }

    /// Fails if the `wanted` host never replied.
    pub(super) fn finish(self, wanted: Option<&str>) -> Result<Evidence> {
        if let Some(wanted) = wanted
            && !self.any_admitted()
        {
            let hosts = listed(self.rejected.names.iter().map(|label| quoted(&label.name)));
            let cause = format!(
                "the log has no reply from {}, but from {hosts}",
                quoted(wanted)
            );
            return ask_for("filter", "to one of those", cause);
        }
        let mut labels = vec![self.hosts, self.addresses];
        labels.retain(|labels| labels.names.len() > 1);
        let rows = labels.first().map_or(0, |labels| labels.rows.len());
        // These labels are judged by their order alone.
        let points = vec![Default::default(); rows];
        Ok(Evidence {
            labels,
            points,
            ..Evidence::default()
        })
    }
}

/// A host as one line gives it.
#[derive(Clone, Copy)]
struct HostAddress<'a> {
    address: &'a str,
    name: Option<&'a str>,
}

impl<'a> HostAddress<'a> {
    /// Finds "192.0.2.1", "name (192.0.2.1)" or "name [192.0.2.1]", or else the word before a colon.
    fn in_line(text: &'a str) -> Option<Self> {
        let in_word = |c: char| c.is_ascii_alphanumeric() || ".:-_%".contains(c);
        let words = |text: &'a str| {
            text.split(move |c| !in_word(c))
                .filter(|word| !word.is_empty())
        };
        let is_address = |word: &&str| {
            word.split('%')
                .next()
                .is_some_and(|address| address.parse::<IpAddr>().is_ok())
        };
        let address = words(text)
            .filter(|word| word.contains(['.', ':']))
            .find_map(|word| {
                word.strip_suffix(':')
                    .filter(is_address)
                    .or(Some(word).filter(is_address))
            });
        let Some(address) = address else {
            let word = text.split_once(": ")?.0.rsplit(' ').next()?;
            return word.chars().all(in_word).then_some(Self {
                address: word,
                name: None,
            });
        };
        // Over IPv6, Linux writes "name(canonical name (address))".
        let before = &text[..text::offset(text, address)];
        let name = before
            .split_once(['(', '['])
            .and_then(|(outside, _)| words(outside).next_back());
        Some(Self { address, name })
    }
}

/// Follows the hosts through a log.
pub(super) struct HostFilter<'a> {
    wanted: Option<&'a str>,
    /// The name that a heading gave to each address. One name may have several in turn.
    names: BTreeMap<&'a str, &'a str>,
    /// Whether the lines that name no host, such as time-outs, are about the wanted one.
    is_on_wanted: bool,
    census: Census,
    /// The words before the latest line's numbers. Most lines repeat them.
    latest_words: &'a str,
    /// The host in those words.
    latest_host: Option<HostAddress<'a>>,
}

impl<'a> HostFilter<'a> {
    pub(super) fn new(wanted: Option<&'a str>) -> Self {
        Self {
            wanted,
            names: BTreeMap::new(),
            is_on_wanted: true,
            census: Census::new(),
            latest_words: "",
            latest_host: None,
        }
    }

    fn host_in(&mut self, text: &'a str) -> Option<HostAddress<'a>> {
        let words = text.split_once('=').map_or(text, |(words, _)| words);
        if words != self.latest_words {
            self.latest_words = words;
            self.latest_host = HostAddress::in_line(words);
        }
        self.latest_host
    }

    /// Whether the filter lets this line through.
    pub(super) fn admits(&mut self, line: Line, text: &'a str) -> bool {
        let is_reply = matches!(line, Line::Reply(_));
        // Other lines may name a router that reports an error.
        let host = if is_reply || line == Line::Heading {
            self.host_in(text)
        } else {
            None
        };
        let Some(HostAddress { address, name }) = host else {
            return self.is_on_wanted || line == Line::Heading || text.starts_with("---");
        };
        if let Some(name) = name
            && !is_reply
            && self.names.len() < MAX_NAMES
        {
            self.names.insert(address, name);
        }
        let known = self.names.get(address).copied();
        let is_wanted = self.wanted.is_none_or(|wanted| {
            [Some(address), name, known]
                .iter()
                .flatten()
                .any(|alias| alias.eq_ignore_ascii_case(wanted))
        });
        if is_reply {
            self.census.count(known.unwrap_or(address), "", is_wanted);
        }
        // A broadcast's time-outs are those of every responder.
        self.is_on_wanted =
            is_wanted || (is_reply && self.is_on_wanted && self.census.any_admitted());
        is_wanted || !is_reply
    }

    pub(super) fn finish(self) -> Result<Evidence> {
        self.census.finish(self.wanted)
    }
}
