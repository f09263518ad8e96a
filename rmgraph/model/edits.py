"""What a request remembers of the events that have changed it, so that late and repeated ones do no harm."""

import json
from dataclasses import dataclass, field
from typing import Any, Self

from rmgraph.model.tables import StoredRequest


@dataclass
class Edits:
    """It is stored as JSON, in a request's `edits`."""

    first: dict[str, Any] = field(default_factory=dict)  # each field that is no longer as it was first sent
    times: dict[str, float] = field(default_factory=dict)  # of the amend that each field is from, as sent
    seen: list[int] = field(default_factory=list)  # checksums of the latest events that carried a time

    @classmethod
    def of(cls, request: StoredRequest) -> Self:
        edits = cls(**json.loads(request.edits or "{}"))
        if isinstance(edits.first.get("location"), list):
            edits.first["location"] = tuple(edits.first["location"])
        return edits

    def store_in(self, request: StoredRequest) -> None:
        filled = {name: value for name, value in vars(self).items() if value}
        request.edits = json.dumps(filled, separators=(",", ":")) if filled else None


def as_first_sent(request: StoredRequest, name: str) -> Any:
    """The value that a field had when the request arrived, in its stored form."""
    value = getattr(request, name)
    return value if request.edits is None else Edits.of(request).first.get(name, value)
