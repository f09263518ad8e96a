"""Finding a request by a part of its id, or of a value in its data."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any

from rmgraph.model.stored_request import StoredRequest

_PHONE_NUMBER = re.compile(r"\+?[\d ()./-]+")
_FEWEST_DIGITS = 5  # of a text that is taken for a phone number


def matcher(text: str) -> Callable[[StoredRequest], bool]:
    """Case does not count, and nor does the way in which the digits of a phone number are grouped."""
    wanted = _folded(text.strip())
    digits = _digits(wanted)

    def is_in(value: str) -> bool:
        return wanted in _folded(value) or (len(digits) >= _FEWEST_DIGITS and digits in _digits(value))

    return lambda request: any(map(is_in, (request.id, *_values(json.loads(request.order.data or "{}")))))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _digits(text: str) -> str:
    return re.sub(r"\D", "", text) if _PHONE_NUMBER.fullmatch(text) else ""


def _values(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _values(item)
    elif value is not None:
        yield value if isinstance(value, str) else json.dumps(value)
