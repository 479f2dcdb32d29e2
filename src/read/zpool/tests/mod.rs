//! Tests of whole outputs. The small parsers have theirs beside them.

mod damaged;
mod list;
mod status;

use super::{Moment, parse_status};
use crate::facts::parse_error::ParseError;
use crate::facts::topology::{Pool, PoolReading};
use crate::testing::NOW;
use jiff::tz::TimeZone;

const MIRROR: &str = "mirror-0|.a|.b";

fn read(text: &str) -> Result<Vec<PoolReading>, ParseError> {
    let moment = Moment {
        time: NOW,
        zone: TimeZone::UTC,
    };
    parse_status(text, &moment)
}

fn pool(text: &str) -> Pool {
    read(text).unwrap().remove(0).unwrap()
}

fn refusal(text: &str) -> String {
    match read(text) {
        Err(error) => error.to_string(),
        Ok(mut pools) => pools.remove(0).unwrap_err().error.to_string(),
    }
}
