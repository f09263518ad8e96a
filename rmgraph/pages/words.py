"""Figures for people."""


def amount(value: float | None, unit: str = "") -> str:
    """A cost for people. Metres become kilometres where they are many, and seconds hours.

    >>> amount(1422926.27, "m"), amount(612.3, "m"), amount(3.01), amount(None)
    ('1,423 km', '612 m', '3.01', '–')
    >>> amount(245.26, "s"), amount(90_000, "s")
    ('245 s', '25 h')
    """
    if value is None:
        return "–"
    if unit == "m" and abs(value) >= 10_000:
        value = value / 1_000
        unit = "km"
    elif unit == "s" and abs(value) >= 36_000:
        value = value / 3_600
        unit = "h"
    whole_from = 100 if unit in ("m", "s") else 1_000
    number = f"{value:,.0f}" if whole_from <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{number} {unit}" if unit else number


def with_unit(label: str, unit: str) -> str:
    """An axis's or a legend's label, with its unit if it has one."""
    return f"{label} ({unit})" if unit else label


def measure(unit: str) -> str:
    """What a cost in this unit is called."""
    return "travel time" if unit == "s" else "distance"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
