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
    pub fn header(&self, name: &str) -> &str {
        let mut headers = self
            .exact_head
            .lines()
            .filter_map(|line| line.split_once(": "));
        headers
            .find(|(found, _)| found.eq_ignore_ascii_case(name))
            .map_or("", |(_, value)| value)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

/// An HTTP server on loopback that keeps the requests that it accepts.
pub struct Receiver {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
    status: Arc<AtomicU16>,
    script: Arc<Mutex<VecDeque<String>>>,
}

fn exchange(
    stream: impl Read + Write,
    status: u16,
    requests: &Mutex<Vec<Request>>,
    script: &Mutex<VecDeque<String>>,
) -> Option<()> {
    let (mut stream, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        stream
            .read_line(&mut head)
            .ok()
            .filter(|&count| count > 0)?;
    }
    let mut request = Request {
        head: head.to_lowercase(),
        exact_head: head,
        body: String::new(),
        time: Instant::now(),
    };
    let mut body = vec![0; request.header("content-length").parse().unwrap_or(0)];
    stream.read_exact(&mut body).ok()?;
    request.body = String::from_utf8(body).unwrap();

    if status == 200 {
        requests.lock().unwrap().push(request);
    }
    if let Some(answer) = script.lock().unwrap().pop_front() {
        return stream.get_mut().write_all(answer.as_bytes()).ok();
    }
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status} X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
    )
    .ok()
}

impl Receiver {
    pub fn start() -> Self {
        Self::with_tls(None)
    }

    pub fn with_tls(tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!(
            "http{}://{}",
            if tls.is_some() { "s" } else { "" },
            listener.local_addr().unwrap()
        );
        let receiver = Self {
            url,
            requests: Arc::default(),
            status: Arc::new(AtomicU16::new(200)),
            script: Arc::default(),
        };
        let (requests, status) = (receiver.requests.clone(), receiver.status.clone());
        let script = receiver.script.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let status = status.load(Ordering::SeqCst);
                match tls
                    .clone()
                    .map(|tls| rustls::ServerConnection::new(tls).unwrap())
                {
                    Some(tls) => exchange(
                        rustls::StreamOwned::new(tls, stream),
                        status,
                        &requests,
                        &script,
                    ),
                    None => exchange(stream, status, &requests, &script),
                };
            }
        });
        receiver
    }

    pub fn answer_with(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    /// The answer to one more request, which is kept too. Each of `headers` ends in CRLF.
    pub fn answer_once(&self, status: u16, headers: &str, body: &str) {
        let answer = format!(
            "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        self.script.lock().unwrap().push_back(answer);
    }

    /// As ntfy, what is in the brackets of each title.
    pub fn leads(&self) -> Vec<String> {
        let lead = |request: &Request| {
            request.header("title")[1..]
                .split(']')
                .next()
                .unwrap()
                .to_owned()
        };
        self.requests().iter().map(lead).collect()
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn as_config(&self, kind: &str) -> String {
        format!("[[notify]]\nkind = '{kind}'\nurl = '{}'\n", self.url)
    }

    /// As a webhook, the changes that it was told of for one alert.
    pub fn changes(&self, alert: &str) -> Vec<String> {
        let told = self
            .requests()
            .into_iter()
            .map(|request| request.json())
            .filter(|it| it["alert"] == alert);
        told.map(|it| it["change"].as_str().unwrap().to_owned())
            .collect()
    }
}
