"""The rules for the values of events and settings, wherever they come from.

Each check returns the value as it is stored, or raises ValueError with the rest of a sentence that starts
with the field's name.
"""

import datetime as dt
import json
import math
import numbers
import re
import time
import unicodedata
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from rmgraph import limits

Data: TypeAlias = dict[str, Any]

MAX_LISTED = 20
OUTCOMES = ("completed", "cancelled", "no_show")
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_EARLIEST = (dt.datetime(1, 1, 2, tzinfo=dt.UTC) - _EPOCH).total_seconds()
_LATEST = (dt.datetime(9000, 1, 1, tzinfo=dt.UTC) - _EPOCH).total_seconds()
_LAST_ISO_TIME = 253_402_300_799
_UNITS = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}


class PastLimit(ValueError):
    """The value was understood, and is more than rmgraph takes."""


def shown(value: object) -> str:
    """A value as a message quotes it: short, on one line, and with no control characters."""
    text = repr(value) if isinstance(value, str | bytes | list | dict) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listing(values: Iterable[object]) -> str:
    """Values as a message lists them. Past `MAX_LISTED`, the rest are only counted."""
    names = [shown(value) for value in values if value != ""]
    text = ", ".join(names[:MAX_LISTED])
    if len(names) > MAX_LISTED:
        text += f" and {len(names) - MAX_LISTED:,} more"
    return text or "none"


def number(value: Any) -> float:
    """NaN for what is no number."""
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    return math.nan


def name(value: Any, longest: int = limits.ID_LENGTH) -> str:
    """An id or a name. A whole number stands for its digits."""
    if not isinstance(value, str) and isinstance(value, numbers.Integral):  # the second test is slow
        return str(value)
    if not isinstance(value, str) or not value:
        raise ValueError(f"must be text and not empty, not {value!r}")
    if len(value) > longest:
        raise PastLimit(f"may have {longest:,} characters, and {value[:20]!r}… has {len(value):,}")
    if UNSTORABLE.search(value):
        raise ValueError(f"must be valid Unicode without NUL, and {value!r} is not")
    return str(value)


def name_or_none(value: Any) -> str:
    """The same, where "" says that there is none."""
    return "" if isinstance(value, str) and not value else name(value)


def switch(value: Any) -> bool | None:
    """False is None, as it says no more than leaving the field out."""
    if isinstance(value, str | Iterable) or value not in (True, False):
        raise ValueError(f"{shown(value)} is neither true nor false")
    return True if value else None


def outcome(value: Any) -> str:
    word = re.sub("[ -]", "_", str(value).strip().casefold()).replace("canceled", "cancelled")
    if word not in OUTCOMES:
        raise ValueError(f"{shown(value)} is not completed, cancelled or no_show")
    return word


def capacity(value: Any) -> int:
    if not (isinstance(value, numbers.Real) and 0 <= value <= limits.CAPACITY and value % 1 == 0):  # type: ignore[operator]
        raise ValueError(f"{value!r} is not a whole number from 0 to {limits.CAPACITY:,}")
    return int(float(value))


def cost_limit(value: Any) -> float:
    found = number(value)
    if not found >= 0:
        raise ValueError(f"must be a cost of 0 or more, or off, not {value!r}")
    return found


def finite_cost(value: Any) -> float:
    found = number(value)
    if not 0 <= found < math.inf:
        raise ValueError(f"must be a finite cost of 0 or more, or off, not {value!r}")
    return found


def speed(value: Any) -> float:
    found = number(value)
    if not limits.SLOWEST <= found < math.inf:
        raise ValueError(f"must be a number of metres a second above 0, or off, not {value!r}")
    return found


def _moment(value: Any) -> dt.datetime | None:
    with suppress(ValueError):
        if isinstance(value, str | dt.date) and not isinstance(value, dt.datetime):
            return dt.datetime.fromisoformat(str(value).strip().upper())
    return value if isinstance(value, dt.datetime) else None


def seconds(value: Any) -> float:
    """A time as seconds since 1970. One without a zone is UTC.

    >>> seconds("1970-01-01T02:00+01:00"), seconds("1970-01-02"), seconds("90")
    (3600.0, 86400.0, 90.0)
    """
    found = number(value)
    if math.isnan(found) and (moment := _moment(value)):
        found = (moment.replace(tzinfo=moment.tzinfo or dt.UTC) - _EPOCH).total_seconds()
    if not _EARLIEST <= found < math.inf:
        raise ValueError(
            f"{shown(value)} is neither ISO 8601, as in 2024-03-01T08:15:00Z, nor seconds since 1970"
        )
    return found


def event_time(value: Any, found: float | None = None) -> float:
    """`found` is the value in seconds, if a reader has worked that out already."""
    found = seconds(value if found is None else found)
    if found > time.time() + limits.SECONDS_AHEAD:
        ahead = f"{shown(value)} is more than a day ahead of this computer's clock"
        raise ValueError(f"{ahead}, if it is in seconds") if found == number(value) else PastLimit(ahead)
    return found


def planned_time(value: Any, found: float | None = None) -> float:
    """A time that may lie far ahead. `found` is as in `event_time`."""
    found = seconds(value if found is None else found)
    if found > _LATEST:
        raise ValueError(f"{shown(value)} is thousands of years ahead, if it is in seconds")
    return found


