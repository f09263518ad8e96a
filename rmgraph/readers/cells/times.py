"""Numbers and timestamps as seconds. A time without a zone counts as UTC, whatever the machine's zone."""

import datetime as dt
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rmgraph.errors import InputError
from rmgraph.readers.cells.numbers import decimal_mark, parse_number, parse_numbers
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column, is_blank, label

EPOCH = dt.datetime(1970, 1, 1)
LONGEST = 80
SHORT_DATE = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
CLOCK = re.compile(
    r"(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# Zones and kinds cannot be compared with each other, so a column keeps to one.
NUMBER, ZONED, LOCAL, CLOCK_ONLY = "a number", "a time with a zone", "a time without a zone", "a time of day"

Seconds = NDArray[np.float64]


def parse_times(
    column: Column, name: str, options: ReadOptions, faults: Faults, agree: Callable[[Seconds, Seconds], bool]
) -> tuple[Seconds, bool]:
    """The times of a column, and whether they were plain numbers.

    Where dates such as 01/02/2024 can be read two ways, `agree` says whether the readings come to the
    same for the caller. The column may be several of the file's columns end to end.
    """
    mark = decimal_mark([column], options.decimal) if _is_number(next(iter(column), None)) else "point"
    if all(map(_is_number, column[:20])):
        values, problems = parse_numbers(column, mark)
        if not problems:
            return values, True
    orders = [options.date_order] if options.date_order else _date_orders(column)
    readings = [_read(column, mark, order == "dmy") for order in orders]
    values, problems, kind = readings[0]
    if len(readings) > 1:
        good = np.isfinite(values) & np.isfinite(readings[1][0])
        if not agree(values[good], readings[1][0][good]):
            row = int(np.flatnonzero(good & (values != readings[1][0]))[0])
            raise InputError(
                f"{faults.where(row % len(faults.lines))}: {name} {shown(column[row])} may start with the "
                "day or the month. Pass --date-order dmy or --date-order mdy."
            )
    for row, problem in problems.items():
        faults.add(row % len(faults.lines), f"{name} {problem}")
    return values, kind == NUMBER


def with_dates(times: Column, dates: Column) -> Column:
    """Put each row's date before its time, where that is only a time of day."""
    return [
        f"{label(date).removesuffix(' 00:00:00')} {time}" if CLOCK.fullmatch(label(time)) else time
        for time, date in zip(times, dates, strict=True)
    ]


def _is_number(cell: object) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def _date_orders(column: Column) -> list[str]:
    """The orders of day and month that the column's short dates allow."""
    votes: Counter[str] = Counter()
    starts = {cell.lstrip()[:11] for cell in column if isinstance(cell, str)}
    dates = list(filter(None, map(SHORT_DATE.match, starts)))
    for date in dates:
        if int(date[3]) > 12:
            votes["mdy"] += 1
        elif int(date[1]) > 12 or date[2] == ".":
            votes["dmy"] += 1
    if votes:
        return [votes.most_common(1)[0][0]]
    return ["dmy", "mdy"] if dates else ["dmy"]


def _read(column: Column, mark: str | None, day_first: bool) -> tuple[Seconds, dict[int, str], str]:
    values, kinds, problems = [], [], {}
    for row, cell in enumerate(column):
        try:
            value, kind = _moment(cell, mark, day_first)
        except (ValueError, OverflowError):
            value, kind = np.nan, ""
            problems[row] = (
                "is missing" if is_blank(cell) else f"{shown(cell)} is not a number or a timestamp"
            )
        values.append(value)
        kinds.append(kind)
    counts = Counter(filter(None, kinds))
    usual = max(counts, key=counts.__getitem__, default="")
    if len(counts) > 1:
        for row, kind in enumerate(kinds):
            if kind not in (usual, ""):
                problems[row] = f"{shown(column[row])} is {kind}, where other rows have {usual}"
    return np.array(values, dtype=np.float64), problems, usual


def _moment(cell: object, mark: str | None, day_first: bool) -> tuple[float, str]:
    if isinstance(cell, str):
        text = cell.strip()
        if text[4:5] == "-":
            try:
                return _since_epoch(dt.datetime.fromisoformat(text))
            except ValueError:
                pass
        if ":" not in text and _is_number(text):
            return parse_number(text, mark), NUMBER
        return _written(text, day_first)
    if isinstance(cell, dt.datetime):
        return _since_epoch(cell)
    if isinstance(cell, dt.date | dt.time):
        return _moment(cell.isoformat(), mark, day_first)
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), CLOCK_ONLY
    return parse_number(cell), NUMBER


def _since_epoch(moment: dt.datetime) -> tuple[float, str]:
    return ((moment - EPOCH).total_seconds(), LOCAL) if moment.tzinfo is None else (moment.timestamp(), ZONED)


def _written(text: str, day_first: bool) -> tuple[float, str]:
    """Dates repeat from row to row and clocks do not, so only the date goes to the slow general parser."""
    if len(text) > LONGEST:
        raise ValueError(text)
    clock = CLOCK.search(text)
    if clock is None:
        return _midnight(text, day_first), LOCAL
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    seconds = float((second or "0").replace(",", "."))
    date = (text[: clock.start()].removesuffix("T") + " " + text[clock.end() :]).strip(" ,")
    # Timetables count on past midnight, as in 25:10.
    if int(minute) > 59 or seconds >= 61 or (date and hours > 24):
        raise ValueError(text)
    seconds += 3600 * hours + 60 * int(minute)
    if sign:
        seconds -= int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    if not date:
        return seconds, CLOCK_ONLY
    return _midnight(date, day_first) + seconds, ZONED if utc or sign else LOCAL


@lru_cache(maxsize=2**14)
def _midnight(date: str, day_first: bool) -> float:
    from dateutil.parser import parse

    short = SHORT_DATE.fullmatch(date)
    # The parser fills gaps from a default, so two defaults show whether the date is whole.
    with warnings.catch_warnings(action="ignore"):
        first, second = (
            parse(date, default=default, dayfirst=day_first and short is not None, ignoretz=True)
            for default in (dt.datetime(2000, 1, 1), dt.datetime(2004, 3, 2))
        )
    # It also exchanges day and month where the stated order does not fit.
    if first != second or (short and first.day != int(short[1 if day_first else 3])):
        raise ValueError(date)
    return float((first - EPOCH).total_seconds())
