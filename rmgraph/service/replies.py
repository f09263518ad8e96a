"""Replies in JSON, and the status that each error has."""

import json
from collections.abc import Mapping
from typing import Any

from starlette.responses import HTMLResponse, Response
from starlette.types import Scope

from rmgraph.errors import (
    ConflictError,
    ForbiddenError,
    InputError,
    NotFoundError,
    RmgraphError,
    VoidTokenError,
)
from rmgraph.pages import refusals
from rmgraph.service import event_stream


class Refused(RmgraphError):
    """A refusal of the service's own."""

    def __init__(self, code: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.headers = dict(headers or {})


def reply(content: Any, code: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps(content), code, headers, "application/json")


def code_of(error: RmgraphError) -> int:
    if isinstance(error, Refused):
        return error.code
    kinds = (
        (VoidTokenError, 401),
        (ForbiddenError, 403),
        (NotFoundError, 404),
        (ConflictError, 409),
        (InputError, 422),
    )
    return next((code for kind, code in kinds if isinstance(error, kind)), 503)


def refusal(error: RmgraphError) -> dict[str, Any]:
    return {"status": "error", "error": str(error), "code": code_of(error)}


def failure(error: RmgraphError, scope: Scope) -> Response:
    """In the form that the call has asked for."""
    code = code_of(error)
    headers = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(code, {})
    headers |= getattr(error, "headers", {})
    if scope["is_feed"] and code == 503:
        # An EventSource gives up for good on any status but 200, and tries again after a stream that ends.
        text = event_stream.unavailable(str(error))
        return Response(text, 200, headers | event_stream.HEADERS, event_stream.MEDIA_TYPE)
    if scope["page"] is not None:
        return HTMLResponse(refusals.page(scope["page"], code, str(error)), code, headers)
    return reply(refusal(error), code, headers)
