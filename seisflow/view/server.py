"""Listens on this machine's loopback address, and stops only with a word about unsaved picks."""

import os
import secrets
import signal
import socket
import sys
import time
from types import FrameType

import uvicorn

from seisflow.core.errors import InputError
from seisflow.core.text import printable
from seisflow.view.routes import application
from seisflow.view.session import Session

HOST = "127.0.0.1"
USUAL_PORT = 8642  # tried first, so that bookmarks, tunnels and the browser's copy of unsaved picks outlast a restart
_SECOND_THOUGHTS_S = 10
_SHUTDOWN_S = 2


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port}: {cause}; choose another with --port") from None
    # Or else the end of each small answer waits 40 ms for the browser to acknowledge its start.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Viewer(uvicorn.Server):
    """It takes its port when it is made, so a browser may call before `serve_forever` starts."""

    def __init__(self, session: Session, port: int | None = None) -> None:
        token, self.session, self._listener = secrets.token_urlsafe(24), session, _listening(port)
        self.port = self._listener.getsockname()[1]
        self.address = f"http://{HOST}:{self.port}/{token}/"
        self._warned = -float("inf")
        quiet = {"log_level": "warning", "access_log": False, "server_header": False, "proxy_headers": False}
        app = application(session, token)
        super().__init__(uvicorn.Config(app, lifespan="off", ws="none", timeout_graceful_shutdown=_SHUTDOWN_S, **quiet))  # type: ignore[arg-type]

    def serve_forever(self) -> None:
        with self._listener:
            self.run([self._listener])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        unsaved = sorted({name for names in list(self.session.unsaved.values()) for name in names})
        if unsaved and time.monotonic() - self._warned > _SECOND_THOUGHTS_S:
            self._warned = time.monotonic()
            print(f"\nThe browser has unsaved picks: {printable(', '.join(unsaved))}.", file=sys.stderr, flush=True)
            if sig == signal.SIGINT:
                print("Save them there, or press Ctrl-C again to stop anyway.", file=sys.stderr, flush=True)
                return
        self.should_exit = True
