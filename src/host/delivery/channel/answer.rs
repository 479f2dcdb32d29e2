//! What an HTTP answer means: taken, refused for good, or to be tried again and when.
//!
//! This is what HTTP itself says. What one service says in its own way is read in `services`.

use super::{Undelivered, failed};
use crate::facts::quoting::printable;
use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use serde_json::Value;
use std::io::Read;
use std::time::Duration;
use ureq::Body;
use ureq::http::{HeaderMap, Response, StatusCode};

/// Enough for an error's explanation, and for a service's echo of a message.
const MAX_ANSWER_BYTES: u64 = 32 << 10;
/// A longer `Retry-After` is more likely a mistake.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

pub struct Answer {
    pub status: StatusCode,
    headers: HeaderMap,
    /// The body, trimmed.
    pub text: String,
    /// `null` unless the body is JSON.
    pub json: Value,
    secrets: Vec<String>,
}

impl Answer {
    pub fn read(response: Response<Body>, secrets: Vec<String>) -> Self {
        let (head, body) = response.into_parts();
        let mut bytes = Vec::new();
        // The status stands even if the body breaks off: to fail here would repeat a message that arrived.
        let _ = (body.into_reader().take(MAX_ANSWER_BYTES)).read_to_end(&mut bytes);

        Self {
            status: head.status,
            headers: head.headers,
            text: String::from_utf8_lossy(&bytes).trim().to_owned(),
            json: serde_json::from_slice(&bytes).unwrap_or_default(),
            secrets,
        }
    }

    /// Whether its status is a success. `reason` is what the service gives as the cause if not.
    pub fn accepted(&self, reason: Option<&str>) -> Result<(), Undelivered> {
        if self.status.is_success() {
            Ok(())
        } else {
            Err(self.failure(reason))
        }
    }

    /// As above, for a service that never answers with a web page. One that comes is a proxy's login
    /// form or a captive portal, and the message has gone no further.
    pub fn accepted_by_api(&self, reason: Option<&str>) -> Result<(), Undelivered> {
        self.accepted(reason)?;
        let content_type = self.header("content-type").unwrap_or_default();
        if content_type.starts_with("text/html") && self.text.starts_with('<') {
            return Err(failed(
                "it answered with a web page, so its URL is wrong or a login is in the way",
            ));
        }
        Ok(())
    }

    /// The answer as a failure, whatever its status.
    pub fn failure(&self, reason: Option<&str>) -> Undelivered {
        let mut cause = format!("it answered {}", self.status);
        if let Some(reason) = reason {
            let hide = |text: String, secret: &String| text.replace(secret, "(secret)");
            let reason = self.secrets.iter().fold(reason.to_owned(), hide);
            cause += &format!(": {:.200}", printable(&reason));
        }

        Undelivered {
            cause,
            is_final: self.refuses_this_message(),
            wait: self.retry_after().unwrap_or_default(),
        }
    }

    /// The string at `pointer` in its JSON.
    pub fn string(&self, pointer: &str) -> Option<&str> {
        self.json.pointer(pointer)?.as_str()
    }

    fn refuses_this_message(&self) -> bool {
        matches!(
            self.status,
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::UNPROCESSABLE_ENTITY
        )
    }

    /// Whether a setting is wrong, so that nothing will be taken until someone acts.
    pub fn refuses_any_message(&self) -> bool {
        let may_pass = matches!(
            self.status,
            StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS
        );
        self.status.is_client_error() && !may_pass && !self.refuses_this_message()
    }

    pub fn retry_after(&self) -> Option<Duration> {
        let seconds = self.retry_after_as_seconds();
        requested_wait(seconds.or_else(|| self.retry_after_as_date())?)
    }

    fn retry_after_as_seconds(&self) -> Option<f64> {
        self.header("retry-after")?.parse().ok()
    }

    /// The seconds until then, by the server's own clock if it gives that.
    fn retry_after_as_date(&self) -> Option<f64> {
        let then = self.date_header("retry-after")?;
        let now = self.date_header("date").unwrap_or_else(Timestamp::now);
        Some(then.duration_since(now).as_secs_f64())
    }

    fn date_header(&self, name: &str) -> Option<Timestamp> {
        let text = self.header(name)?;
        DateTimeParser::new().parse_timestamp(text).ok()
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

/// A wait that a service asks for, within reason. `None` if it is no length of time.
pub fn requested_wait(seconds: f64) -> Option<Duration> {
    (seconds >= 0.0).then(|| Duration::from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// To a request whose secret is `s3cret`.
    pub fn answer(status: u16, headers: &[(&str, &str)], body: &str) -> Answer {
        let mut response = Response::builder().status(status);
        for &(name, value) in headers {
            response = response.header(name, value);
        }
        let response = response.body(Body::builder().data(body)).unwrap();
        Answer::read(response, vec!["s3cret".to_owned()])
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        for (retry_after, seconds) in [
            ("65", 65),
            ("Sun, 20 Dec 2026 06:02:00 GMT", 120),
            ("Sun, 20 Dec 2026 05:00:00 GMT", 0),
            ("inf", 86_400),
            ("NaN", 0),
            ("soon", 0),
        ] {
            let now = ("date", "Sun, 20 Dec 2026 06:00:00 GMT");
            let busy = answer(429, &[now, ("retry-after", retry_after)], "");
            assert_eq!(busy.failure(None).wait.as_secs(), seconds, "{retry_after}");
        }
    }

    #[test]
    fn only_a_refusal_of_the_message_itself_is_final() {
        let is_final = |&status: &u16| answer(status, &[], "").failure(None).is_final;
        assert_eq!((200..600).filter(is_final).collect::<Vec<_>>(), [413, 422]);
    }

    #[test]
    fn a_reason_is_one_line_without_secrets() {
        assert_eq!(
            answer(400, &[], "")
                .failure(Some("s3cret is\ninvalid"))
                .to_string(),
            "it answered 400 Bad Request: (secret) is\u{fffd}invalid"
        );
    }
}
