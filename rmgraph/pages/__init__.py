"""What the report and the live page share: the map, the style sheet, and plotly's script, from its wheel."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def asset(name: str) -> str:
    """The text of a file in this folder, or of plotly's script."""
    if name != "plotly.min.js":
        return Path(__file__).with_name(name).read_text(encoding="utf-8")
    found = find_spec("plotly")  # importing it is slow, and nothing else of it is used
    assert found is not None
    return (Path(found.origin or "").parent / "package_data" / name).read_text(encoding="utf-8")
