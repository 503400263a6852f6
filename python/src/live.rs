//! Steering a live run, and joining one.

use std::{path::PathBuf, time::Duration};

use chaoslink::{Join, internal::run_until};
use chaoslink_control::Client;
use chaoslink_net::Token;
use chaoslink_orchestrator::ControlAction;
use chaoslink_scenario::Request;
use pyo3::prelude::*;
use serde_json::json;

use crate::{
    error, interruptible,
    node::{NodeMethods, PYTHON_HOST},
};

/// How long a run on this host may take to answer.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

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
            timeout: ANSWER_TIMEOUT,
        };
        let action = match action {
            "set" => {
                let request = Request::parse(changes.iter().map(String::as_str)).map_err(error)?;
                return Ok(json!(client.set(&request).map_err(error)?).to_string());
            }
            "pause" => ControlAction::Pause,
            "resume" => ControlAction::Resume,
            _ => ControlAction::Status,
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
    node: NodeMethods,
    token_file: Option<PathBuf>,
    wait: f64,
) -> PyResult<()> {
    let wait =
        Duration::try_from_secs_f64(wait).map_err(|cause| error(format!("wait: {cause}")))?;
    let mut join = Join::new(address, id).wait(wait);
    if let Some(path) = token_file {
        join = join.token_file(path);
    }
    interruptible(py, |stop| {
        run_until(join, Box::new(node), PYTHON_HOST, stop).map_err(error)
    })
}
