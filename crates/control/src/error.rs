//! The API's errors.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use chaoslink_orchestrator::ControlError;
use serde::{Deserialize, Serialize};

/// A status code and its cause.
#[derive(Debug)]
pub(crate) struct ApiError {
    status: StatusCode,
    cause: String,
}

impl ApiError {
    pub(crate) fn new(status: StatusCode, cause: String) -> Self {
        Self { status, cause }
    }
}

/// The body of every answer but a success.
#[derive(Serialize, Deserialize)]
pub(crate) struct ErrorBody {
    pub(crate) error: String,
}

impl From<ControlError> for ApiError {
    fn from(error: ControlError) -> Self {
        let status = match error {
            ControlError::Refused(_) => StatusCode::BAD_REQUEST,
            ControlError::Over => StatusCode::GONE,
        };
        Self::new(status, error.to_string())
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let Self { status, cause } = self;
        let mut response = (status, Json(ErrorBody { error: cause })).into_response();
        if status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, scheme);
        }
        response
    }
}
