//! Facts as the values of samples.

use crate::facts::units::Hours;
use jiff::Timestamp;

pub fn flag(is_set: bool) -> f64 {
    f64::from(u8::from(is_set))
}

pub fn count(number: Option<u64>) -> Option<f64> {
    number.map(|number| number as f64)
}

pub fn whole_seconds(time: Hours) -> f64 {
    time.seconds().round()
}

pub fn timestamp(time: Option<Timestamp>) -> Option<f64> {
    time.map(|time| time.as_millisecond() as f64 / 1000.0)
}
