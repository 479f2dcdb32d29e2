#!/usr/bin/env python3
"""Measures what the release binary costs to run, on loopback. Needs Linux, wrk, openssl and prometheus.

    benches/cost.py serve [OTHER_URL]   memory and scrape time with 24 drives and a receiver, beside another exporter
    benches/cost.py soak                10,000 refreshes under scraping, with drives changing
    benches/cost.py crowd               memory and scrape time beside slow, idle and greedy clients
    benches/cost.py scale               a whole run of `report` on captures of 1,000 and 10,000 drives
    benches/cost.py growth              the refresh benchmark on 1,000 and 10,000 drives, in turns
    benches/cost.py fleet               50 daemons under one Prometheus with the shipped rules

With BINARY=PATH in the environment, all but `growth` measure that file in place of target/release/zpool-risk.
"""

import json
import os
import re
import socket
import ssl
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.parse
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("BINARY", ROOT / "target/release/zpool-risk")).resolve()
SMART = (ROOT / "fixtures/lab/raidz2-healthy/smart/sda.json").read_text()
SYSTEM_CERTIFICATES = Path("/etc/ssl/certs/ca-certificates.crt")
CLEAN_UP = ExitStack()
DRIVES = 24
VDEV_WIDTH = 8


class Server(NamedTuple):
    pid: int
    url: str


def scratch_folder() -> Path:
    return Path(CLEAN_UP.enter_context(tempfile.TemporaryDirectory()))


def get(url: str, gzip: bool = False) -> bytes:
    request = urllib.request.Request(url, headers={"Accept-Encoding": "gzip"} if gzip else {})
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with without_proxy.open(request, timeout=30) as answer:
        return answer.read()


def wait_until(what: str, check: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not check():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(0.05)


def start(command: list[str | Path], folder: Path, lead: str, environment: dict[str, str]) -> Server:
    """Waits for it to log its address, after `lead`."""
    log = folder / "log"
    process = subprocess.Popen(command, stderr=log.open("w"), env=environment)
    CLEAN_UP.callback(process.wait)
    CLEAN_UP.callback(process.terminate)

    for _ in range(3000):
        if found := re.search(lead + r"(127\.0\.0\.1:\d+)", log.read_text()):
            return Server(process.pid, f"http://{found[1]}")
        time.sleep(0.01)
    sys.exit(log.read_text())


class Receiver:
    """Stands in for an ntfy server, and keeps the titles that it is sent."""

    def __init__(self, scheme: str) -> None:
        self.titles = titles = []
        self.environment: dict[str, str] = {}

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                self.rfile.read(int(self.headers["Content-Length"]))
                titles.append(self.headers["Title"])
                self.send_response(200)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_: object) -> None:
                pass

        server = HTTPServer(("127.0.0.1", 0), Handler)
        if scheme == "https":
            server.socket = self.make_tls().wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.config = f"[[notify]]\nkind = 'ntfy'\nurl = '{scheme}://127.0.0.1:{server.server_port}/nas'\nsettle = 0\n"

    def make_tls(self) -> ssl.SSLContext:
        """Its certificate is added to the system's, all of which a daemon loads to reach a public server."""
        folder = scratch_folder()
        request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=receiver"
        extensions = " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        subprocess.run((request + extensions).split(), cwd=folder, check=True, capture_output=True)
        (folder / "trusted.pem").write_text(SYSTEM_CERTIFICATES.read_text() + (folder / "cert.pem").read_text())
        self.environment["SSL_CERT_FILE"] = str(folder / "trusted.pem")

        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(folder / "cert.pem", folder / "key.pem")
        return tls

    def wait_for(self, part: str) -> None:
        wait_until(f"a message with {part}", lambda: any(part in title for title in self.titles))


