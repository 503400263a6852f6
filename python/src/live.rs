//! Steering a live run, and joining one.

use std::{path::PathBuf, time::Duration};

use chaoslink::{Join, internal::run_until};
use chaoslink_control::Client;
use chaoslink_net::Token;
use chaoslink_orchestrator::Action;
use chaoslink_scenario::Request;
use pyo3::prelude::*;
use serde_json::json;

use crate::{
    error, interruptible,
    node::{HOST, Methods},
};

/// How long a run on this host may take to answer.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Sends one request, and returns the answer as JSON. Only `set` takes `changes`.
#[pyfunction]
pub(crate) fn steer(
    py: Python<'_>,
    address: &str,
    token_file: Option<PathBuf>,
    action: &str,
    changes: Vec<String>,
) -> PyResult<String> {
    py.detach(|| {
        let token = token_file
            .as_deref()
            .map(Token::read)
            .transpose()
            .map_err(error)?;
        let client = Client {
            address: address.parse().map_err(error)?,
            token,
            timeout: TIMEOUT,
        };
        let action = match action {
            "set" => {
                let request = Request::parse(changes.iter().map(String::as_str)).map_err(error)?;
                return Ok(json!(client.set(&request).map_err(error)?).to_string());
            }
            "pause" => Action::Pause,
            "resume" => Action::Resume,
            _ => Action::Status,
        };
        Ok(json!(client.act(action).map_err(error)?).to_string())
    })
}

/// Takes a seat in a run until it ends.
#[pyfunction]
pub(crate) fn join(
    py: Python<'_>,
    address: String,
    id: u8,
    node: Methods,
    token_file: Option<PathBuf>,
    wait: f64,
) -> PyResult<()> {
    let wait = Duration::try_from_secs_f64(wait).map_err(|it| error(format!("wait: {it}")))?;
    let join = token_file
        .into_iter()
        .fold(Join::new(address, id).wait(wait), Join::token_file);
    interruptible(py, |stop| {
        run_until(join, Box::new(node), HOST, stop).map_err(error)
    })
}
