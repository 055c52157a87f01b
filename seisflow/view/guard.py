"""Lets through only the requests of the user who started the viewer."""

import base64
import hashlib
import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port will do, since an SSH tunnel may arrive from another.
_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")

# A bookmark holds an old token. A browser that has since opened the new address knows that, and takes the view there.
_FORWARD = """const now = localStorage.getItem("seisflow address");
if (now && now !== location.pathname) location.replace(now + location.hash);"""
_REFUSAL = f"""<!doctype html><meta charset="utf-8"><title>seisflow view</title>
<p>Refused. Open the address that <code>seisflow view</code> printed.</p><script>{_FORWARD}</script>"""
_FORWARD_HASH = base64.b64encode(hashlib.sha256(_FORWARD.encode()).digest()).decode()

_HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; script-src 'self' 'sha256-{_FORWARD_HASH}'; img-src 'self' data:;"
    " base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """The token is the first part of every path, so the page's own relative addresses carry it with no cookie."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, given = headers.get("host", ""), [*scope["path"].split("/"), ""][1]
        return (
            bool(_LOCAL_HOST.fullmatch(host))
            and headers.get("origin", f"http://{host}") == f"http://{host}"
            and secrets.compare_digest(given.encode(errors="replace"), self._token.encode())
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app if self._admits(scope) else HTMLResponse(_REFUSAL, 403)
        await app(scope, receive, with_headers)