def time_or_age(value: Any, zone: dt.tzinfo) -> float:
    """A time without a zone is in this one. An age has a unit, as in 2h."""
    is_age = isinstance(value, str) and re.fullmatch(r"\s*[\d.]+\s*[smhdw]\s*", value)
    if is_age or isinstance(value, dt.timedelta):
        return time.time() - duration(value)
    if math.isnan(number(value)) and (moment := _moment(value)) and moment.tzinfo is None:
        value = moment.replace(tzinfo=zone)
    try:
        return planned_time(value)
    except ValueError:
        raise ValueError(
            f"{shown(value)} is neither a time, as in 2024-03-01T08:15:00Z, nor an age, as in 2h"
        ) from None


def zoned_time(value: Any) -> float:
    """For a pool that is ticked by this computer's clock, where a time in the wrong zone is hours off."""
    if math.isnan(number(value)) and (moment := _moment(value)) and moment.tzinfo is None:
        raise ValueError(f"{shown(value)} has no zone. End it in Z, or in an offset such as +01:00")
    return seconds(value)


def live_time(value: Any) -> float:
    """The time of an event that is happening now."""
    found = zoned_time(value)
    if found > time.time() + limits.LIVE_SECONDS_AHEAD:
        raise ValueError(f"{shown(value)} is more than a minute ahead of the service's clock")
    return found


def iso(moment: float) -> str:
    """A time in ISO 8601, to the millisecond. An estimate for an absurd drive may lie past its last year."""
    if moment > _LAST_ISO_TIME:
        return "a time after the year 9999"
    text = (_EPOCH + dt.timedelta(seconds=moment)).replace(tzinfo=None).isoformat(timespec="milliseconds")
    return text.removesuffix(".000") + "Z"


def duration(value: Any) -> float:
    """Seconds, from a number, a timedelta or text such as 90s, 15m, 12h, 30d or 2w."""
    found = value.total_seconds() if isinstance(value, dt.timedelta) else number(value)
    if isinstance(value, str) and (parts := re.fullmatch(r"\s*([\d.]+)\s*([smhdw]?)\s*", value)):
        found = number(parts[1]) * _UNITS[parts[2]]
    if not 0 <= found <= 1e10:
        raise ValueError(f"{shown(value)} is not a length of time, such as 600, 15m, 12h or 30d")
    return found


def tags(value: Any) -> tuple[str, ...]:
    """Tags or needs, from a list or from text with semicolons between them. They come back sorted."""
    parts = [value] if isinstance(value, str | numbers.Integral) else value
    if not isinstance(parts, Iterable) or isinstance(parts, Mapping | bytes):
        raise ValueError(f"{shown(value)} is neither a list of text nor text such as ramp;van")
    names: set[str] = set()
    for part in parts:
        if not isinstance(part, str | numbers.Integral) or isinstance(part, bool):
            raise ValueError(f"{shown(value)} holds {shown(part)}, which is not text")
        names.update(tag.strip() for tag in unicodedata.normalize("NFC", str(part)).split(";"))
    names.discard("")
    if len(names) > limits.TAGS:
        raise PastLimit(f"has {len(names):,} entries, and the limit is {limits.TAGS}")
    for tag in names:
        if len(tag) > limits.TAG_LENGTH:
            raise PastLimit(f"{shown(tag)} is longer than the limit of {limits.TAG_LENGTH} characters")
        if UNSTORABLE.search(tag):
            raise ValueError(f"{shown(tag)} holds a NUL or a lone surrogate")
    return tuple(sorted(names))


def finite_number(value: Any) -> float:
    if not math.isfinite(found := number(value)):
        raise ValueError(f"{shown(value)} is not a finite number")
    return found


def bearing(value: Any) -> float:
    if not 0 <= (found := number(value)) <= 360:
        raise ValueError(f"{shown(value)} is not a number of degrees from 0 to 360")
    return found % 360


def radius(value: Any) -> float:
    if not 0 < (found := number(value)) < math.inf:
        raise ValueError(f"{shown(value)} is not a distance above 0")
    return found


def data(value: Any) -> Data:
    """A copy of a JSON object."""
    if not isinstance(value, dict):
        raise ValueError(f"{shown(value)} is not a JSON object")
    try:
        text = json.dumps(value, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"cannot be written as JSON ({error})") from None
    if (size := len(text.encode(errors="surrogatepass"))) > limits.DATA_BYTES:
        raise PastLimit(f"takes {size:,} bytes as JSON, and the limit is {limits.DATA_BYTES:,}")
    _check_nesting(value, limits.NESTING)
    copy: Data = json.loads(text)
    return copy


def _check_nesting(value: Any, levels: int) -> None:
    if isinstance(value, dict | list | tuple):
        if not levels:
            raise PastLimit(f"is nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            raise ValueError("has a key that is not text, which JSON would not give back")
        for item in value.values() if isinstance(value, dict) else value:
            _check_nesting(item, levels - 1)


def data_text(value: Data | None) -> str | None:
    """Data as it is stored."""
    return None if value is None else json.dumps(value, separators=(",", ":"))


def data_from(text: str | None) -> Data | None:
    return None if text is None else dict(json.loads(text))


def data_checksum(value: Data | None) -> int | None:
    """Equal data has one checksum, whatever the order of its keys, and whether it says 1 or 1.0."""
    if value is None:
        return None
    with_floats = json.loads(json.dumps(value), parse_int=float)
    return zlib.crc32(json.dumps(with_floats, sort_keys=True).encode())
