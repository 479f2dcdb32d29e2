"""A real SMTP server on loopback, which writes each mail that it takes as a line of JSON.

Usage: smtp_server.py FOLDER none|starttls|tls [PLAIN|LOGIN]

FOLDER holds server.crt and server.key, and gets mail.jsonl. With a mechanism, only one user gets in.
"""

import asyncio
import email
import email.policy
import json
import ssl
import sys
from pathlib import Path

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Mailbox:
    def __init__(self, path: Path) -> None:
        self.path = path

    async def handle_RCPT(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if address.startswith("nobody@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        message = email.message_from_bytes(envelope.content, policy=email.policy.strict)
        record = {
            "from": envelope.mail_from,
            "to": envelope.rcpt_tos,
            "is_encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "is_ascii": envelope.content.isascii(),
            "headers": {name: str(value) for name, value in message.items()},
            "body": message.get_content(),
        }
        with self.path.open("a") as file:
            print(json.dumps(record), file=file)
        return "250 OK"


def check_login(server: SMTP, session: Session, envelope: Envelope, mechanism: str, login: LoginPassword) -> AuthResult:
    return AuthResult(success=login == (b"me@example.org", "pässword".encode()), handled=False)


async def serve(folder: Path, tls: str, mechanism: str | None = None) -> None:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(folder / "server.crt", folder / "server.key")

    def session() -> SMTP:
        return SMTP(
            Mailbox(folder / "mail.jsonl"),
            hostname="localhost",
            tls_context=context if tls == "starttls" else None,
            require_starttls=tls == "starttls",
            authenticator=check_login,
            auth_required=mechanism is not None,
            # It does not count a connection that began encrypted.
            auth_require_tls=tls != "tls",
            auth_exclude_mechanism={"PLAIN", "LOGIN"} - {mechanism},
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, "127.0.0.1", 0, ssl=context if tls == "tls" else None)
    print(f"listening on port {server.sockets[0].getsockname()[1]}.", flush=True)
    await server.serve_forever()


asyncio.run(serve(Path(sys.argv[1]), *sys.argv[2:]))
