"""Makes and reads narrow tokens. Each is a JWT, so a firm's own backend can make them too."""

import math
import os
import time
from typing import Any, Self

import jwt

from rmgraph import limits, values
from rmgraph.errors import InputError, VoidTokenError
from rmgraph.intake import checking
from rmgraph.rights import Bearer, Role

_ALGORITHM = "HS256"
_KEY_BYTES = 32
_TRACKER_SCOPE = "positions"
_USUAL_SECONDS: dict[Role, float] = {"driver": 12 * 3_600, "rider": 12 * 3_600, "tracker": 365 * 86_400}


def secret(name: str) -> bytes:
    """Secrets come from the environment, as a command line can be read by other users."""
    return os.fsencode(os.environ.get(name, "").strip())


def bearer_for(pool: str, server: Any, request: Any, tracker: bool, lifetime: Any) -> Bearer:
    """What a new token is to say."""
    if (server is None) == (request is None):
        raise InputError("A token is for one server or for one request. Name one of the two.")
    if tracker and server is None:
        raise InputError("A tracker's token is for a server, and not for a request.")
    role: Role = "rider" if server is None else "tracker" if tracker else "driver"
    seconds = (
        _USUAL_SECONDS[role] if lifetime is None else checking.argument("for", values.duration, lifetime)
    )
    if not 1 <= seconds < math.inf:
        raise InputError("A token must last for a second or more, and not for ever. An example is 12h.")
    pool = checking.text(pool, "A pool's name", limits.POOL_NAME_LENGTH)
    now = int(time.time())
    return Bearer(
        role, pool, checking.text(request if server is None else server, "An id"), now, now + int(seconds)
    )


class Signer:
    def __init__(self, key: bytes) -> None:
        self._key = key

    @classmethod
    def from_environment(cls) -> Self | None:
        key = secret("RMGRAPH_SIGNING_KEY")
        if not key:
            return None
        way_out = "`openssl rand -hex 32` prints a good one."
        if len(key) < _KEY_BYTES:
            raise InputError(f"RMGRAPH_SIGNING_KEY must have at least {_KEY_BYTES} bytes. {way_out}")
        if key in (secret("RMGRAPH_TOKEN"), secret("RMGRAPH_READ_TOKEN")):
            raise InputError(f"RMGRAPH_SIGNING_KEY must differ from the tokens. {way_out}")
        try:
            jwt.encode({}, key, _ALGORITHM)
        except jwt.InvalidKeyError:
            raise InputError(f"RMGRAPH_SIGNING_KEY must be a secret, and no key pair. {way_out}") from None
        return cls(key)

    def token(self, bearer: Bearer) -> str:
        claims = {"pool": bearer.pool, "iat": bearer.issued, "exp": bearer.expires}
        claims["request" if bearer.role == "rider" else "server"] = bearer.subject
        if bearer.role == "tracker":
            claims["scope"] = _TRACKER_SCOPE
        return jwt.encode(claims, self._key, _ALGORITHM)

    def read(self, token: bytes) -> Bearer | None:
        """None if this key has not signed it."""
        try:
            # The clock of the backend that has made it may be a little ahead, so `iat` may be too.
            claims = jwt.decode(token, self._key, [_ALGORITHM], {"verify_iat": False, "verify_exp": False})
        except jwt.InvalidTokenError:
            return None
        bearer = _bearer_in(claims)
        if bearer.expires <= time.time():
            raise VoidTokenError("This token has expired.")
        return bearer


def _bearer_in(claims: dict[str, Any]) -> Bearer:
    given = {name: value for name, value in claims.items() if value is not None}
    role: Role
    match given:
        case {"server": str(subject)} if given.keys().isdisjoint(("request", "scope")):
            role = "driver"
        case {"server": str(subject), "scope": scope} if scope == _TRACKER_SCOPE and "request" not in given:
            role = "tracker"
        case {"request": str(subject)} if given.keys().isdisjoint(("server", "scope")):
            role = "rider"
        case _:
            raise VoidTokenError(
                "A token needs either `server` or `request`, as text. "
                "Its only `scope` is positions, for a server."
            )
    match given:
        case {"pool": str(pool), "iat": int() | float() as issued, "exp": int() | float() as expires} if (
            abs(issued) < 1e15 and abs(expires) < 1e15
        ):
            return Bearer(role, pool, subject, issued, expires)
    raise VoidTokenError("A token needs `pool` as text, and `iat` and `exp` as seconds since 1970.")


def required(signer: Signer | None) -> Signer:
    if signer is None:
        raise InputError("Narrow tokens need RMGRAPH_SIGNING_KEY. `openssl rand -hex 32` prints a good one.")
    return signer
