//! Handing samples to the `prometheus` crate's encoder, with few allocations.

use prometheus::TextEncoder;
use prometheus::proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType};

fn labels<const N: usize>(names: [&str; N], values: [&str; N]) -> Vec<LabelPair> {
    let pair = |(name, value): (&str, &str)| {
        let mut pair = LabelPair::default();
        pair.set_name(name.to_owned());
        pair.set_value(value.to_owned());
        pair
    };
    names.into_iter().zip(values).map(pair).collect()
}

/// The labels of some things, each built once and lent to one family after another.
pub struct Labelled<T>(Vec<(T, Vec<LabelPair>)>);

impl<T> Labelled<T> {
    pub fn new<'a, const N: usize>(
        names: [&str; N],
        things: impl IntoIterator<Item = (T, [&'a str; N])>,
    ) -> Self {
        Self(
            things
                .into_iter()
                .map(|(thing, values)| (thing, labels(names, values)))
                .collect(),
        )
    }

    /// Writes a sample for each thing that has a value, going on with the family if `out` ends in it.
    /// A family named `_total` is a counter, and one with no samples is left out.
    pub fn family(
        &mut self,
        out: &mut String,
        name: &str,
        help: &str,
        value: impl Fn(&T) -> Option<f64>,
    ) {
        let mut family = MetricFamily::default();
        family.set_name(format!("zpool_risk_{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(if name.ends_with("_total") {
            MetricType::COUNTER
        } else {
            MetricType::GAUGE
        });
        family.mut_metric().reserve(self.0.len());
        let mut lenders = Vec::with_capacity(self.0.len());
        for (value, labels) in self
            .0
            .iter_mut()
            .filter_map(|(thing, labels)| Some((value(thing)?, labels)))
        {
            let (mut counter, mut gauge) = (Counter::default(), Gauge::default());
            counter.set_value(value);
            gauge.set_value(value);
            let mut metric = Metric::from_label(std::mem::take(labels));
            metric.set_counter(counter);
            metric.set_gauge(gauge);
            family.mut_metric().push(metric);
            lenders.push(labels);
        }

        let last_family = out
            .lines()
            .next_back()
            .and_then(|line| line.split('{').next());
        let (is_begun, start) = (last_family == Some(family.name()), out.len());
        if TextEncoder
            .encode_utf8(std::slice::from_ref(&family), out)
            .is_ok()
            && is_begun
        {
            // The HELP and TYPE lines may stand only once.
            let repeated: usize = out[start..]
                .split_inclusive('\n')
                .take(2)
                .map(str::len)
                .sum();
            out.drain(start..start + repeated);
        }
        lenders
            .into_iter()
            .zip(family.mut_metric())
            .for_each(|(labels, metric)| *labels = metric.take_label());
    }
}

/// A family whose samples share their labels with no other.
pub fn once<'a, const N: usize>(
    out: &mut String,
    name: &str,
    help: &str,
    names: [&str; N],
    samples: impl IntoIterator<Item = (f64, [&'a str; N])>,
) {
    Labelled::new(names, samples).family(out, name, help, |&value| Some(value));
}

/// The text of several families that are written a few samples at a time, always in the same order.
#[derive(Default)]
pub struct Interleaved {
    pub texts: Vec<String>,
    next: usize,
}

impl Interleaved {
    pub fn start_over(&mut self) {
        self.next = 0;
    }

    pub fn next_family(&mut self) -> &mut String {
        self.next += 1;
        self.texts
            .resize(self.texts.len().max(self.next), String::new());
        &mut self.texts[self.next - 1]
    }
}
