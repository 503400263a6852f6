//! Calls a run's API, one request at a time.

use std::{error::Error, time::Duration};

use axum::{
    body::{Body, Bytes},
    http::{Method, StatusCode, header},
};
use chaoslink_net::{HostPort, Token};
use chaoslink_orchestrator::{Accepted, ControlAction, Status};
use chaoslink_scenario::Request;
use hyper_util::rt::TokioIo;
use serde::de::DeserializeOwned;

use crate::{api, error::ErrorBody};

/// The largest answer that is read. It is far more than a run ever answers.
const MAX_ANSWER_BYTES: usize = 4 << 20;

/// Why a request came to nothing.
#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    /// The request or the token is bad input. The run is untouched.
    #[error("{0}")]
    Refused(String),
    /// No run answered, or it has ended.
    #[error("{0}")]
    Failed(String),
}

/// A client for a live run's API.
pub struct Client {
    /// The run's control address.
    pub address: HostPort,
    /// For a run that listens beyond loopback.
    pub token: Option<Token>,
    /// How long a request may take, from looking up the host to the answer's last byte.
    pub timeout: Duration,
}

impl Client {
    /// Makes a change, whole or not at all.
    pub fn set(&self, request: &Request) -> Result<Accepted, ClientError> {
        let json = serde_json::to_vec(&request.values);
        let json = json.map_err(|error| ClientError::Refused(error.to_string()))?;
        self.call(Method::POST, "/api/set", json.into())
    }

    /// Carries out `action`, and returns the run's status after it.
    pub fn act(&self, action: ControlAction) -> Result<Status, ClientError> {
        let method = if action == ControlAction::Status {
            Method::GET
        } else {
            Method::POST
        };
        self.call(method, api::path(action), Body::empty())
    }

    fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Body,
    ) -> Result<T, ClientError> {
        let Self {
            address,
            token,
            timeout,
        } = self;
        let fail = |what: String| ClientError::Failed(format!("{address}: {what}"));
        let remedy = "give --control the address that the run printed when it started";
        let caveat = if method == Method::POST {
            "; it may still act on the request"
        } else {
            ""
        };

        let mut request = hyper::Request::builder().method(method).uri(path);
        request = request.header(header::HOST, address.to_string());
        if let Some(token) = token {
            request = request.header(header::AUTHORIZATION, format!("Bearer {}", token.as_str()));
        }
        let request = request
            .body(body)
            .map_err(|error| fail(error.to_string()))?;

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        let runtime = runtime.map_err(|error| fail(error.to_string()))?;
        let timed_exchange =
            async { tokio::time::timeout(*timeout, exchange(address, request)).await };
        let answer = runtime.block_on(timed_exchange);
        // A name server that is silent would otherwise hold the command past its timeout.
        runtime.shutdown_background();
        let (status, body) = answer
            .map_err(|_| fail(format!("no answer within {timeout:?}{caveat}")))?
            .map_err(|error| fail(format!("no run answers: {error}; {remedy}")))?;

        let foreign = |_| {
            fail(format!(
                "what answers is not a chaoslink run ({status}); {remedy}"
            ))
        };
        if status.is_success() {
            return serde_json::from_slice(&body).map_err(foreign);
        }
        let ErrorBody { error } = serde_json::from_slice(&body).map_err(foreign)?;
        let is_bad_input = status.is_client_error() && status != StatusCode::GONE;
        Err(if is_bad_input {
            ClientError::Refused(error)
        } else {
            fail(error)
        })
    }
}

async fn exchange(
    address: &HostPort,
    request: hyper::Request<Body>,
) -> Result<(StatusCode, Bytes), Box<dyn Error>> {
    let stream = address.connect().await?;
    stream.set_nodelay(true)?;
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await?.into_parts();
    Ok((
        head.status,
        axum::body::to_bytes(Body::new(body), MAX_ANSWER_BYTES).await?,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_never_answers_times_out_and_a_change_may_still_be_made() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let address = silent.local_addr().unwrap().into();
        let timeout = Duration::from_millis(20);
        let client = Client {
            address,
            token: None,
            timeout,
        };
        for (action, ending) in [
            (ControlAction::Status, "within 20ms"),
            (ControlAction::Stop, "may still act on the request"),
        ] {
            assert!(
                matches!(client.act(action), Err(ClientError::Failed(cause)) if cause.ends_with(ending))
            );
        }
    }
}
