//! One refresh, as the bytes that the server hands out.

use crate::assess::history::History;
use crate::assess::report::Report;
use crate::facts::units::Hours;
use crate::read::config::Config;
use crate::read::raw::Origin;
use crate::view::history::{self, Excerpt};
use crate::view::metrics::{self, DaemonStatus};
use crate::view::{self, page::StatusPage};
use bytes::Bytes;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy)]
pub enum Document {
    Metrics,
    Json,
    Page,
    History,
}

pub struct Snapshot {
    pub report: Arc<Report>,
    pub config: Arc<Config>,
    /// Whether any collection has ended, well or not.
    pub has_collected: bool,
    history: Arc<History>,
    interval: Hours,
    /// By document, plain and gzipped. Only the plain metrics are made before they are asked for.
    bodies: [[OnceLock<Bytes>; 2]; 4],
}

impl Snapshot {
    pub fn new(
        report: Arc<Report>,
        history: Arc<History>,
        config: Arc<Config>,
        status: &DaemonStatus,
        interval: Hours,
    ) -> Self {
        let mut bodies: [[OnceLock<Bytes>; 2]; 4] = Default::default();
        bodies[Document::Metrics as usize][0] =
            Bytes::from(metrics::render(&report, Some(status))).into();
        Self {
            report,
            config,
            has_collected: status.refreshes > 0,
            history,
            interval,
            bodies,
        }
    }

    pub fn body_if_ready(&self, document: Document, gzip: bool) -> Option<Bytes> {
        self.bodies[document as usize][usize::from(gzip)]
            .get()
            .cloned()
    }

    pub fn body(&self, document: Document, gzip: bool) -> Bytes {
        let make = || match document {
            _ if gzip => compress(&self.body(document, false)),
            Document::Page => StatusPage::new(&self.report, self.interval)
                .with_history(&self.history)
                .to_string()
                .into(),
            Document::History => history::json(Excerpt::whole(
                &self.history,
                self.report.source == Origin::Demo,
            ))
            .into(),
            Document::Json => view::json::report(&self.report).into(),
            Document::Metrics => Bytes::new(),
        };
        self.bodies[document as usize][usize::from(gzip)]
            .get_or_init(make)
            .clone()
    }
}

fn compress(plain: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    // Writing to memory cannot fail.
    encoder
        .write_all(plain)
        .and_then(|()| encoder.finish())
        .unwrap_or_default()
        .into()
}