class Nas:
    """A daemon that reads three 8-wide raidz2 vdevs, live, through stand-in tools."""

    def __init__(self, interval: str, receiver: Receiver | None = None) -> None:
        self.folder = scratch_folder()
        (self.folder / "smart").mkdir()
        for tool in ("zpool", "smartctl", "lsblk"):
            (self.folder / tool).symlink_to(ROOT / "fixtures/bin/stand-in")
        self.write("zpool-list.txt", "tank\t87T\t60T\t27T\t-\t-\t5\t69\t1.00\tONLINE\t-\n")
        self.write("config.toml", receiver.config if receiver else "")
        self.show(list(range(DRIVES)), faulted=None)

        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--interval", interval]
        command += ["--state-dir", self.folder / "state", "--config", self.folder / "config.toml"]
        environment = {"PATH": str(self.folder), **(receiver.environment if receiver else {})}
        self.pid, self.url = start(command, self.folder, "http://", environment)

    def write(self, name: str, text: str) -> None:
        (self.folder / "new").write_text(text)
        (self.folder / "new").rename(self.folder / name)

    def add_reading(self, drive: int, name: str) -> None:
        reading = json.loads(SMART)
        reading["serial_number"] = f"Z{drive:07}"
        reading["power_on_time"] = {"hours": 9000 + drive}
        reading["wwn"]["id"] = drive
        reading["device"]["name"] = f"/dev/disk/by-id/{name}"
        self.write(f"smart/{name}.json", json.dumps(reading))

    def show(self, drives: list[int], faulted: int | None) -> None:
        """`drives` has the number of each slot's drive, and `faulted` is a slot."""
        rows = ""
        for slot, drive in enumerate(drives):
            if slot % VDEV_WIDTH == 0:
                rows += f"\t  raidz2-{slot // VDEV_WIDTH} ONLINE 0 0 0\n"
            name = f"ata-ST4000DM000-1F2168_Z{drive:07}"
            state = "FAULTED" if slot == faulted else "ONLINE"
            rows += f"\t    {name} {state} 0 0 0\n"
            if not (self.folder / f"smart/{name}.json").exists():
                self.add_reading(drive, name)

        heading = "  pool: tank\n state: ONLINE\nconfig:\n\n\tNAME STATE READ WRITE CKSUM\n\ttank ONLINE 0 0 0\n"
        self.write("zpool-status.txt", f"{heading}{rows}\nerrors: No known data errors\n")

    def refreshes(self) -> int:
        metrics = get(f"{self.url}/metrics").decode()
        return int(word_after("\nzpool_risk_refreshes_total ", metrics))

    def usage(self) -> str:
        descriptors = os.listdir(f"/proc/{self.pid}/fd")
        return f"{memory(self.pid)}, {len(descriptors)} descriptors"


def word_after(lead: str, text: str) -> str:
    return text.split(lead)[1].split()[0]


def memory(pid: int) -> str:
    status = Path(f"/proc/{pid}/status").read_text()
    peak, now, own = (int(word_after(key, status)) / 1024 for key in ("VmHWM:", "VmRSS:", "RssAnon:"))
    return f"peak {peak:.1f} MiB, now {now:.1f}, of which {own:.1f} is not mapped from files"


def latency(url: str, headers: list[str]) -> float:
    """Microseconds for each request, one at a time."""
    flags = [part for header in headers for part in ("-H", header)]
    command = ["wrk", "-t1", "-c1", "-d1s", *flags, url]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in output, output
    return 1e6 / float(word_after("Requests/sec:", output))


def compare_latencies(urls: list[str], connection: str, encoding: str) -> str:
    """`urls` are the health check, the metrics, and any other exporter's metrics."""
    headers = [f"Connection: {connection}", f"Accept-Encoding: {encoding}"]
    rounds = [[latency(url, headers) for url in urls] for _ in range(5)]
    healthy, scrape, *others = map(statistics.median, zip(*rounds))

    line = f"healthy {healthy:.0f} µs, scrape {scrape:.0f} µs, {scrape / healthy:.2f} times"
    for other in others:
        line += f"; the other {other:.0f} µs, {other / scrape:.0f} times ours"
    return line


def nas_after_an_incident(scheme: str) -> Nas:
    """A daemon that has told its receiver of a failed drive and of the all-clear, and so has run that code."""
    receiver = Receiver(scheme)
    nas = Nas("1s", receiver)
    wait_until("SMART", lambda: get(f"{nas.url}/metrics").count(b'smart="fresh"') == DRIVES)
    drives = list(range(DRIVES))
    nas.show(drives, faulted=3)
    receiver.wait_for("[WARNING]")
    nas.show(drives, faulted=None)
    receiver.wait_for("[RESOLVED]")
    return nas


def serve(other: str | None = None) -> None:
    nas = nas_after_an_incident("https")
    print(f"after two messages over HTTPS: {nas.usage()}")

    metrics = f"{nas.url}/metrics"
    urls = [f"{nas.url}/-/healthy", metrics] + ([other] if other else [])
    for connection in ("close", "keep-alive"):
        for encoding in ("gzip", "identity"):
            print(f"{connection}, {encoding}: {compare_latencies(urls, connection, encoding)}")
    print(f"{len(get(metrics))} bytes, {len(get(metrics, gzip=True))} gzipped; {nas.usage()}")

    for path in ("/", "/calc", "/api/v1/report"):
        get(nas.url + path, gzip=True)
    print(f"after the pages too: {nas.usage()}")

    refreshes = nas.refreshes()
    runs = (nas.folder / "zpool.log").read_text().splitlines()
    print(f"{len(runs)} zpool runs in {refreshes} refreshes")


def fail_or_replace(nas: Nas, drives: list[int], change: int) -> None:
    """An even change fails the next slot's drive, and the odd one after it puts a new drive there."""
    slot = change // 2 % DRIVES
    if change % 2 == 0:
        nas.show(drives, faulted=slot)
    else:
        drives[slot] += DRIVES
        nas.show(drives, faulted=None)


