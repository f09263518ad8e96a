"""The large *parts* of a pool, such as the arrays of its road network, as values that a store can keep."""

import io
import json
import re
from typing import Any

import numpy as np

from rmgraph.metrics.sources import Costs, Roads, Speeds, as_parts


def drives_name(page: int) -> str:
    return f"drives {page}"


def prefix(kind: type, number: int) -> str:
    """How the names of the parts of a later map, or of speeds, begin."""
    return f"{'speeds' if issubclass(kind, Speeds) else 'map'} {number} "


def number_in(name: str) -> int | None:
    """The reverse of that. None for any other part."""
    found = re.match(r"(?:map|speeds) (\d+) ", name)
    return None if found is None else int(found[1])


def of(content: Roads | Costs | Speeds) -> dict[str, Any]:
    return content._asdict() if isinstance(content, Speeds) else as_parts(content)


def encoded(value: Any) -> bytes | str:
    if not isinstance(value, np.ndarray):
        return json.dumps(value)
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return buffer.getvalue()


def decoded(value: bytes | str) -> Any:
    return json.loads(value) if isinstance(value, str) else np.load(io.BytesIO(value), allow_pickle=False)
