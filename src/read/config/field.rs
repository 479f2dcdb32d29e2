//! The parsers of `quantity`, for `deserialize_with` on a field that is a `T` or an `Option<T>`.

use super::quantity::{self, TypedAfr};
use super::redact::{HIDDEN, is_quantity};
use crate::facts::units::{Hours, Probability};
use serde::de::{self, Deserializer, Visitor};
use std::fmt;

macro_rules! deserializer {
    ($name:ident -> $type:ty) => {
        pub fn $name<'de, D, T>(source: D) -> Result<T, D::Error>
        where
            D: Deserializer<'de>,
            T: From<$type>,
        {
            source.deserialize_any(Typed(quantity::$name)).map(T::from)
        }
    };
}

deserializer!(duration -> Hours);
deserializer!(period -> Hours);
deserializer!(probability -> Probability);
deserializer!(afr -> TypedAfr);
deserializer!(correlation -> f64);

/// Hands a TOML string, or the text of a number, to its parser.
struct Typed<T>(fn(&str) -> Result<T, String>);

impl<T> Visitor<'_> for Typed<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, or a quantity such as \"72h\" or \"2%\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        let outcome = match self.0(text) {
            // The parser would quote it. Given the mark, it only says what it wants.
            Err(_) if !is_quantity(text) => self.0(HIDDEN),
            outcome => outcome,
        };
        outcome.map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}
