//! The daemon's port and its connections.

use crate::support::*;
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};

#[test]
fn a_taken_port_is_a_clear_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();

    let output = run(&["serve", "--demo", "--listen", &address]);
    assert_eq!(output.status.code(), Some(1));
    assert_has(&stderr(&output), &format!("cannot listen on {address}"));
}

#[test]
fn a_bare_port_is_every_address_of_both_families() {
    let nas = Nas::new(HEALTHY);
    let daemon = Process::start(&mut nas.command(&["serve", "--demo", "--listen", ":0"]));
    until("the daemon", || daemon.log().contains("listening on"));
    let port = if daemon.log().contains("://[::]:") {
        daemon.port_after("://[::]:")
    } else {
        daemon.port_after("://0.0.0.0:")
    };

    let answers = |host: &str| {
        let url = format!("http://{host}:{port}/-/healthy");
        client().get(url).call().is_ok()
    };
    let has_ipv6 = TcpListener::bind("[::1]:0").is_ok();
    assert!(answers("127.0.0.1"));
    assert_eq!(answers("[::1]"), has_ipv6);
}

fn connect(daemon: &Daemon, first_bytes: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(&daemon.address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    // The daemon may hang up part-way.
    let _ = stream.write_all(first_bytes);
    stream
}

#[test]
fn idle_slow_and_oversized_clients_cannot_keep_a_scrape_out() {
    let nas = Nas::new(DEGRADED);
    let daemon = nas.serve(&[]);

    let never_reads = b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n".repeat(100);
    let kinds: [&[u8]; 3] = [b"", b"GET /metrics HTT", &never_reads];
    let mut crowd: Vec<TcpStream> = (0..180)
        .map(|number| connect(&daemon, kinds[number % 3]))
        .collect();
    assert_eq!(daemon.status("/metrics"), 200);
    let is_closed = matches!(crowd[0].read(&mut [0]), Ok(0));
    assert!(is_closed, "the oldest made room");

    let huge_head = format!("GET / HTTP/1.1\r\nX: {}\r\n\r\n", "x".repeat(100_000));
    let huge_body = "POST / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\nx";
    for request in [huge_head.as_str(), huge_body] {
        let mut answer = Vec::new();
        let stream = connect(&daemon, request.as_bytes());
        // To hang up is a refusal too, but to stay silent is not.
        if let Err(error) = stream.take(12).read_to_end(&mut answer) {
            assert_eq!(error.kind(), ErrorKind::ConnectionReset);
        }
        let is_refused = answer.is_empty() || answer.starts_with(b"HTTP/1.1 4");
        assert!(is_refused, "{answer:?}");
    }
    assert_eq!(daemon.status("/metrics"), 200);
}
