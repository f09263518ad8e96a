"""The map: servers coloured by their duals, requests, assignments, and the costly regions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rmgraph.analysis.comparison import Detail
from rmgraph.analysis.excess import Region
from rmgraph.analysis.report import drawing
from rmgraph.analysis.report.drawing import Picture
from rmgraph.analysis.report.projection import Projection, frame, project
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Roads

_SIZE = (10.6, 5.6)
_SHAPE = 1.95  # the plot's width over its height
_SHADES = LinearSegmentedColormap.from_list("scarcity", ["#a9d3ee", "#3f8fd8", "#6a3fb5", "#2a0f54"])
_LINE, _ROAD = "#8593a3", "#e3e8ee"


def draw(detail: Detail, regions: list[Region], unit: str) -> Picture | None:
    """None where locations are names."""
    scenario, run = detail.scenario, detail.run
    metric, served = scenario.metric, scenario.offered
    if not metric.dimensions or not scenario.servers.ids:
        return None

    def rows(locations: Any) -> Floats:
        return np.asarray(locations, np.float64).reshape(-1, metric.dimensions)

    sites, asked = rows(scenario.servers.locations), rows(scenario.requests.locations)
    projection = project(metric, np.vstack([sites, asked]))
    servers, requests = projection.flatten(sites), projection.flatten(asked)
    stood = servers[run.server] if run.stood is None else projection.flatten(rows(run.stood))
    on_line = metric.dimensions == 1
    caption = "Each line joins a request to its server." + projection.caption
    if on_line:
        requests[:, 1] = np.arange(len(requests)) + 1
        stood[:, 1] = requests[:served, 1]
        taken, first = np.unique(run.server, return_index=True)
        servers[taken, 1] = first + 1
        caption += " A server is drawn beside its first request, or at 0 if it had none."
    elif metric.geographic:
        stood[:, 0] -= 360 * np.round((stood[:, 0] - requests[:served, 0]) / 360)  # the short way round
    if scenario.changes:
        caption += " A server is drawn where it joined, and a line starts where it stood at the time."
    caption += (
        " Darker servers are scarcer: on a free one, the colour is its price."
        if run.priced
        else " Darker servers are those that requests competed for."
    )

    everything = np.vstack([servers, requests])
    with drawing.canvas(*_SIZE) as (figure, axes):
        low, high = _set_view(axes, everything, projection, on_line)
        if outside := int(((everything < low) | (everything > high)).any(axis=1).sum()):
            caption += f" Far-off points outside the frame: {outside:,}."
        if metric.geographic:
            axes.xaxis.set_major_formatter(
                FuncFormatter(lambda x, _: f"{round((x + 180) % 360 - 180, 6):.9g}°")
            )
            axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.8g}°" if abs(y) <= 90 else ""))
        if isinstance(roads := metric.source, Roads) and roads.locations is not None:
            junctions = projection.flatten(roads.locations)
            _segments(axes, junctions[roads.tails], junctions[roads.heads], _ROAD, 0.8)

        size = float(np.clip(130 / len(everything) ** 0.5, 0.7, 7))
        _segments(axes, stood, requests[:served], _LINE, max(size / 9, 0.15))
        axes.plot(*requests[:served].T, "o", color=drawing.AMBER, ms=0.7 * size, mew=0, zorder=3)
        axes.plot(*requests[served:].T, "x", color=drawing.INK, ms=0.8 * size, mew=size / 7, zorder=3)
        _servers(figure, axes, servers, detail, size, unit)
        for number, region in enumerate(regions, 1):
            _mark(axes, number, requests[region.centre], requests[region.requests], projection, on_line)
        _legend(figure, unserved=served < len(requests), regions=bool(regions))
        return Picture(drawing.data_uri(figure, raster=True), caption)


def _set_view(axes: Axes, points: Floats, projection: Projection, on_line: bool) -> tuple[Floats, Floats]:
    low, high = (points.min(axis=0), points.max(axis=0)) if on_line else frame(points)
    middle, half = (low + high) / 2, 0.54 * (high - low)
    if on_line:
        half[half == 0] = 1
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        shape = _SHAPE * projection.aspect
        half = np.array([shape, 1]) * (max(half[0] / shape, half[1]) or 0.01)
        axes.set_aspect(projection.aspect)
    half = np.maximum(half, 1e-9 * np.abs(middle).max())  # or the limits would round to one number
    low, high = middle - half, middle + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(xlabel=projection.labels[0], ylabel=projection.labels[1])
    return low, high


def _segments(axes: Axes, starts: Floats, ends: Floats, colour: str, width: float) -> None:
    """One path with gaps, which draws many times faster than a path for each segment."""
    path = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*path.T, color=colour, lw=width, zorder=1)


def _servers(figure: Figure, axes: Axes, points: Floats, detail: Detail, size: float, unit: str) -> None:
    values = np.nan_to_num(-detail.run.duals / detail.run.t, posinf=0, neginf=0)
    top = float(np.quantile(values, 0.99, method="higher"))
    order = np.argsort(values, kind="stable")
    scale = Normalize(0, top if top > 0 else max(float(values.max()), 0) or 1)
    x, y = points[order].T
    dots = axes.scatter(x, y, size**2, values[order], marker="s", cmap=_SHADES, norm=scale, lw=0, zorder=2)
    bar = figure.colorbar(dots, shrink=0.6, aspect=28, pad=0.015)
    bar.set_label(f"{'Price' if detail.run.priced else 'Scarcity'}: −dual / t")
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: drawing.amount(value, unit)))


def _mark(axes: Axes, number: int, centre: Floats, inside: Floats, view: Projection, on_line: bool) -> None:
    """Ring a region's requests. On roads or in a projection its own radius would be no circle."""
    left, right = axes.get_xlim()
    least = (right - left) / 90
    if on_line:
        axes.axvspan(
            inside[:, 0].min() - least / 2, inside[:, 0].max() + least / 2, color=drawing.RED, alpha=0.1
        )
        top = tuple(centre)
    else:
        radius = np.hypot(*((inside - centre) * (1, view.aspect)).T).max() + least
        width, height = 2 * radius, 2 * radius / view.aspect
        axes.add_patch(
            Ellipse(tuple(centre), width, height, fc=(drawing.RED, 0.06), ec=drawing.RED, zorder=4)
        )
        top = (centre[0], min(centre[1] + height / 2, axes.get_ylim()[1]))
    badge = {"boxstyle": "circle,pad=0.25", "fc": drawing.RED, "ec": "white"}
    axes.annotate(
        str(number), top, color="white", weight="bold", ha="center", va="center", bbox=badge, zorder=5
    )


def _legend(figure: Figure, *, unserved: bool, regions: bool) -> None:
    handles = [
        Line2D([], [], ls="", marker="s", color=_SHADES(0.33), label="Server"),
        Line2D([], [], ls="", marker="o", ms=5, color=drawing.AMBER, label="Request"),
        Line2D([], [], lw=1, color=_LINE, label="Assignment"),
    ]
    if unserved:
        handles.append(Line2D([], [], ls="", marker="x", color=drawing.INK, label="Unserved"))
    if regions:
        handles.append(
            Line2D([], [], ls="", marker="o", ms=9, mfc="none", color=drawing.RED, label="Costly region")
        )
    figure.legend(handles=handles, loc="outside upper left", ncols=len(handles))
