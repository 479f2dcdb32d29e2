//! Writing a family of samples with the `prometheus` crate's encoder.

use prometheus::TextEncoder;
use prometheus::proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType};

/// Every metric's name begins with it.
pub const PREFIX: &str = "zpool_risk_";

/// A label's name and value.
pub type Label<'a> = (&'static str, &'a str);

/// Prometheus's naming convention decides a metric's type.
pub fn is_counter(name: &str) -> bool {
    name.ends_with("_total")
}

/// The samples of one metric.
pub struct Family(MetricFamily);

impl Family {
    pub fn new(name: &str, help: &str) -> Self {
        let mut family = MetricFamily::default();
        family.set_name(format!("{PREFIX}{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(if is_counter(name) {
            MetricType::COUNTER
        } else {
            MetricType::GAUGE
        });
        Self(family)
    }

    /// A value that is not known gets no sample.
    pub fn add(&mut self, labels: &[Label], value: impl Into<Option<f64>>) {
        let Some(value) = value.into() else { return };

        let mut sample = Metric::from_label(labels.iter().map(label_pair).collect());
        if self.0.get_field_type() == MetricType::COUNTER {
            let mut counter = Counter::default();
            counter.set_value(value);
            sample.set_counter(counter);
        } else {
            let mut gauge = Gauge::default();
            gauge.set_value(value);
            sample.set_gauge(gauge);
        }
        self.0.mut_metric().push(sample);
    }

    pub fn write(self, out: &mut String) {
        // The encoder refuses only a family with no samples, which is to be left out.
        let _ = TextEncoder.encode_utf8(&[self.0], out);
    }
}

fn label_pair(&(name, value): &Label) -> LabelPair {
    let mut pair = LabelPair::default();
    pair.set_name(name.to_owned());
    pair.set_value(value.to_owned());
    pair
}

/// A metric that has one sample for each thing of a kind, such as a pool.
pub struct Measure<Thing> {
    /// Without the [`PREFIX`].
    pub name: &'static str,
    pub help: &'static str,
    /// `None` if it is not known.
    pub value: fn(&Thing) -> Option<f64>,
}

/// A thing, and the labels that tell its samples from those of the others.
pub struct Labelled<'a, Thing> {
    pub thing: &'a Thing,
    pub labels: Vec<Label<'a>>,
}

pub fn write_measures<Thing>(
    out: &mut String,
    measures: &[Measure<Thing>],
    things: &[Labelled<Thing>],
) {
    for measure in measures {
        let mut family = Family::new(measure.name, measure.help);
        for Labelled { thing, labels } in things {
            family.add(labels, (measure.value)(thing));
        }
        family.write(out);
    }
}
