"""The look that all figures share. No id or name enters a figure, where `$` would start a formula."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, FAINT = "#1c2733", "#667585", "#e3e8ee"
BLUE, AMBER, GREEN, VIOLET, RED = "#1f6fd0", "#e08a00", "#12876f", "#8a55c9", "#d1264b"

_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "grid.color": FAINT,
    "legend.frameon": False,
    "agg.path.chunksize": 2_000,
    "svg.hashsalt": "rmgraph",  # the same run gives the same bytes
}


class Picture(NamedTuple):
    uri: str
    caption: str


@contextmanager
def canvas(width: float, height: float) -> Iterator[tuple[Figure, Axes]]:
    """A figure that needs no display and ignores the user's matplotlibrc."""
    with style.context(["default", _STYLE]):
        figure = Figure((width, height), layout="constrained")
        yield figure, figure.add_subplot()


def data_uri(figure: Figure, *, raster: bool = False) -> str:
    """A raster's size does not grow with the number of marks on it."""
    data = io.BytesIO()
    if raster:
        figure.savefig(data, format="webp", dpi=170, pil_kwargs={"quality": 85})
    else:
        figure.savefig(data, format="svg", metadata={"Date": None})
    return f"data:image/{'webp' if raster else 'svg+xml'};base64,{base64.b64encode(data.getvalue()).decode()}"


def amount(value: float | None, unit: str = "") -> str:
    """A cost for people. Metres become kilometres where they are many.

    >>> amount(1422926.27, "m"), amount(612.3, "m"), amount(3.01), amount(None)
    ('1,423 km', '612 m', '3.01', '–')
    """
    if value is None:
        return "–"
    if unit == "m" and abs(value) >= 10_000:
        value, unit = value / 1_000, "km"
    whole = (100 if unit == "m" else 1_000) <= abs(value) < 1e12
    return f"{value:{',.0f' if whole else '.4g'}} {unit}".rstrip()


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
