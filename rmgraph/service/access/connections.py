"""Limits on connections, which uvicorn lacks. They apply before a call's headers are complete."""

import asyncio
import json
import weakref
from http import HTTPStatus
from typing import Any, ClassVar

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from rmgraph.service import limits
from rmgraph.service.replies import Refused, refusal


def limited_to(most: int) -> type["Connection"]:
    """uvicorn makes the connections itself, so those of one server share their state through a class."""
    return type("Connection", (Connection,), {"most": most, "without_call": {}})


class _Parser(httptools.HttpRequestParser):
    """httptools takes all that follows the headers of an upgrade for another protocol, the body too.

    Java's client and curl ask for one to HTTP/2. The service makes none, so it reads such a call anew without
    that header.
    """

    def __init__(self, connection: "Connection") -> None:
        super().__init__(connection)
        self.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
        self._connection = weakref.proxy(connection)

    def feed_data(self, data: Any) -> None:
        connection = self._connection
        while True:
            try:
                return httptools.HttpRequestParser.feed_data(connection.parser, data)
            except httptools.HttpParserUpgrade as upgrade:
                if connection.without_upgrade is None:  # a CONNECT
                    raise
                data = connection.without_upgrade + data[upgrade.args[0] :]
                connection.start_parsing()


class Connection(HttpToolsProtocol):
    """It is cut off if its headers are slow or too large, or if it is idle and its file is needed."""

    most: ClassVar[int]
    without_call: ClassVar[dict["Connection", None]]  # the one that has been so for longest is first

    _deadline: asyncio.TimerHandle | None = None
    _header_bytes: int | None = None  # so far; None while no headers are arriving
    without_upgrade: bytes | None = None  # the head of a call that must be read anew

    def start_parsing(self) -> None:
        self.without_upgrade = None
        self.parser = _Parser(self)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.start_parsing()
        if len(self.connections) > self.most:
            if not self.without_call:
                return self._refuse(
                    503, f"The service has its limit of {self.most:,} connections. Try again."
                )
            next(iter(self.without_call))._close()
        self.without_call[self] = None
        self._set_deadline()

    def connection_lost(self, exc: Exception | None) -> None:
        self.without_call.pop(self, None)
        self._lift_deadline()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._header_bytes is not None:
            self._header_bytes += len(data)
        super().data_received(data)
        if (self._header_bytes or 0) > limits.HEADER_BYTES:
            self._refuse(431, f"The headers may have {limits.HEADER_BYTES:,} bytes.")
        elif self in self.without_call:
            self._set_deadline()

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._header_bytes = 0

    def on_message_complete(self) -> None:
        if self.without_upgrade is None:
            super().on_message_complete()

    def on_headers_complete(self) -> None:
        parser = self.parser
        if parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            start = b"%b %b HTTP/%b" % (parser.get_method(), self.url, parser.get_http_version().encode())
            lines = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
            self.without_upgrade = b"\r\n".join([start, *lines, b"", b""])
            return
        self._header_bytes = None
        self.without_call.pop(self, None)
        self._lift_deadline()
        super().on_headers_complete()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        if self.cycle.response_complete and not self.transport.is_closing():
            self.without_call[self] = None
            if self._header_bytes is not None:  # the next call began before this one was answered
                self._set_deadline()

    def _set_deadline(self) -> None:
        if self._deadline is None:
            self._deadline = self.loop.call_later(limits.HEADER_SECONDS, self._time_out)

    def _lift_deadline(self) -> None:
        if self._deadline is not None:
            self._deadline.cancel()
            self._deadline = None

    def _time_out(self) -> None:
        if self._header_bytes is None:
            self._close()
        else:
            self._refuse(408, f"The headers took more than {limits.HEADER_SECONDS:g} s to arrive.")

    def _refuse(self, code: int, message: str) -> None:
        body = json.dumps(refusal(Refused(code, message)))
        head = f"HTTP/1.1 {code} {HTTPStatus(code).phrase}\r\ncontent-type: application/json\r\n"
        if not self.transport.is_closing():
            self.transport.write(
                f"{head}content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
            )
        self._close()

    def _close(self) -> None:
        self.without_call.pop(self, None)
        self.transport.close()
