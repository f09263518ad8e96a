"""Replies in JSON, and the status that each error has."""

import json
from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

from rmgraph.errors import ConflictError, InputError, NotFoundError, RmgraphError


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
    kinds = ((NotFoundError, 404), (ConflictError, 409), (InputError, 422))
    return next((code for kind, code in kinds if isinstance(error, kind)), 503)


def refusal(error: RmgraphError) -> dict[str, Any]:
    return {"status": "error", "error": str(error), "code": code_of(error)}


def failure(error: RmgraphError) -> Response:
    headers = {"Retry-After": "1"} if code_of(error) == 503 else {}
    return reply(refusal(error), code_of(error), headers | getattr(error, "headers", {}))
