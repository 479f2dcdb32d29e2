//! What a receiver's answer means: taken, refused for good, or to be tried again and when.

use crate::host::delivery::channel::undelivered::Undelivered;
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
/// Discord and Pushover ban clients that keep repeating a refused request.
const WAIT_AFTER_REFUSAL: Duration = Duration::from_secs(3600);

pub struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    /// `null` unless the body is JSON.
    pub json: Value,
}

impl Answer {
    pub(super) fn read(response: Response<Body>) -> Self {
        let (head, body) = response.into_parts();
        let body = body.into_reader().take(MAX_ANSWER_BYTES);
        Self {
            status: head.status,
            headers: head.headers,
            json: serde_json::from_reader(body).unwrap_or_default(),
        }
    }

    pub fn accepted(&self) -> Result<(), Undelivered> {
        if self.status.is_success() {
            return Ok(());
        }
        Err(Undelivered {
            cause: format!("it answered {}", self.status),
            is_final: self.refuses_this_message(),
            wait: self.requested_wait().unwrap_or_default(),
        })
    }

    /// For a public service, whose refusal means a wrong setting or a spent quota until someone acts.
    /// `pointer` is where in its JSON it says why; `secrets` are kept out of that.
    pub fn accepted_by_service(&self, pointer: &str, secrets: &[&str]) -> Result<(), Undelivered> {
        let Err(mut undelivered) = self.accepted() else {
            return Ok(());
        };

        if let Some(explanation) = self.explanation(pointer, secrets) {
            undelivered.cause += &format!(": {explanation:.200}");
        }
        if self.refuses_any_message() {
            undelivered = undelivered.waiting_at_least(WAIT_AFTER_REFUSAL);
        }
        Err(undelivered)
    }

    /// As above, for a service whose 429 means that the month's quota is spent.
    pub fn accepted_within_quota(
        &self,
        pointer: &str,
        secrets: &[&str],
    ) -> Result<(), Undelivered> {
        let outcome = self.accepted_by_service(pointer, secrets);
        if self.status == StatusCode::TOO_MANY_REQUESTS && self.requested_wait().is_none() {
            return outcome.map_err(|spent| spent.waiting_at_least(WAIT_AFTER_REFUSAL));
        }
        outcome
    }

    fn refuses_this_message(&self) -> bool {
        matches!(
            self.status,
            StatusCode::PAYLOAD_TOO_LARGE | StatusCode::UNPROCESSABLE_ENTITY
        )
    }

    fn refuses_any_message(&self) -> bool {
        let may_pass = matches!(
            self.status,
            StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS
        );
        self.status.is_client_error() && !may_pass && !self.refuses_this_message()
    }

    fn explanation(&self, pointer: &str, secrets: &[&str]) -> Option<String> {
        let mut explanation = self.json.pointer(pointer)?.as_str()?.to_owned();
        for secret in secrets.iter().filter(|secret| !secret.is_empty()) {
            explanation = explanation.replace(secret, "(secret)");
        }
        Some(explanation)
    }

    /// The longest that `Retry-After` asks for, or the body where Discord and Telegram put it.
    fn requested_wait(&self) -> Option<Duration> {
        let requests = [
            self.retry_after_as_seconds(),
            self.retry_after_as_date(),
            self.json["retry_after"].as_f64(),
            self.json["parameters"]["retry_after"].as_f64(),
        ];
        let longest = requests
            .into_iter()
            .flatten()
            .filter(|&seconds| seconds >= 0.0)
            .reduce(f64::max)?;

        let seconds = longest.min(LONGEST_WAIT.as_secs_f64());
        Some(Duration::from_secs_f64(seconds))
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

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn answer(status: u16, headers: &[(&'static str, &str)], json: Value) -> Answer {
        let headers = headers
            .iter()
            .map(|&(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect();
        Answer {
            status: status.try_into().unwrap(),
            headers,
            json,
        }
    }

    #[test]
    fn the_wait_is_read_wherever_a_service_puts_it() {
        let dates = [
            ("date", "Sun, 20 Dec 2026 06:00:00 GMT"),
            ("retry-after", "Sun, 20 Dec 2026 06:02:00 GMT"),
        ];
        for (headers, json, seconds) in [
            (&[("retry-after", "65")][..], Value::Null, 65.0),
            (&dates, Value::Null, 120.0),
            (&[], json!({ "retry_after": 64.5 }), 64.5),
            (&[], json!({ "parameters": { "retry_after": 9 } }), 9.0),
            (&[("retry-after", "inf")], Value::Null, 86_400.0),
            (&[("retry-after", "NaN")], json!({ "retry_after": -1 }), 0.0),
            (&[("retry-after", "soon")], json!([]), 0.0),
        ] {
            let undelivered = answer(429, headers, json).accepted().unwrap_err();
            assert_eq!(undelivered.wait.as_secs_f64(), seconds);
        }
    }

    #[test]
    fn a_refusal_is_explained_and_not_repeated_soon() {
        let refusal = answer(400, &[], json!({ "errors": ["s3cret is invalid"] }));
        let undelivered = refusal
            .accepted_by_service("/errors/0", &["s3cret"])
            .unwrap_err();
        assert_eq!(
            undelivered.to_string(),
            "it answered 400 Bad Request: (secret) is invalid"
        );
        assert_eq!(undelivered.wait, WAIT_AFTER_REFUSAL);
        assert!(!undelivered.is_final);

        let too_many = answer(429, &[], Value::Null);
        let rate_limited = too_many.accepted_by_service("", &[]).unwrap_err();
        assert_eq!(rate_limited.wait, Duration::ZERO);
        let quota_spent = too_many.accepted_within_quota("", &[]).unwrap_err();
        assert_eq!(quota_spent.wait, WAIT_AFTER_REFUSAL);
    }
}
