//! What each path answers.
//!
//! No request runs a command or waits for a refresh: each is served from the latest snapshot, so the
//! daemon still answers while `zpool` hangs. The password is checked before the path is looked at,
//! so that no route can be left unguarded.

use super::snapshot::{Document, Encoding, Snapshot};
use super::web_config::WebConfig;
use crate::host::doctor::DIAGNOSTICS_ROUTE;
use crate::read::config::Config;
use crate::view::calc::page::CalcPage;
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::header::{self, HeaderMap, HeaderName, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use std::sync::Arc;
use tokio::sync::{Semaphore, watch};

const TEXT: &str = "text/plain; charset=utf-8";
const HTML: &str = "text/html; charset=utf-8";
const JSON: &str = "application/json";
const PROMETHEUS: &str = "text/plain; version=0.0.4; charset=utf-8";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; \
    connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'";
const REFRESH_SCRIPT: &str = include_str!("../../templates/refresh.js");
const NOT_FOUND: &str = "Not found. Try /, /calc, /metrics, /api/v1/report or /api/v1/history\n";

type HttpResponse = Response<Full<Bytes>>;

pub struct Site {
    snapshots: watch::Receiver<Arc<Snapshot>>,
    calculating: Lane,
    rendering: Lane,
    /// Apart from the rendering, so that no page can hold a scrape up.
    compressing_metrics: Lane,
    hashing: Lane,
}

impl Site {
    pub fn new(snapshots: watch::Receiver<Arc<Snapshot>>) -> Self {
        Self {
            snapshots,
            calculating: Lane::new(),
            rendering: Lane::new(),
            compressing_metrics: Lane::new(),
            hashing: Lane::new(),
        }
    }

    pub async fn answer(&self, request: Request<Incoming>, web: &Arc<WebConfig>) -> HttpResponse {
        let mut response = if !self.admits(request.headers(), web).await {
            unauthorized()
        } else if matches!(*request.method(), Method::GET | Method::HEAD) {
            self.route(&request).await.unwrap_or_else(internal_error)
        } else {
            wrong_method()
        };

        set(&mut response, header::CACHE_CONTROL, "no-store");
        set(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        response.headers_mut().extend(web.headers.clone());
        response
    }

    async fn admits(&self, headers: &HeaderMap, web: &Arc<WebConfig>) -> bool {
        if web.users.is_empty() {
            return true;
        }
        let Some(offered) = headers.get(header::AUTHORIZATION) else {
            return false;
        };
        if web.users.has_admitted(offered) {
            return true;
        }

        let web = web.clone();
        let offered = offered.clone();
        self.hashing.run(move || web.users.verify(&offered)).await == Some(true)
    }

    /// `None` if slow work did not come to an end.
    async fn route(&self, request: &Request<Incoming>) -> Option<HttpResponse> {
        let snapshot = self.snapshots.borrow().clone();
        let document = match request.uri().path() {
            "/" => Document::Page,
            "/metrics" => Document::Metrics,
            "/api/v1/report" => Document::Report,
            "/api/v1/history" => Document::History,
            DIAGNOSTICS_ROUTE => Document::Diagnostics,
            "/calc" => return self.calculate(request, snapshot.config.clone()).await,
            "/refresh.js" => {
                return Some(answer(StatusCode::OK, "text/javascript", REFRESH_SCRIPT));
            }
            "/-/healthy" => return Some(answer(StatusCode::OK, TEXT, "Healthy\n")),
            "/-/ready" => return Some(readiness(&snapshot)),
            _ => return Some(answer(StatusCode::NOT_FOUND, TEXT, NOT_FOUND)),
        };
        let encoding = best_encoding(request.headers());
        self.hand_out(snapshot, document, encoding).await
    }

    async fn hand_out(
        &self,
        snapshot: Arc<Snapshot>,
        document: Document,
        encoding: Encoding,
    ) -> Option<HttpResponse> {
        let (content_type, lane) = match document {
            Document::Metrics => (PROMETHEUS, &self.compressing_metrics),
            Document::Report | Document::History | Document::Diagnostics => (JSON, &self.rendering),
            Document::Page => (HTML, &self.rendering),
        };
        let body = match snapshot.body_if_ready(document, encoding) {
            Some(body) => body,
            None => lane.run(move || snapshot.body(document, encoding)).await?,
        };

        let mut response = answer(StatusCode::OK, content_type, body);
        set(&mut response, header::VARY, "Accept-Encoding");
        if encoding == Encoding::Gzip {
            set(&mut response, header::CONTENT_ENCODING, "gzip");
        }
        Some(response)
    }

    async fn calculate(
        &self,
        request: &Request<Incoming>,
        config: Arc<Config>,
    ) -> Option<HttpResponse> {
        let query = request.uri().query().unwrap_or_default().to_owned();
        let work = move || calculator_page(&query, &config);
        self.calculating.run(work).await
    }
}

/// One kind of slow work. It runs one at a time, off the thread that serves scrapes.
struct Lane(Arc<Semaphore>);

impl Lane {
    fn new() -> Self {
        Self(Arc::new(Semaphore::new(1)))
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let permit = self.0.clone().acquire_owned().await.ok()?;
        let task = tokio::task::spawn_blocking(move || {
            // The permit goes with the work, so that a client that hangs up cannot start more of it.
            let _permit = permit;
            work()
        });
        task.await.ok()
    }
}

fn best_encoding(headers: &HeaderMap) -> Encoding {
    let mut offers = headers
        .get_all(header::ACCEPT_ENCODING)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|offers| offers.split(','));
    if offers.any(is_for_gzip) {
        Encoding::Gzip
    } else {
        Encoding::Plain
    }
}

/// `offer` is such as `gzip`, `br;q=0.8`, or `gzip;q=0`, which refuses it.
fn is_for_gzip(offer: &str) -> bool {
    let (coding, weight) = offer.split_once(';').unwrap_or((offer, ""));
    let is_refused = weight
        .trim()
        .strip_prefix("q=")
        .is_some_and(|weight| weight.parse() == Ok(0.0));
    coding.trim().eq_ignore_ascii_case("gzip") && !is_refused
}

fn calculator_page(query: &str, config: &Config) -> HttpResponse {
    let page = CalcPage::new(query, config);
    let status = if page.is_refusal() {
        StatusCode::BAD_REQUEST
    } else {
        StatusCode::OK
    };
    answer(status, HTML, page.to_string())
}

fn readiness(snapshot: &Snapshot) -> HttpResponse {
    if snapshot.report.collected_at.is_some() {
        return answer(StatusCode::OK, TEXT, "Ready\n");
    }
    let cause = "No pools have been read yet\n";
    answer(StatusCode::SERVICE_UNAVAILABLE, TEXT, cause)
}

fn unauthorized() -> HttpResponse {
    let mut refusal = answer(StatusCode::UNAUTHORIZED, TEXT, "Unauthorized\n");
    let challenge = "Basic realm=\"zpool-risk\"";
    set(&mut refusal, header::WWW_AUTHENTICATE, challenge);
    refusal
}

fn wrong_method() -> HttpResponse {
    let mut refusal = answer(StatusCode::METHOD_NOT_ALLOWED, TEXT, "Only GET and HEAD\n");
    set(&mut refusal, header::ALLOW, "GET, HEAD");
    refusal
}

fn internal_error() -> HttpResponse {
    answer(StatusCode::INTERNAL_SERVER_ERROR, TEXT, "Internal error\n")
}

fn answer(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> HttpResponse {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    set(&mut response, header::CONTENT_TYPE, content_type);
    if content_type == HTML {
        set(&mut response, header::CONTENT_SECURITY_POLICY, POLICY);
    }
    response
}

fn set(response: &mut HttpResponse, name: HeaderName, value: &'static str) {
    response
        .headers_mut()
        .insert(name, HeaderValue::from_static(value));
}
