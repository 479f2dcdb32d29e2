//! One refresh, as the bytes that the server hands out.
//!
//! The metrics are rendered with the refresh, so that a scrape only copies them. The other documents
//! are seldom asked for, so each is rendered at its first request and kept until the next refresh.

use crate::assess::history::History;
use crate::assess::report::Report;
use crate::facts::units::Hours;
use crate::host::doctor::Diagnostics;
use crate::read::config::Config;
use crate::read::raw::Origin;
use crate::view::history::{self, Excerpt};
use crate::view::json;
use crate::view::metrics::{self, DaemonStatus};
use crate::view::page::StatusPage;
use bytes::Bytes;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy)]
pub enum Document {
    Metrics,
    Report,
    Page,
    History,
    /// For `zpool-risk doctor` alone.
    Diagnostics,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Plain,
    Gzip,
}

pub struct Snapshot {
    pub report: Arc<Report>,
    pub config: Arc<Config>,
    /// Whether any collection has ended, well or not.
    pub has_collected: bool,
    history: Arc<History>,
    interval: Hours,
    bodies: Bodies,
}

/// Only the plain metrics are made before they are asked for.
#[derive(Default)]
struct Bodies {
    metrics: Body,
    report: Body,
    page: Body,
    history: Body,
    diagnostics: Body,
}

#[derive(Default)]
struct Body {
    plain: OnceLock<Bytes>,
    gzipped: OnceLock<Bytes>,
}

impl Bodies {
    fn cell(&self, document: Document, encoding: Encoding) -> &OnceLock<Bytes> {
        let body = match document {
            Document::Metrics => &self.metrics,
            Document::Report => &self.report,
            Document::Page => &self.page,
            Document::History => &self.history,
            Document::Diagnostics => &self.diagnostics,
        };
        match encoding {
            Encoding::Plain => &body.plain,
            Encoding::Gzip => &body.gzipped,
        }
    }
}

impl Snapshot {
    pub fn new(
        report: Arc<Report>,
        history: Arc<History>,
        config: Arc<Config>,
        status: &DaemonStatus,
        interval: Hours,
    ) -> Self {
        let mut bodies = Bodies::default();
        bodies.metrics.plain = Bytes::from(metrics::render(&report, Some(status))).into();
        Self {
            report,
            config,
            has_collected: status.refreshes > 0,
            history,
            interval,
            bodies,
        }
    }

    pub fn body_if_ready(&self, document: Document, encoding: Encoding) -> Option<Bytes> {
        self.bodies.cell(document, encoding).get().cloned()
    }

    /// Slow the first time that it is asked for.
    pub fn body(&self, document: Document, encoding: Encoding) -> Bytes {
        let make = || match encoding {
            Encoding::Plain => self.render(document).into(),
            Encoding::Gzip => compress(&self.body(document, Encoding::Plain)),
        };
        let cell = self.bodies.cell(document, encoding);
        cell.get_or_init(make).clone()
    }

    fn render(&self, document: Document) -> String {
        match document {
            Document::Report => json::report(&self.report),
            Document::Page => StatusPage::new(&self.report, self.interval)
                .with_history(&self.history)
                .to_string(),
            Document::History => {
                let is_demo = self.report.source == Origin::Demo;
                history::json(Excerpt::whole(&self.history, is_demo))
            }
            Document::Diagnostics => json::pretty(&Diagnostics::of(&self.report)),
            // Not reached: `new` has filled its cell.
            Document::Metrics => String::new(),
        }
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
