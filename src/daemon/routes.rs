//! What each path answers.

use super::snapshot::{Document, Snapshot};
use super::web_config::WebConfig;
use crate::view::calc_page::CalcPage;
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use std::sync::Arc;
use tokio::sync::{Semaphore, watch};

const TEXT: &str = "text/plain; charset=utf-8";
const HTML: &str = "text/html; charset=utf-8";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'";

type Answer = Response<Full<Bytes>>;

pub struct Site {
    snapshots: watch::Receiver<Arc<Snapshot>>,
    /// Each kind of slow work runs one at a time, off the thread that serves scrapes.
    calculating: Arc<Semaphore>,
    rendering: [Arc<Semaphore>; 2],
    hashing: Arc<Semaphore>,
}

fn answer(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Answer {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    set(&mut response, header::CONTENT_TYPE, content_type);
    if content_type == HTML {
        set(&mut response, header::CONTENT_SECURITY_POLICY, POLICY);
    }
    response
}

fn set(response: &mut Answer, name: header::HeaderName, value: &'static str) {
    response
        .headers_mut()
        .insert(name, HeaderValue::from_static(value));
}

/// The permit goes with the work, so that a client that hangs up cannot start more of it.
async fn in_turn<T: Send + 'static>(
    turns: &Arc<Semaphore>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let permit = turns.clone().acquire_owned().await.ok()?;
    tokio::task::spawn_blocking(move || (work(), permit).0)
        .await
        .ok()
}

fn accepts_gzip(headers: &HeaderMap) -> bool {
    let offers = headers
        .get_all(header::ACCEPT_ENCODING)
        .iter()
        .filter_map(|value| value.to_str().ok());
    offers.flat_map(|offers| offers.split(',')).any(|offer| {
        let (coding, weight) = offer.split_once(';').unwrap_or((offer, ""));
        let is_refused = weight
            .trim()
            .strip_prefix("q=")
            .is_some_and(|weight| weight.parse() == Ok(0.0));
        coding.trim().eq_ignore_ascii_case("gzip") && !is_refused
    })
}

impl Site {
    pub fn new(snapshots: watch::Receiver<Arc<Snapshot>>) -> Self {
        let one = || Arc::new(Semaphore::new(1));
        Self {
            snapshots,
            calculating: one(),
            rendering: [one(), one()],
            hashing: one(),
        }
    }

    pub async fn answer(&self, request: Request<Incoming>, web: &Arc<WebConfig>) -> Answer {
        let mut response = if !self.admits(request.headers(), web).await {
            let mut refusal = answer(StatusCode::UNAUTHORIZED, TEXT, "Unauthorized\n");
            set(
                &mut refusal,
                header::WWW_AUTHENTICATE,
                "Basic realm=\"zpool-risk\"",
            );
            refusal
        } else if matches!(*request.method(), Method::GET | Method::HEAD) {
            let response = self.route(&request).await;
            response.unwrap_or_else(|| {
                answer(StatusCode::INTERNAL_SERVER_ERROR, TEXT, "Internal error\n")
            })
        } else {
            let mut refusal = answer(StatusCode::METHOD_NOT_ALLOWED, TEXT, "Only GET and HEAD\n");
            set(&mut refusal, header::ALLOW, "GET, HEAD");
            refusal
        };
        set(&mut response, header::CACHE_CONTROL, "no-store");
        set(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        response.headers_mut().extend(web.headers.clone());
        response
    }

    async fn admits(&self, headers: &HeaderMap, web: &Arc<WebConfig>) -> bool {
        let offered = headers.get(header::AUTHORIZATION);
        match (web.users.verdict_at_once(offered), offered) {
            (None, Some(offered)) => {
                let (web, offered) = (web.clone(), offered.clone());
                in_turn(&self.hashing, move || web.users.verify(&offered)).await == Some(true)
            }
            (verdict, _) => verdict == Some(true),
        }
    }

    async fn route(&self, request: &Request<Incoming>) -> Option<Answer> {
        let snapshot = self.snapshots.borrow().clone();
        let (document, content_type) = match request.uri().path() {
            "/metrics" => (
                Document::Metrics,
                "text/plain; version=0.0.4; charset=utf-8",
            ),
            "/api/v1/report" => (Document::Json, "application/json"),
            "/api/v1/history" => (Document::History, "application/json"),
            "/" => (Document::Page, HTML),
            "/refresh.js" => {
                return Some(answer(
                    StatusCode::OK,
                    "text/javascript",
                    include_str!("../../templates/refresh.js"),
                ));
            }
            "/-/healthy" => return Some(answer(StatusCode::OK, TEXT, "Healthy\n")),
            "/-/ready" if snapshot.report.collected_at.is_some() => {
                return Some(answer(StatusCode::OK, TEXT, "Ready\n"));
            }
            "/-/ready" => {
                return Some(answer(
                    StatusCode::SERVICE_UNAVAILABLE,
                    TEXT,
                    "No pools have been read yet\n",
                ));
            }
            "/calc" => {
                let (query, config) = (
                    request.uri().query().unwrap_or_default().to_owned(),
                    snapshot.config.clone(),
                );
                let calculate = move || {
                    let page = CalcPage::new(&query, &config);
                    answer(
                        if page.is_refusal() {
                            StatusCode::BAD_REQUEST
                        } else {
                            StatusCode::OK
                        },
                        HTML,
                        page.to_string(),
                    )
                };
                return in_turn(&self.calculating, calculate).await;
            }
            _ => {
                return Some(answer(
                    StatusCode::NOT_FOUND,
                    TEXT,
                    "Not found. Try /, /calc, /metrics, /api/v1/report or /api/v1/history\n",
                ));
            }
        };
        let gzip = accepts_gzip(request.headers());
        let turns = &self.rendering[usize::from(matches!(document, Document::Metrics))];
        let body = match snapshot.body_if_ready(document, gzip) {
            Some(body) => body,
            None => in_turn(turns, move || snapshot.body(document, gzip)).await?,
        };
        let mut response = answer(StatusCode::OK, content_type, body);
        set(&mut response, header::VARY, "Accept-Encoding");
        if gzip {
            set(&mut response, header::CONTENT_ENCODING, "gzip");
        }
        Some(response)
    }
}
