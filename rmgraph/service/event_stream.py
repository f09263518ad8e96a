"""The text of server-sent events."""

import json
import random
from typing import Any

MEDIA_TYPE = "text/event-stream"
HEADERS = {"X-Accel-Buffering": "no"}  # or nginx would hold the messages back
SIGN_OF_LIFE = ":\n\n"


def retry_after(seconds: float) -> str:
    return f"retry: {round(1_000 * seconds)}\n\n"


def message(step: int, row: dict[str, Any]) -> str:
    return f"id: {step}\ndata: {json.dumps(row)}\n\n"


def bookmark(step: int) -> str:
    """Moves the client's Last-Event-ID on. Several clients ignore an id that comes without data.

    It is a named event, so `onmessage` does not see it.
    """
    return f"event: bookmark\ndata: {json.dumps({'step': step})}\nid:{step}\n\n"


def notice(name: str, content: dict[str, Any]) -> str:
    """A named event, which reaches only a listener for that name."""
    return f"event: {name}\ndata: {json.dumps(content)}\n\n"


def unavailable(reason: str) -> str:
    """The last words of a feed that cannot go on for now. The pause varies, so that clients spread out."""
    return retry_after(random.uniform(1, 3)) + notice("unavailable", {"error": reason})
