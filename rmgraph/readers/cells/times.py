"""Numbers and timestamps as seconds. A time without a zone counts as UTC, whatever the machine's zone."""

import datetime as dt
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.errors import InputError
from rmgraph.readers.cells.numbers import decimal_mark, parse_number, parse_numbers
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column, cell_text, is_blank
from rmgraph.values import shown

Seconds = NDArray[np.float64]

_EPOCH = dt.datetime(1970, 1, 1)
_MAX_TEXT_LENGTH = 80
# A date such as 01/02/2024, which may start with the day or with the month.
_SHORT_DATE = re.compile(r"(?P<first>\d{1,2})(?P<separator>[-/.])(?P<second>\d{1,2})\2(\d{4}|\d{2})(?!\d)")
# A time of day, perhaps with am or pm, and perhaps with a zone.
_CLOCK = re.compile(
    r"(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# The kinds of time, as messages call them. Different kinds cannot be compared, so a column must keep to one.
_NUMBER = "a number"
_WITH_ZONE = "a time with a zone"
_WITHOUT_ZONE = "a time without a zone"
_TIME_OF_DAY = "a time of day"


class _Reading(NamedTuple):
    """A column of times, as it reads under one order of day and month."""

    seconds: Seconds
    problems: dict[int, str]
    kind: str  # the kind of time that most rows have


def parse_times(
    column: Column,
    name: str,
    options: ReadOptions,
    faults: Faults,
    equivalent: Callable[[Seconds, Seconds], bool],
) -> tuple[Seconds, bool]:
    """The times of a column, and whether they were plain numbers.

    Dates such as 01/02/2024 can be read in two ways. They are refused, unless `equivalent` says that the
    two readings come to the same for the caller. `column` may be several of the file's columns end to end.
    """
    starts_with_number = bool(column) and _is_number(column[0])
    mark = decimal_mark([column], options.decimal) if starts_with_number else "point"
    if all(map(_is_number, column[:20])):
        numbers, problems = parse_numbers(column, mark)
        if not problems:
            return numbers, True
    row_count = len(faults.lines)
    orders = [options.date_order] if options.date_order else _possible_date_orders(column)
    reading = _read_column(column, mark, day_first=orders[0] == "dmy")
    if len(orders) > 1:
        other = _read_column(column, mark, day_first=orders[1] == "dmy")
        index = _first_disagreement(reading.seconds, other.seconds, equivalent)
        if index is not None:
            raise InputError(
                f"{faults.where(index % row_count)}: {name} {shown(column[index])} may start with the "
                "day or the month. Pass --date-order dmy or --date-order mdy."
            )
    for index, problem in reading.problems.items():
        faults.add(index % row_count, f"{name} {problem}")
    return reading.seconds, reading.kind == _NUMBER


def with_dates(times: Column, dates: Column) -> Column:
    """Put each row's date before its time, where that is only a time of day."""
    return [
        f"{cell_text(date).removesuffix(' 00:00:00')} {time}" if _CLOCK.fullmatch(cell_text(time)) else time
        for time, date in zip(times, dates, strict=True)
    ]


def _is_number(cell: object) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def _possible_date_orders(column: Column) -> list[str]:
    """The order of day and month that most of the column's short dates show, or both if none shows it."""
    beginnings = {cell.lstrip()[:11] for cell in column if isinstance(cell, str)}
    dates = [date for date in map(_SHORT_DATE.match, beginnings) if date]
    votes: Counter[str] = Counter()
    for date in dates:
        if int(date["second"]) > 12:
            votes["mdy"] += 1
        elif int(date["first"]) > 12 or date["separator"] == ".":
            votes["dmy"] += 1
    if votes:
        winner, _ = votes.most_common(1)[0]
        return [winner]
    return ["dmy", "mdy"] if dates else ["dmy"]


def _first_disagreement(
    one: Seconds, other: Seconds, equivalent: Callable[[Seconds, Seconds], bool]
) -> int | None:
    """The first index at which two readings differ, or None if they are equivalent."""
    in_both = np.isfinite(one) & np.isfinite(other)
    if equivalent(one[in_both], other[in_both]):
        return None
    return int(np.flatnonzero(in_both & (one != other))[0])


def _read_column(column: Column, mark: str | None, day_first: bool) -> _Reading:
    values = []
    kinds = []
    problems = {}
    for row, cell in enumerate(column):
        try:
            value, kind = _read_cell(cell, mark, day_first)
        except (ValueError, OverflowError):
            value = np.nan
            kind = ""
            if is_blank(cell):
                problems[row] = "is missing"
            else:
                problems[row] = f"{shown(cell)} is not a number or a timestamp"
        values.append(value)
        kinds.append(kind)
    counts = Counter(filter(None, kinds))
    usual_kind = max(counts, key=lambda kind: counts[kind], default="")
    if len(counts) > 1:
        for row, kind in enumerate(kinds):
            if kind and kind != usual_kind:
                problems[row] = f"{shown(column[row])} is {kind}, where other rows have {usual_kind}"
    return _Reading(np.array(values, dtype=np.float64), problems, usual_kind)


def _read_cell(cell: object, mark: str | None, day_first: bool) -> tuple[float, str]:
    """The seconds, and the kind of time."""
    if isinstance(cell, str):
        text = cell.strip()
        if text[4:5] == "-":  # It may be ISO 8601, which is the quickest to read.
            try:
                return _read_datetime(dt.datetime.fromisoformat(text))
            except ValueError:
                pass
        if ":" not in text and _is_number(text):
            return parse_number(text, mark), _NUMBER
        return _read_free_text(text, day_first)
    if isinstance(cell, dt.datetime):
        return _read_datetime(cell)
    if isinstance(cell, dt.date | dt.time):
        return _read_cell(cell.isoformat(), mark, day_first)
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), _TIME_OF_DAY
    return parse_number(cell), _NUMBER


