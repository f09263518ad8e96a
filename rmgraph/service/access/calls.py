"""Every call passes here before it reaches a route: who may make it, and whether there is room for it."""

import asyncio
import codecs

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rmgraph.errors import ForbiddenError, VoidTokenError
from rmgraph.service import limits
from rmgraph.service.access.capacity import Capacity
from rmgraph.service.access.origins import Origins
from rmgraph.service.access.tokens import Opening, Tokens
from rmgraph.service.replies import Refused, failure

# A route may set its own Content-Security-Policy, as the page does.
_CSP = (b"content-security-policy", b"default-src 'none'; frame-ancestors 'none'")
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"strict-origin"),  # an address may have a token, which no tile server must get
]


def _asks_for_feed(scope: Scope, headers: dict[str, str]) -> bool:
    if scope["method"] != "GET" or "text/event-stream" not in headers.get("accept", ""):
        return False
    parts = scope["path"].split("/")
    return len(parts) == 4 and (parts[1], parts[3]) == ("pools", "log")


class AccessControl:
    """It adds these to the scope of a call that it lets through:

    - `body`: all of it. For a tracker, None if it cannot be taken.
    - `may_write`: True for the full token alone.
    - `bearer`: what its narrow token says, or None.
    - `is_head`: the call is a HEAD. The routes see a GET, and the server leaves out the body.
    - `is_feed`: the call asks for the feed.
    - `page`: "room" or "ride", if a browser is opening that page.
    - `load`: the share of the open calls, or of their bytes, that is in use.
    """

    def __init__(self, app: ASGIApp, origins: Origins, tokens: Tokens, capacity: Capacity) -> None:
        self._app = app
        self._origins = origins
        self._tokens = tokens
        self._capacity = capacity
        self._calls = 0
        self._feeds = 0
        self._bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = {name for name, _ in message["headers"]}
                added = [header for header in (*_HEADERS, _CSP) if header[0] not in own]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        is_head = scope["method"] == "HEAD"
        scope = {**scope, "method": "GET" if is_head else scope["method"], "is_head": is_head}
        scope["is_feed"] = _asks_for_feed(scope, headers)
        opening = Opening.of(scope)
        page = "ride" if opening.role == "rider" else "room" if scope["path"] == "/" else None
        is_page = page is not None and scope["method"] == "GET"
        scope["page"] = page if is_page and "text/html" in headers.get("accept", "") else None
        try:
            self._origins.check(headers, opens_page=is_page)
            scope["may_write"], scope["bearer"] = False, None
            if scope["path"] != "/healthz":
                authorization = headers.get("authorization", "")
                scope["may_write"], scope["bearer"] = self._tokens.admit(scope, authorization, opening)
            if scope["is_feed"]:
                await self._run_feed(scope, receive, send_with_headers)
            else:
                await self._run_call(scope, headers, receive, send_with_headers)
        except (Refused, ForbiddenError, VoidTokenError) as refusal:
            await failure(refusal, scope)(scope, receive, send_with_headers)

    async def _run_feed(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._feeds >= self._capacity.feeds:
            raise Refused(503, f"The feed has its limit of {self._capacity.feeds:,} clients.")
        self._feeds += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._feeds -= 1

    async def _run_call(self, scope: Scope, headers: dict[str, str], receive: Receive, send: Send) -> None:
        if self._calls >= self._capacity.calls:
            raise Refused(
                503, f"The service has its limit of {self._capacity.calls:,} calls open. Try again."
            )
        body = bytearray()
        self._calls += 1
        try:
            scope["body"] = await self._body(scope, headers, receive, body)
            scope["load"] = max(self._calls / self._capacity.calls, self._bytes / limits.OPEN_BYTES)
            await self._app(scope, receive, send)
        finally:
            self._calls -= 1
            self._bytes -= len(body)

    async def _body(
        self, scope: Scope, headers: dict[str, str], receive: Receive, body: bytearray
    ) -> bytes | None:
        if scope["method"] not in ("POST", "PUT"):
            return b""
        is_tracker = scope["bearer"] is not None and scope["bearer"].role == "tracker"
        # A form can be sent across origins, and JSON cannot. No browser adds a tracker's token by itself.
        is_json = headers.get("content-type", "").partition(";")[0].strip().lower() == "application/json"
        if not is_json and not is_tracker:
            raise Refused(415, "Send JSON, with `Content-Type: application/json`.")
        try:
            await self._read_body(headers, receive, body)
        except Refused as refusal:
            if is_tracker and refusal.code in (413, 415):  # it would send this again for ever
                return None
            raise
        return bytes(body).removeprefix(codecs.BOM_UTF8)

    async def _read_body(self, headers: dict[str, str], receive: Receive, body: bytearray) -> None:
        if headers.get("content-encoding", "identity").strip().lower() not in ("identity", ""):
            raise Refused(
                415, "Send the body as it is, without a Content-Encoding.", {"Accept-Encoding": "identity"}
            )
        declared = int(headers.get("content-length", 0))
        more = True
        try:
            async with asyncio.timeout(limits.BODY_SECONDS):
                while more and max(declared, len(body)) <= limits.BODY_BYTES:
                    if self._bytes > limits.OPEN_BYTES:
                        raise Refused(503, "The service holds as many bodies as it can. Try again.")
                    message = await receive()
                    if message["type"] != "http.request":
                        raise Refused(400, "The client left before it had sent the body.")
                    body += message["body"]
                    self._bytes += len(message["body"])
                    more = message["more_body"]
        except TimeoutError:
            raise Refused(408, f"The body took more than {limits.BODY_SECONDS:g} s to arrive.") from None
        if max(declared, len(body)) > limits.BODY_BYTES:
            raise Refused(413, f"A body may have {limits.BODY_BYTES:,} bytes. Send fewer events at once.")
