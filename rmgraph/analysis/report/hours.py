"""What a pool's own figures say of each hour, as charts that figures.js draws."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

from rmgraph.analysis.report.layout import figure, section
from rmgraph.analysis.report.markup import Markup, tag
from rmgraph.results import Period


class Hours(NamedTuple):
    periods: Sequence[Period]
    zone: dt.tzinfo


def sections(hours: Hours) -> list[Markup]:
    """Hours at the start and at the end in which nothing happened are left out."""
    busy = [k for k, hour in enumerate(hours.periods) if _is_eventful(hour)]
    if not busy:
        return [section("By the hour", tag("p", "The pool has counted nothing in this time."))]
    periods = hours.periods[busy[0] : busy[-1] + 1]
    starts = [
        dt.datetime.fromtimestamp(hour.start, hours.zone).strftime("%Y-%m-%d %H:%M") for hour in periods
    ]

    def chart(
        title: str, label: str, caption: str, *curves: tuple[str, str, list[Any]], bars: bool = False
    ) -> Markup:
        if all(value is None for _, _, values in curves for value in values):
            return section(
                title, tag("p", "This needs the drivers' arrive or pickup, and a pool that gives an eta.")
            )
        drawn = [
            {"name": name, "colour": colour, "x": starts, "y": values} for name, colour, values in curves
        ]
        labels = [f"Hour ({hours.zone})", label]
        return figure(
            title, {"curves": drawn, "labels": labels, "caption": caption, "hours": True, "bars": bars}
        )

    def column(name: str) -> list[Any]:
        return [getattr(hour, name) for hour in periods]

    real = [None if hour.eta_error is None else hour.wait_mean for hour in periods]
    promised = [
        None if wait is None else wait - (hour.eta_error or 0.0)
        for wait, hour in zip(real, periods, strict=True)
    ]
    outcomes = {
        "Completed": ("green", "completed"),
        "Cancelled": ("amber", "cancelled"),
        "No-show": ("violet", "no_show"),
        "Expired": ("red", "expired"),
    }
    demand = chart(
        "Demand",
        "Requests",
        "The requests that arrived in each hour.",
        ("Requests", "blue", column("requests")),
        bars=True,
    )
    endings = chart(
        "Outcomes",
        "Requests",
        "The requests that ended in each hour, by outcome.",
        *((name, colour, column(field)) for name, (colour, field) in outcomes.items()),
        bars=True,
    )
    waits = chart(
        "True waits",
        "Wait (s)",
        "From the order, or its booked time, until the server reported that it was there.",
        ("Mean", "blue", column("wait_mean")),
        ("Nine in ten", "violet", column("wait_p90")),
    )
    promises = chart(
        "Promised and real",
        "Mean wait (s)",
        "The promised wait is the real one, less the mean of the time by which servers were late.",
        ("Real", "blue", real),
        ("Promised", "amber", promised),
    )
    return [tag("div", demand, endings, class_="pair"), tag("div", waits, promises, class_="pair")]


def _is_eventful(hour: Period) -> bool:
    return bool(
        hour.requests or hour.completed or hour.cancelled or hour.no_show or hour.expired or hour.wait_p90
    )