def _read_datetime(moment: dt.datetime) -> tuple[float, str]:
    if moment.tzinfo is None:
        return (moment - _EPOCH).total_seconds(), _WITHOUT_ZONE
    return moment.timestamp(), _WITH_ZONE


def _read_free_text(text: str, day_first: bool) -> tuple[float, str]:
    """Read a time such as `1 Mar 2024 8:15 PM`.

    Only the date goes to dateutil, which is slow. Dates repeat from row to row, so its answers are cached.
    """
    if len(text) > _MAX_TEXT_LENGTH:
        raise ValueError(text)
    clock = _CLOCK.search(text)
    if clock is None:
        return _midnight(text, day_first), _WITHOUT_ZONE
    before_clock = text[: clock.start()].removesuffix("T")
    date = f"{before_clock} {text[clock.end() :]}".strip(" ,")

    hour, minute, second, am_or_pm, utc, zone_sign, zone_hours, zone_minutes = clock.groups()
    hours = int(hour)
    if am_or_pm:
        hours = hours % 12 + (12 if am_or_pm.lower() == "p" else 0)
    minutes = int(minute)
    seconds = float(second.replace(",", ".")) if second else 0.0
    # Without a date the hours have no limit, since timetables count on past midnight, as in 25:10.
    if minutes > 59 or seconds >= 61 or (date and hours > 24):
        raise ValueError(text)
    seconds += 3600 * hours + 60 * minutes
    if zone_sign:
        offset = 3600 * int(zone_hours) + 60 * int(zone_minutes or 0)
        seconds -= offset if zone_sign == "+" else -offset

    if not date:
        return seconds, _TIME_OF_DAY
    kind = _WITH_ZONE if utc or zone_sign else _WITHOUT_ZONE
    return _midnight(date, day_first) + seconds, kind


@lru_cache(maxsize=2**14)
def _midnight(date: str, day_first: bool) -> float:
    """The start of a day, in seconds since 1970."""
    from dateutil.parser import parse

    short = _SHORT_DATE.fullmatch(date)
    # dateutil fills in what is missing from a default, so two defaults show whether the date is whole.
    with warnings.catch_warnings(action="ignore"):
        parsed, with_other_default = (
            parse(date, default=default, dayfirst=day_first and short is not None, ignoretz=True)
            for default in (dt.datetime(2000, 1, 1), dt.datetime(2004, 3, 2))
        )
    if parsed != with_other_default:
        raise ValueError(date)
    # It also exchanges day and month where the stated order does not fit.
    if short and parsed.day != int(short["first" if day_first else "second"]):
        raise ValueError(date)
    return float((parsed - _EPOCH).total_seconds())
