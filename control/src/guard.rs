//! Who may use the API.

use std::net::IpAddr;

use axum::http::{HeaderMap, HeaderName, StatusCode, header, uri::Authority};
use chaoslink_net::Token;

use crate::refusal::Refusal;

pub(crate) enum Guard {
    /// Only this host can connect, but a web page in its browser could, by a name that is rebound
    /// to loopback. Such a page gives itself away by its `Host`.
    Loopback,
    /// Others know this host by names that it cannot list, and the token is what a page lacks.
    Token(Token),
}

impl Guard {
    /// Refuses whatever another site's page made a browser send.
    pub(crate) fn check_source(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let forbid = |cause: &str| Err(Refusal(StatusCode::FORBIDDEN, cause.to_owned()));
        let host = text(headers, header::HOST);
        if matches!(self, Self::Loopback) && !is_loopback(host) {
            return forbid("the Host header is foreign; call this run 127.0.0.1 or localhost");
        }
        let origin = text(headers, header::ORIGIN).split_once("://");
        let is_own = origin.is_some_and(|(_, origin)| origin.eq_ignore_ascii_case(host));
        if headers.contains_key(header::ORIGIN) && !is_own {
            return forbid("the Origin header is foreign; only the run's own page may call it");
        }
        Ok(())
    }

    pub(crate) fn check_token(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let Self::Token(token) = self else { return Ok(()) };
        let credentials = text(headers, header::AUTHORIZATION).split_once(' ');
        let cause = match credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, given)) if token.matches(given.trim()) => return Ok(()),
            Some(_) => "the token is wrong; use the one in the run's --token-file",
            None => "this run needs its token; give --token-file, or `Authorization: Bearer TOKEN`",
        };
        Err(Refusal(StatusCode::UNAUTHORIZED, cause.to_owned()))
    }
}

fn text(headers: &HeaderMap, name: HeaderName) -> &str {
    headers.get(name).and_then(|value| str::from_utf8(value.as_bytes()).ok()).unwrap_or_default()
}

/// Any port will do, since a tunnel has its own.
fn is_loopback(host: &str) -> bool {
    host.parse().is_ok_and(|authority: Authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
    })
}
