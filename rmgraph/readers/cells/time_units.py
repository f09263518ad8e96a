"""What a time means that is a bare number: `--time-unit` says, or else its size may show."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.cells.time_spellings import EPOCH, Seconds

# No time in seconds is this large, as that would be after the year 5000.
LARGE = 1e11
FIRST_LIKELY = 5e8  # The year 1985. Fewer seconds are more likely a length of time than a date.
DAY = 86_400
_SPREADSHEET_DAY_OF_1970 = 25_569
_PER_SECOND = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_LIKELY_SECONDS = (FIRST_LIKELY, 5e9)  # until the year 2128
_LIKELY_DAYS = (30_000, 60_000)  # the years 1982 to 2064
_LIKELY_YEARS = (1900, 2200)
_LONGEST_LOG = 400  # days


def is_plain(value: Any) -> bool:
    """Whether one time can be read without the rest of its column, and without guessing at its unit.

    A larger number may be in milliseconds, or a date without separators. Text without a colon is no
    timestamp, and may be a number with a decimal comma.
    """
    if isinstance(value, str):
        return ":" in value
    return type(value) in (int, float) and bool(value < LARGE)


class Converted(NamedTuple):
    seconds: Seconds  # NaN for digits that are no date
    lack_zone: NDArray[np.bool_]  # which of the numbers were readings of a local clock
    guessed: list[str]  # the units that were told from the size


def convert(numbers: Seconds, unit: str | None) -> Converted:
    lack_zone = np.full(len(numbers), unit == "days")
    if unit == "days":
        return Converted(_from_days(numbers), lack_zone, [])
    if unit is not None:
        return Converted(numbers / _PER_SECOND[unit], lack_zone, [])
    # Where most numbers are small, they count from the start of the log, and are no dates.
    if not (numbers > LARGE).any() or np.median(numbers) < FIRST_LIKELY:
        return Converted(numbers, lack_zone, [])

    seconds = numbers.copy()
    guessed = []
    for name, per_second in _PER_SECOND.items():
        fits = _within(numbers / per_second, _LIKELY_SECONDS)
        if name != "seconds" and fits.any():
            seconds[fits] /= per_second
            guessed.append(name)
    # A compact time has 12 digits, as in 202403130800, or 14 with its seconds.
    for padding in (100, 1):
        fits = _within(numbers / (1e10 / padding), _LIKELY_YEARS)
        seconds[fits] = [_from_compact(number * padding) for number in numbers[fits].tolist()]
        lack_zone |= fits
    return Converted(seconds, lack_zone, guessed)


def could_be_days(numbers: Seconds) -> bool:
    """Whether the usual one of these numbers is the size of a spreadsheet's day number."""
    return bool(len(numbers) and _within(np.median(numbers), _LIKELY_DAYS))


def look_like_days(numbers: Seconds) -> bool:
    """Seconds since midnight can be of that size too, but they are whole, or else spread wider."""
    return could_be_days(numbers) and bool((numbers % 1).any() and np.ptp(numbers) < _LONGEST_LOG)


def _within(numbers: Seconds | np.float64, bounds: tuple[float, float]) -> NDArray[np.bool_]:
    return np.asarray((bounds[0] < numbers) & (numbers < bounds[1]))


def _from_days(days: Seconds) -> Seconds:
    seconds = (days - _SPREADSHEET_DAY_OF_1970) * DAY
    whole = np.round(seconds)
    # Spreadsheets save seven decimals or so, which can miss the second by a few milliseconds.
    return np.where(np.abs(seconds - whole) < 0.005, whole, np.round(seconds, 3))


def _from_compact(number: float) -> float:
    digits = str(int(number))
    try:
        moment = dt.datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}")
    except ValueError:
        return np.nan
    return (moment - EPOCH).total_seconds() + round(number % 1, 3)
