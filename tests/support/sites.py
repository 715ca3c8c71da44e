"""A web server on 127.0.0.1 that serves files as RFC 9110 has it, or misbehaves to order."""

import hashlib
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

from support.tick_files import HEADER, trades

MODIFIED = "Mon, 08 Jan 2018 00:00:00 GMT"


def day_file(day, version=0, symbol="ABC"):
    return "\n".join([HEADER, *trades(symbol, day, version=version), ""]).encode()


@dataclass
class Asked:
    method: str
    target: str
    headers: Message
    body: bytes


@dataclass
class Answer:
    status: int | str = 200
    """Text is sent as the whole status line."""
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    """A Content-Length of None leaves it out, so that hanging up ends the body."""
    cut_at: int | None = None


class Site:
    def __init__(self, address):
        self.address, self.files, self.asked = address, {}, []
        self.twist = lambda asked, answer: answer
        """Turns the right answer into the one that is sent; None hangs up."""

    def gets(self):
        return [asked for asked in self.asked if asked.method == "GET"]

    def twist_gets(self, twist, times=float("inf")):
        last = len(self.gets()) + times
        self.twist = lambda asked, answer: (
            twist(answer) if asked.method == "GET" and len(self.gets()) <= last else answer
        )

    def answer(self, asked):
        self.asked.append(asked)
        if (content := self.files.get(unquote(urlsplit(asked.target).path))) is None:
            return self.twist(asked, Answer(404))
        tag = f'"{hashlib.sha256(content).hexdigest()[:32]}"'
        answer = Answer(200, content, {"ETag": tag, "Last-Modified": MODIFIED})
        if "Range" in asked.headers and asked.headers.get("If-Range", tag) == tag:
            start = int(asked.headers["Range"].removeprefix("bytes=").rstrip("-"))
            span = f"bytes {start}-{len(content) - 1}/{len(content)}"
            answer = Answer(206, content[start:], answer.headers | {"Content-Range": span})
        return self.twist(asked, answer)


@contextmanager
def web_site(tls=None, port=0):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = site.answer(Asked(self.command, self.path, self.headers, body))
            if answer is None:
                return
            if isinstance(answer.status, str):
                self.wfile.write(f"{answer.status}\r\n".encode())
            else:
                self.send_response(answer.status)
            for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
                if value is not None:
                    self.send_header(name, value)
            with suppress(OSError):  # The client may want the headers alone.
                self.end_headers()
                self.wfile.write(b"" if self.command == "HEAD" else answer.body[: answer.cut_at])

        do_HEAD = do_POST = do_PUT = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        site = Site(f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            server.shutdown()


def bucket_error(status, code, message=""):
    """As Amazon's S3 answers."""
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
    return Answer(status, body.encode())
