//! A stand-in for any service that takes messages over HTTP.

use super::{Expect, parse, until};
use serde_json::Value;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

#[derive(Clone, Debug)]
pub struct Request {
    /// In lower case.
    pub head: String,
    /// As it was sent.
    pub exact_head: String,
    pub body: String,
    pub time: Instant,
}

impl Request {
    /// `None` if the client hangs up first.
    fn read(stream: &mut impl BufRead) -> Option<Self> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if stream.read_line(&mut head).ok()? == 0 {
                return None;
            }
        }
        let mut request = Self {
            head: head.to_lowercase(),
            exact_head: head,
            body: String::new(),
            time: Instant::now(),
        };

        let mut body = vec![0; request.header("content-length").parse().unwrap_or(0)];
        stream.read_exact(&mut body).ok()?;
        request.body = String::from_utf8(body).unwrap();
        Some(request)
    }

    pub fn header(&self, name: &str) -> &str {
        self.exact_head
            .lines()
            .filter_map(|line| line.split_once(": "))
            .find(|(found, _)| found.eq_ignore_ascii_case(name))
            .map_or("", |(_, value)| value)
    }

    pub fn json(&self) -> Value {
        parse(&self.body)
    }
}

/// An HTTP server on loopback that keeps the requests that it accepts.
pub struct Receiver {
    pub url: String,
    server: Arc<Server>,
}

/// What the test and the serving thread share.
struct Server {
    accepted: Mutex<Vec<Request>>,
    status: AtomicU16,
    /// Whole answers, which are given before the usual one.
    scripted: Mutex<VecDeque<String>>,
}

impl Server {
    fn serve(&self, listener: &TcpListener, tls: Option<Arc<rustls::ServerConfig>>) {
        for stream in listener.incoming().flatten() {
            match &tls {
                Some(tls) => {
                    let connection = rustls::ServerConnection::new(tls.clone()).unwrap();
                    self.answer(rustls::StreamOwned::new(connection, stream));
                }
                None => self.answer(stream),
            }
        }
    }

    fn answer(&self, stream: impl Read + Write) {
        let status = self.status.load(Ordering::SeqCst);
        let mut stream = BufReader::new(stream);
        let Some(request) = Request::read(&mut stream) else {
            return;
        };
        if status == 200 {
            self.accepted.lock().unwrap().push(request);
        }

        let scripted = self.scripted.lock().unwrap().pop_front();
        let answer = scripted.unwrap_or_else(|| {
            format!("HTTP/1.1 {status} X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        });
        // The client may have given up.
        let _ = stream.get_mut().write_all(answer.as_bytes());
    }
}

impl Receiver {
    pub fn start() -> Self {
        Self::with_tls(None)
    }

    pub fn with_tls(tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());

        let server = Arc::new(Server {
            accepted: Mutex::default(),
            status: AtomicU16::new(200),
            scripted: Mutex::default(),
        });
        let serving = server.clone();
        std::thread::spawn(move || serving.serve(&listener, tls));
        Self { url, server }
    }

    /// The `[[notify]]` table that sends to it. More keys can follow.
    pub fn as_config(&self, kind: &str) -> String {
        format!("[[notify]]\nkind = '{kind}'\nurl = '{}'\n", self.url)
    }

    pub fn answer_with(&self, status: u16) {
        self.server.status.store(status, Ordering::SeqCst);
    }

    /// The answer to one more request, which is kept too. Each of `headers` ends in CRLF.
    pub fn answer_once(&self, status: u16, headers: &str, body: &str) {
        let length = body.len();
        let answer =
            format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        self.server.scripted.lock().unwrap().push_back(answer);
    }

    pub fn requests(&self) -> Vec<Request> {
        self.server.accepted.lock().unwrap().clone()
    }

    pub fn count(&self) -> usize {
        self.server.accepted.lock().unwrap().len()
    }

    /// As ntfy, what is in the brackets of each title, such as `CRITICAL, worse`.
    pub fn leads(&self) -> Vec<String> {
        let lead = |request: &Request| {
            let after_bracket = &request.header("title")[1..];
            after_bracket.split(']').next().unwrap().to_owned()
        };
        self.requests().iter().map(lead).collect()
    }

    /// As a webhook, the changes that it was told of for one alert.
    pub fn changes(&self, alert: &str) -> Vec<String> {
        self.requests()
            .iter()
            .map(Request::json)
            .filter(|message| message["alert"] == alert)
            .map(|message| message["change"].text().to_owned())
            .collect()
    }

    /// As a webhook, waits until it has been told just these changes of one alert.
    #[track_caller]
    pub fn wait_for_changes(&self, alert: &str, changes: &[&str]) {
        let what = format!("{changes:?} of {alert}");
        until(&what, || self.changes(alert) == changes);
    }
}
