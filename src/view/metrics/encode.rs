//! The one way to declare a metric, and to encode it with the `prometheus` crate.
//!
//! The crate's `Registry` is not used. Its gauges live on between scrapes, so a drive that was
//! pulled would keep its last value until something removed it.

use crate::facts::units::Hours;
use jiff::Timestamp;
use prometheus::TextEncoder;
use prometheus::proto::{self, LabelPair, Metric, MetricFamily, MetricType};

/// Every metric's name begins with it.
const PREFIX: &str = "zpool_risk_";

/// What some metrics are about, such as every pool, each with the labels that tell it from the
/// others. A metric has at most one sample for each subject, in the order in which they were added.
pub struct Subjects<T> {
    labelled: Vec<(Vec<LabelPair>, T)>,
}

impl<T> Subjects<T> {
    pub fn new() -> Self {
        Self {
            labelled: Vec::new(),
        }
    }

    /// Each label is a name and a value. The encoder escapes the value, which can be any text.
    pub fn add(&mut self, labels: &[(&str, &str)], subject: T) {
        let labels = labels.iter().map(|&(name, value)| label_pair(name, value));
        self.labelled.push((labels.collect(), subject));
    }

    /// Appends one metric to `out`. A subject whose `value` is `None` gets no sample, since a zero
    /// would claim to know. As Prometheus's convention has it, a name that ends in `_total` is a
    /// counter's, and any other a gauge's.
    pub fn write<Value: Into<Option<f64>>>(
        &self,
        out: &mut String,
        name: &str,
        help: &str,
        value: impl Fn(&T) -> Value,
    ) {
        let kind = if name.ends_with("_total") {
            MetricType::COUNTER
        } else {
            MetricType::GAUGE
        };
        let mut family = MetricFamily::default();
        family.set_name(format!("{PREFIX}{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(kind);

        for (labels, subject) in &self.labelled {
            if let Some(value) = value(subject).into() {
                family.mut_metric().push(sample(kind, labels, value));
            }
        }
        // The encoder refuses only a family with no samples, which is to be left out.
        let _ = TextEncoder.encode_utf8(&[family], out);
    }
}

fn label_pair(name: &str, value: &str) -> LabelPair {
    let mut pair = LabelPair::default();
    pair.set_name(name.to_owned());
    pair.set_value(value.to_owned());
    pair
}

fn sample(kind: MetricType, labels: &[LabelPair], value: f64) -> Metric {
    let mut sample = Metric::from_label(labels.to_vec());
    if kind == MetricType::COUNTER {
        let mut counter = proto::Counter::default();
        counter.set_value(value);
        sample.set_counter(counter);
    } else {
        let mut gauge = proto::Gauge::default();
        gauge.set_value(value);
        sample.set_gauge(gauge);
    }
    sample
}

pub fn flag(is_set: bool) -> f64 {
    f64::from(u8::from(is_set))
}

pub fn count(number: Option<u64>) -> Option<f64> {
    number.map(|number| number as f64)
}

pub fn whole_seconds(time: Hours) -> f64 {
    time.seconds().round()
}

/// In seconds since 1970.
pub fn timestamp(time: Option<Timestamp>) -> Option<f64> {
    time.map(|time| time.as_millisecond() as f64 / 1000.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_value_has_no_sample_and_a_metric_without_samples_no_header() {
        let mut drives = Subjects::new();
        drives.add(&[("drive", "a\"b\\c\n")], Some(3.0));
        drives.add(&[("drive", "unread")], None);

        let mut text = String::new();
        drives.write(&mut text, "errors_total", "Errors.", |&errors| errors);
        drives.write(&mut text, "never_known", "Nothing.", |_| None);

        let expected = r#"# HELP zpool_risk_errors_total Errors.
# TYPE zpool_risk_errors_total counter
zpool_risk_errors_total{drive="a\"b\\c\n"} 3
"#;
        assert_eq!(text, expected);
    }
}
