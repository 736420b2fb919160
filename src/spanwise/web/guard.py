"""Keep other web sites away from the app.

Any page in the user's browser can send requests to 127.0.0.1, or have its own name resolve there. Such
requests carry that page's Origin, or its name as Host.
"""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_UPLOAD = 10 * 2**20
LARGEST_REQUEST = LARGEST_UPLOAD + 2**16  # with the form around the file

# Vue compiles its templates in the page, so scripts cannot be restricted further than to this server.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}; frame-ancestors 'none'"


class Guard:
    """ASGI middleware, for requests and websockets alike."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        endings = [f":{port}", *[""] * (port == 80)]
        self._hosts = {name + ending for name in ("127.0.0.1", "localhost") for ending in endings}

    def _refusal(self, headers: Headers) -> tuple[int, str] | None:
        hosts = [host.lower() for host in headers.getlist("host")]
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return 403, "Spanwise answers only at the address that it printed when it started."
        foreign = any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin"))
        # Images and scripts are fetched without an Origin. A link from elsewhere may be followed.
        embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign or (embedded and headers.get("sec-fetch-dest") != "document"):
            return 403, "Spanwise takes no requests from other sites."
        if "transfer-encoding" in headers:
            return 411, "A request must state its length."
        if int(headers.get("content-length", 0)) > LARGEST_REQUEST:
            return 413, f"An upload may have at most {LARGEST_UPLOAD >> 20} MB."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        headers = Headers(scope=scope)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = MutableHeaders(scope=message)
                added["content-security-policy"] = _POLICY.format(host=headers["host"])
                added["x-content-type-options"] = "nosniff"
            await send(message)

        if (refusal := self._refusal(headers)) is None:
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send)
