#!/usr/bin/env python3
"""Shows that the static release resolves names and speaks TLS with nothing of this machine around it.

usage: unshare --net tests/static/empty_root.py BINARY      (as root; it needs openssl, ip and a C compiler)
"""

import os
import shutil
import socket
import ssl
import struct
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

HOST = "receiver.test"
DNS_HEADER_BYTES = 12
# A question ends in its type and class, which here are A and IN.
ADDRESS_QUERY = b"\x00\x01\x00\x01"
NAME_OF_THE_QUESTION = b"\xc0\x0c"
# It lives for 60 seconds, and has four bytes.
LOOPBACK_RECORD = NAME_OF_THE_QUESTION + ADDRESS_QUERY + struct.pack("!IH4B", 60, 4, 127, 0, 0, 1)
ANSWER_WITHOUT_ERROR = 0x8180

delivered: list[bytes] = []


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        delivered.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()


def answer_to(query: bytes) -> bytes:
    end_of_name = query.index(0, DNS_HEADER_BYTES) + 1
    question = query[DNS_HEADER_BYTES : end_of_name + len(ADDRESS_QUERY)]
    records = [LOOPBACK_RECORD] if question.endswith(ADDRESS_QUERY) else []

    query_id = query[:2]
    header = query_id + struct.pack("!5H", ANSWER_WITHOUT_ERROR, 1, len(records), 0, 0)
    return header + question + b"".join(records)


def answer_every_name_with_loopback(server: socket.socket) -> None:
    while True:
        query, client = server.recvfrom(512)
        server.sendto(answer_to(query), client)


def start_servers(folder: Path) -> int:
    """Gives the receiver's port. Its certificate is `folder/cert.pem`."""
    names = socket.socket(type=socket.SOCK_DGRAM)
    names.bind(("127.0.0.1", 53))
    threading.Thread(target=answer_every_name_with_loopback, args=[names], daemon=True).start()

    request = f"openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN={HOST}"
    extensions = f" -addext subjectAltName=DNS:{HOST} -addext basicConstraints=CA:FALSE"
    subprocess.run((request + extensions).split(), cwd=folder, check=True, capture_output=True)

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    receiver = HTTPServer(("127.0.0.1", 0), Receiver)
    receiver.socket = tls.wrap_socket(receiver.socket, server_side=True)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    return receiver.server_port


def add_a_name_service_that_crashes(root: Path) -> None:
    """As a module that was built for another glibc can."""
    (root / "etc/nsswitch.conf").write_text("hosts: files foreign [NOTFOUND=return] dns\n")
    (root / "lib").mkdir()
    source = b"__attribute__((constructor)) static void crash(void) { __builtin_trap(); }"
    compiler = ["cc", "-shared", "-fPIC", "-nostdlib", "-x", "c", "-", "-o", str(root / "lib/libnss_foreign.so.2")]
    subprocess.run(compiler, input=source, check=True)


def expect_delivery(root: Path, what: str) -> None:
    delivered.clear()
    command = ["/usr/sbin/chroot", str(root), "/zpool-risk", "test-notify", "--config", "/config.toml"]
    subprocess.run(command, env={}, check=True)
    if len(delivered) != 1:
        sys.exit(f"{what}: {len(delivered)} messages arrived")
    print(f"{what}: delivered to {HOST} over TLS")


def main() -> None:
    if len(sys.argv) != 2 or Path("/proc/self/ns/net").samefile(f"/proc/{os.getppid()}/ns/net"):
        sys.exit(__doc__)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        port = start_servers(folder)
        root = folder / "root"
        (root / "etc/ssl/certs").mkdir(parents=True)
        shutil.copy(sys.argv[1], root / "zpool-risk")
        shutil.copy(folder / "cert.pem", root / "etc/ssl/certs/ca-certificates.crt")
        (root / "etc/resolv.conf").write_text("nameserver 127.0.0.1\n")
        (root / "config.toml").write_text(f'[[notify]]\nkind = "webhook"\nurl = "https://{HOST}:{port}/"\n')

        expect_delivery(root, "in an empty root")
        add_a_name_service_that_crashes(root)
        expect_delivery(root, "beside a foreign NSS module")


if __name__ == "__main__":
    main()
