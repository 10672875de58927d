"""An aiosmtpd server that writes each mail, as Python's own parser reads it, as a line of JSON."""

import email
import email.policy
import json
import ssl
import sys
import threading

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

mailbox, cert, key, plain_port, starttls_port, tls_port = sys.argv[1:]
REFUSALS = {"nobody": "550 5.1.1 No such user", "later": "451 4.7.1 Try again later"}


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        refusal = REFUSALS.get(address.split("@")[0])
        if refusal:
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        entry = {
            "from": envelope.mail_from,
            "to": envelope.rcpt_tos,
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "loggedIn": bool(session.authenticated),
            "headers": {name.lower(): str(value) for name, value in mail.items()},
            "text": mail.get_content().replace("\r\n", "\n"),
        }
        with open(mailbox, "a") as file:
            print(json.dumps(entry), file=file)
        return "250 OK"


def authenticate(server, session, envelope, mechanism, login):
    return AuthResult(success=login == (b"tenpu", b"s3cret-for-tests"), handled=False)


def serve(port, **options):
    Controller(
        Handler(),
        hostname="127.0.0.1",
        port=int(port),
        server_hostname="localhost",
        ready_timeout=60,
        **options,
    ).start()


tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
tls.load_cert_chain(cert, key)
serve(plain_port)
serve(starttls_port, tls_context=tls, require_starttls=True, authenticator=authenticate, auth_required=True)
# aiosmtpd counts only STARTTLS as TLS.
serve(tls_port, ssl_context=tls, authenticator=authenticate, auth_require_tls=False)
print("ready for mail", flush=True)
threading.Event().wait()