def soak() -> None:
    nas = Nas("1ms")
    drives = list(range(DRIVES))
    changes = 0
    for goal in range(1000, 10_001, 1000):
        while (refreshes := nas.refreshes()) < goal:
            get(nas.url + "/", gzip=True)
            if refreshes // 5 > changes:
                fail_or_replace(nas, drives, changes)
                changes += 1
            time.sleep(0.005)
        print(f"{refreshes} refreshes, {changes // 2} drives replaced: {nas.usage()}")


def crowd() -> None:
    nas = Nas("1s")
    address = ("127.0.0.1", int(nas.url.rsplit(":", 1)[1]))
    idle = b""
    unfinished = b"GET / HTTP/1.1\r\nX: " + b"x" * 15_000
    greedy = b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n" * 200
    costly = b"GET /calc?drives=960 HTTP/1.1\r\nHost: x\r\n\r\n"
    kinds = [idle, unfinished, greedy, costly]

    clients: list[socket.socket] = []
    slowest = 0.0
    for number in range(4000):
        clients.append(socket.create_connection(address, timeout=10))
        with suppress(OSError):
            clients[-1].sendall(kinds[number % len(kinds)])
        if len(clients) > 500:
            clients.pop(0).close()

        if number % 20 == 0:
            began = time.perf_counter()
            get(f"{nas.url}/metrics")
            slowest = max(slowest, time.perf_counter() - began)
        if number % 1000 == 999:
            print(f"{number + 1} clients: slowest scrape {slowest * 1000:.0f} ms; {nas.usage()}")


def scale() -> None:
    hosts = {count: Nas("1h") for count in (1000, 10_000)}
    runs: dict[int, list[float]] = {count: [] for count in hosts}
    for count, nas in hosts.items():
        nas.show(list(range(count)), faulted=3)

    # In turns, so that both sizes meet the same noise.
    for count, nas in list(hosts.items()) * 15:
        began = time.perf_counter()
        command = [BINARY, "report", "--from", nas.folder, "--format", "prometheus"]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        runs[count].append(time.perf_counter() - began)

    for count, measured in runs.items():
        print(f"{count} drives: {statistics.median(measured) * 1000:.0f} ms")


def refresh_milliseconds(benchmark: str, drives: int) -> float:
    """In a process of its own, so that no other size has used its heap."""
    command = ["cargo", "bench", "--quiet", "--features", "harness", "--bench", "refresh", "--"]
    command += ["--sample-count", "10", f"{benchmark}::{drives}$"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    _fastest, _slowest, median, _mean = re.findall(r"([\d.]+) ms", output)
    return float(median)


def growth() -> None:
    for benchmark in ("after_a_wait", "usual", "with_all_smart_new"):
        turns = [[refresh_milliseconds(benchmark, drives) for drives in (1000, 10_000)] for _ in range(21)]
        small, large = zip(*turns)
        ratio = statistics.median(of_large / of_small for of_small, of_large in turns)

        for drives, times in ((1000, small), (10_000, large)):
            print(f"{benchmark}, {drives} drives: {statistics.median(times):.1f} ms ({min(times)} to {max(times)})")
        print(f"{benchmark}: {ratio:.1f} times")


def start_prometheus(hosts: list[Nas]) -> Server:
    folder = scratch_folder()
    targets = [nas.url.removeprefix("http://") for nas in hosts]
    config = {
        "global": {"scrape_interval": "5s", "evaluation_interval": "5s"},
        "rule_files": [str(ROOT / "deploy/prometheus/*.rules.yml")],
        "scrape_configs": [{"job_name": "zpool-risk", "static_configs": [{"targets": targets}]}],
    }
    (folder / "prometheus.yml").write_text(json.dumps(config))

    command: list[str | Path] = ["prometheus", "--web.listen-address=127.0.0.1:0"]
    command += ["--config.file", folder / "prometheus.yml", "--storage.tsdb.path", folder / "tsdb"]
    return start(command, folder, '"Listening on" address=', {"PATH": os.environ["PATH"]})


def fleet() -> None:
    prometheus = start_prometheus([Nas("30s") for _ in range(50)])
    time.sleep(3)
    print(f"Prometheus before its first scrape: {memory(prometheus.pid)}")

    time.sleep(90)
    for query in (
        "sum(up)",
        'count({__name__=~".+"})',
        "zpool_risk:drive_failures_per_year:expected",
        "max(scrape_duration_seconds)",
    ):
        answer = json.loads(get(f"{prometheus.url}/api/v1/query?{urllib.parse.urlencode({'query': query})}"))
        print(query, "=", answer["data"]["result"][0]["value"][1])

    groups = json.loads(get(f"{prometheus.url}/api/v1/rules"))["data"]["groups"]
    assert all(rule["health"] == "ok" for group in groups for rule in group["rules"])
    seconds = sum(group["evaluationTime"] for group in groups)
    print(f"all rules take {seconds * 1000:.0f} ms; Prometheus: {memory(prometheus.pid)}")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (serve, soak, crowd, scale, growth, fleet)}
    if len(sys.argv) < 2 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    with CLEAN_UP:
        measures[sys.argv[1]](*sys.argv[2:])
