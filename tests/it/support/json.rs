//! Reaching into JSON.

use serde_json::Value;

#[track_caller]
pub fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// A value as the type that it must have. The test fails if it has another.
pub trait Expect {
    fn text(&self) -> &str;
    fn number(&self) -> f64;
    fn items(&self) -> &[Value];
}

impl Expect for Value {
    #[track_caller]
    fn text(&self) -> &str {
        self.as_str().expect("a string")
    }

    #[track_caller]
    fn number(&self) -> f64 {
        self.as_f64().expect("a number")
    }

    #[track_caller]
    fn items(&self) -> &[Value] {
        self.as_array().expect("an array")
    }
}

pub fn first_vdevs_drives(report: &Value) -> &Value {
    &report["pools"][0]["vdevs"][0]["drives"]
}
