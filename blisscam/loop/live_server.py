"""The live view's HTTP server. It answers only this computer, and obeys only its own page."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from blisscam.errors import BlisscamError

USUAL_PORT = 8640
MOST_BYTES = 1000
"""The largest body that a request may have."""

Pages = Mapping[str, tuple[str, Callable[[str], str]]]
"""For each GET path: its content type, and a function from the query string to its text."""
Actions = Mapping[str, Callable[[dict[str, Any]], None]]
"""For each POST path: a function that acts on the JSON body, or raises ``BlisscamError``."""


class Conflict(BlisscamError):
    """A valid request that conflicts with a calibration in progress."""


class LiveServer(ThreadingHTTPServer):
    """With no ``port``, it tries ``USUAL_PORT`` first, so that an open page finds the next run."""

    allow_reuse_address = os.name != "nt"  # Windows would let two servers have one port.

    def __init__(self, port: int | None, pages: Pages, actions: Actions) -> None:
        self.pages, self.actions = pages, actions
        if port is None:
            with suppress(OSError):
                super().__init__(("127.0.0.1", USUAL_PORT), _Handler)
                return
        try:
            super().__init__(("127.0.0.1", port or 0), _Handler)
        except OSError as error:
            raise BlisscamError(
                f"port {port} cannot be used ({error.strerror}); give another --view-port"
            ) from None

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # That is only a tab being closed.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 30
    """Seconds after which a silent client is dropped."""

    def do_GET(self) -> None:
        if not self._is_local():
            return self.send_error(HTTPStatus.FORBIDDEN)
        path, _, query = self.path.partition("?")
        if path not in self.server.pages:
            return self.send_error(HTTPStatus.NOT_FOUND)
        kind, text = self.server.pages[path]
        self._answer(HTTPStatus.OK, text(query), kind)

    def do_POST(self) -> None:
        own = f"http://{self.headers.get('Host')}"  # The Origin header of our own page.
        if not self._is_local() or self.headers.get("Origin", own) != own:
            return self.send_error(HTTPStatus.FORBIDDEN)
        if self.path not in self.server.actions:
            return self.send_error(HTTPStatus.NOT_FOUND)
        try:
            self.server.actions[self.path](self._body())
        except BlisscamError as error:
            status = HTTPStatus.CONFLICT if isinstance(error, Conflict) else HTTPStatus.BAD_REQUEST
            return self._answer(status, str(error))
        self._answer(HTTPStatus.NO_CONTENT)

    def log_message(self, *_: Any) -> None:
        pass

    def _is_local(self) -> bool:
        """Checks the Host header, so that a web page cannot reach us by DNS rebinding."""
        return self.headers.get("Host", "").split(":")[0] in ("127.0.0.1", "localhost")

    def _body(self) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            length = int(self.headers.get("Content-Length", 0))
            body = json.loads(self.rfile.read(min(max(length, 0), MOST_BYTES)))
            if isinstance(body, dict) and length <= MOST_BYTES:
                return body
        raise BlisscamError(f"send a JSON object of at most {MOST_BYTES} bytes")

    def _answer(self, status: HTTPStatus, text: str = "", kind: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Frame-Options", "DENY")  # Prevents clickjacking.
        self.end_headers()
        self.wfile.write(text.encode(errors="replace"))
