"""Runs in the guest: takes every POST on loopback, and logs it where the host can read it."""

import json
from http.server import BaseHTTPRequestHandler, HTTPServer


class Recorder(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        with open("/share/delivered.jsonl", "a") as log:
            log.write(json.dumps({"path": self.path, "title": self.headers["Title"], "body": body}) + "\n")
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()


HTTPServer(("127.0.0.1", 8080), Recorder).serve_forever()
