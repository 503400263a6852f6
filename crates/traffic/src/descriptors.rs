//! Shares the process's descriptors among the ports' flows and connections.

use std::fmt;

/// The most UDP flows. Each takes one descriptor.
const MAX_FLOWS: usize = 4096;

/// The most TCP connections. Each takes two.
const MAX_CONNECTIONS: usize = 1024;

/// What is left to the record, the participants and as many clients as the API admits.
const RESERVED: usize = 192;

/// A run takes 33 of its own, so under a low limit this leaves room for a few of the API's clients.
const MIN_RESERVED: usize = 48;

/// The limit that the proxy asks for. It is enough for the ports and for `--forward` together.
const WANTED_LIMIT: usize = 2 * (MAX_FLOWS + 2 * MAX_CONNECTIONS) + RESERVED;

/// How many flows and connections the ports may have under a limit on descriptors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowBounds {
    limit: usize,
    /// Nothing, if there is no UDP port.
    pub(crate) flows: Option<usize>,
    /// Nothing, if there is no TCP port.
    pub(crate) connections: Option<usize>,
}

impl FlowBounds {
    /// The bounds for so many ports of each protocol, after asking the system for a higher limit.
    pub(crate) fn for_ports(udp: usize, tcp: usize) -> Self {
        Self::under(raise_limit(), udp, tcp)
    }

    fn under(limit: usize, udp: usize, tcp: usize) -> Self {
        let reserved = (limit / 2).clamp(MIN_RESERVED, RESERVED);
        let free = limit.saturating_sub(reserved + udp + tcp);
        let for_tcp = if udp > 0 { free / 2 } else { free };
        let connections = (tcp > 0).then(|| MAX_CONNECTIONS.min(for_tcp / 2));
        let for_udp = free - 2 * connections.unwrap_or(0);
        Self {
            limit,
            flows: (udp > 0).then(|| MAX_FLOWS.min(for_udp)),
            connections,
        }
    }

    /// Whether the limit leaves less than the usual bounds, which is worth a warning.
    pub fn are_lowered(&self) -> bool {
        self.flows.is_some_and(|flows| flows < MAX_FLOWS)
            || self.connections.is_some_and(|most| most < MAX_CONNECTIONS)
    }

    /// Whether some port could carry nothing at all.
    pub(crate) fn leave_no_room(&self) -> bool {
        self.flows == Some(0) || self.connections == Some(0)
    }
}

/// What the limit leaves, and the remedy.
impl fmt::Display for FlowBounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flows = self.flows.map(|most| format!("{most} UDP flows"));
        let connections = self
            .connections
            .map(|most| format!("{most} TCP connections"));
        let parts: Vec<_> = flows.into_iter().chain(connections).collect();
        write!(
            f,
            "a limit of {} open files leaves room for {}; raise it with `ulimit -n {WANTED_LIMIT}`",
            self.limit,
            parts.join(" and ")
        )
    }
}

/// Returns how many descriptors the process may now have.
#[cfg(unix)]
fn raise_limit() -> usize {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let wanted = WANTED_LIMIT as u64;
    let Rlimit { current, maximum } = getrlimit(Nofile);
    if current.is_some_and(|current| current < wanted) {
        // A refusal only lowers the bounds.
        let current = Some(maximum.map_or(wanted, |most| most.min(wanted)));
        let _ = setrlimit(Nofile, Rlimit { current, maximum });
    }
    getrlimit(Nofile)
        .current
        .and_then(|limit| limit.try_into().ok())
        .unwrap_or(usize::MAX)
}

#[cfg(not(unix))]
fn raise_limit() -> usize {
    usize::MAX
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_lowered_bound_is_named_with_its_remedy() {
        assert!(!FlowBounds::under(WANTED_LIMIT, 4, 4).are_lowered());
        assert!(!FlowBounds::under(4096, 0, 1).are_lowered());
        let bounds = FlowBounds::under(128, 1, 1);
        assert!(bounds.are_lowered() && !bounds.leave_no_room());
        assert_eq!(
            bounds.to_string(),
            "a limit of 128 open files leaves room for 32 UDP flows and 15 TCP connections; raise \
             it with `ulimit -n 12480`"
        );
        assert!(FlowBounds::under(50, 0, 1).leave_no_room());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_bounds_fit_within_the_limit(limit in 0..20_000_usize, udp in 0..4_usize, tcp in 0..4_usize) {
            let bounds = FlowBounds::under(limit, udp, tcp);
            let taken = bounds.flows.unwrap_or(0) + 2 * bounds.connections.unwrap_or(0);
            prop_assert!(taken <= limit.saturating_sub(MIN_RESERVED + udp + tcp));
        }
    }
}
