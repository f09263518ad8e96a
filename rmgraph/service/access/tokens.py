"""Who a call is from: the holder of the full token, of the read token, or of a narrow one."""

import base64
import hmac
import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import parse_qs

from starlette.types import Scope

from rmgraph import rights
from rmgraph.errors import ForbiddenError, InputError, VoidTokenError
from rmgraph.rights import Bearer, Role
from rmgraph.service.replies import Refused
from rmgraph.service.signing import Signer, secret

_IN_A_POOL = re.compile("/pools/(?P<pool>[^/]+)/(?P<route>[^/]+)(?P<id>/.*)?", re.DOTALL)


class Opening(NamedTuple):
    """Which narrow tokens may make a call. The role is None for a route that is closed to them."""

    role: Role | None
    pool: str | None

    @classmethod
    def of(cls, scope: Scope) -> "Opening":
        path = _IN_A_POOL.fullmatch(scope["path"])
        if path is None:
            return cls(None, None)
        route = path["route"] + ("/{id}" if path["id"] else "")
        return cls(rights.ROUTES.get((scope["method"], route)), path["pool"])


class Caller(NamedTuple):
    may_write: bool  # anything at all
    bearer: Bearer | None = None


class Tokens:
    def __init__(self) -> None:
        self._write = secret("RMGRAPH_TOKEN")
        self._read = secret("RMGRAPH_READ_TOKEN")
        self.signer = Signer.from_environment()
        for name, is_set in (("RMGRAPH_READ_TOKEN", self._read), ("RMGRAPH_SIGNING_KEY", self.signer)):
            if is_set and not self._write:
                raise InputError(f"{name} is set, but anyone could write. Set RMGRAPH_TOKEN too.")
        if self._read and self._read == self._write:
            raise InputError(
                "RMGRAPH_READ_TOKEN is the same as RMGRAPH_TOKEN, so it could write. Change one."
            )

    @property
    def are_required(self) -> bool:
        return bool(self._write)

    def admit(self, scope: Scope, authorization: str, opening: Opening) -> Caller:
        """It raises unless the caller may make this call."""
        if opening.role in rights.IN_THE_ADDRESS:
            caller = self._of_a_link(scope, authorization)
        else:
            caller = self._of_a_header(authorization)
        bearer = caller.bearer
        if bearer is not None and (bearer.role, bearer.pool) != opening:
            raise ForbiddenError(
                f"This is a {bearer.role}'s token for one pool. It does not allow this call."
            )
        if bearer is None and not caller.may_write and scope["method"] != "GET":
            raise Refused(403, "This is RMGRAPH_READ_TOKEN, which may only read.")
        return caller

    def _of_a_link(self, scope: Scope, authorization: str) -> Caller:
        in_address = parse_qs(scope["query_string"].decode("latin-1")).get("token")
        given = in_address[-1].encode() if in_address else _token_in(authorization)
        if self.signer is None:
            raise VoidTokenError("This service takes no narrow tokens, as RMGRAPH_SIGNING_KEY is not set.")
        if bearer := self.signer.read(given):
            return Caller(False, bearer)
        if not in_address and self._wide(given):
            raise ForbiddenError("This route is only for a narrow token of its own kind.")
        raise VoidTokenError("The address lacks a valid token. `rmgraph token` makes one.")

    def _of_a_header(self, authorization: str) -> Caller:
        given = _token_in(authorization)
        if caller := self._wide(given):
            return caller
        if self.signer is not None and (bearer := self.signer.read(given)):
            return Caller(False, bearer)
        message = "Send RMGRAPH_TOKEN as `Authorization: Bearer TOKEN`. In a browser it is the password."
        raise Refused(401, message, {"WWW-Authenticate": 'Basic realm="rmgraph", charset="UTF-8"'})

    def _wide(self, given: bytes) -> Caller | None:
        if not self.are_required or hmac.compare_digest(given, self._write):
            return Caller(True)
        return Caller(False) if self._read and hmac.compare_digest(given, self._read) else None


def _token_in(authorization: str) -> bytes:
    scheme, _, text = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return text.strip().encode("latin-1")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(text).partition(b":")[2]
    return b""
