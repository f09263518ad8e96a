"""The settings that a pool can change after it is made, beside learning."""

from rmgraph.errors import InputError
from rmgraph.events import Configure
from rmgraph.model.header import Header
from rmgraph.settings import Settings, definitions, flag

_OFF = {name: setting.off for name, setting in definitions(Settings).items()}
NAMES = tuple(_OFF)
__all__ = ["NAMES", "changes", "flag"]


def changes(pool: Header, event: Configure) -> dict[str, float | None]:
    """The fields of the header that this event changes, with their new values."""
    before = {name: getattr(pool, name) for name in NAMES}
    asked = {name: getattr(event, name) for name in NAMES if getattr(event, name) is not None}
    after = before | {name: None if value == _OFF[name] else value for name, value in asked.items()}
    if after["patience"] is None and "window" not in asked:
        after["window"] = None
    if after["window"] is not None and after["window"] >= (after["patience"] or 0):
        raise InputError(
            f"With a --window of {after['window']:g} s, requests wait that long, so --patience must be "
            "longer."
        )
    return {name: value for name, value in after.items() if value != before[name]}
