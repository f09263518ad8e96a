"""Who may call the service, and with what. Every call passes here before it reaches a route."""

import asyncio
import ipaddress
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rmgraph.service import limits
from rmgraph.service.replies import Refused, failure
from rmgraph.service.tokens import Tokens

# A route may set its own policy, as the page does.
_POLICY = (b"content-security-policy", b"default-src 'none'; frame-ancestors 'none'")
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def _is_address(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host) is not None
    return False


class AccessControl:
    """A page of another site can make the operator's browser call any address, and can point a name of its
    own at this one. So the Host must be one that no such site controls, and a call from another origin is
    refused.
    """

    def __init__(self, app: ASGIApp, tokens: Tokens, hosts: Collection[str], local: bool) -> None:
        self._app = app
        self._tokens = tokens
        self._local = local
        self._hosts = {host.lower() for host in hosts}
        self._calls = self._bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        body = bytearray()

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                has_policy = any(name == _POLICY[0] for name, _ in message["headers"])
                message["headers"] = [*message["headers"], *_HEADERS, *([] if has_policy else [_POLICY])]
            await send(message)

        self._calls += 1
        try:
            headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
            self._admit(scope, headers)
            if scope["method"] in ("POST", "PUT"):
                await self._read_body(headers, receive, body)
            scope["body"] = bytes(body)
            await self._app(scope, receive, send_with_headers)
        except Refused as refusal:
            await failure(refusal)(scope, receive, send_with_headers)
        finally:
            self._calls = self._calls - 1
            self._bytes = self._bytes - len(body)

    def _admit(self, scope: Scope, headers: dict[str, str]) -> None:
        host = headers.get("host", "")
        if not self._is_ours(host):
            raise Refused(
                403, f"This service does not answer to the Host {host!r}. Start it with --allow-host NAME."
            )
        # A link from elsewhere may open the page, which that site cannot read.
        opening = (scope["method"], scope["path"], headers.get("sec-fetch-mode")) == ("GET", "/", "navigate")
        foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none") and not opening
        if foreign or headers.get("origin", f"//{host}").partition("//")[2].lower() != host.lower():
            raise Refused(
                403, "This call comes from a page of another origin, which may not use the service."
            )
        if scope["path"] != "/healthz":
            scope["may_write"] = self._tokens.may_write(headers.get("authorization", ""))
            if not scope["may_write"] and scope["method"] not in ("GET", "HEAD"):
                raise Refused(403, "This is RMGRAPH_READ_TOKEN, which may only read.")
        if self._calls > limits.OPEN_CALLS:
            raise Refused(503, f"The service has its limit of {limits.OPEN_CALLS:,} calls open. Try again.")

    def _is_ours(self, host: str) -> bool:
        """Beyond loopback the token keeps other sites out, so any name will do unless some are listed."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return (
            name in self._hosts
            or is_loopback(name)
            or (not self._local and (not self._hosts or _is_address(name)))
        )

    async def _read_body(self, headers: dict[str, str], receive: Receive, body: bytearray) -> None:
        # A form can be sent across origins, and JSON cannot.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise Refused(415, "Send JSON, with `Content-Type: application/json`.")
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
                    self._bytes = self._bytes + len(message["body"])
                    more = message["more_body"]
        except TimeoutError:
            raise Refused(408, f"The body took more than {limits.BODY_SECONDS:g} s to arrive.") from None
        if max(declared, len(body)) > limits.BODY_BYTES:
            raise Refused(413, f"A body may have {limits.BODY_BYTES:,} bytes. Send fewer events at once.")
