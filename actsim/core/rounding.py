"""Figures and lists as text, no longer than is of use."""

import math
from collections.abc import Sequence
from typing import SupportsFloat

Z95 = 1.959963984540054  # standard errors on either side of a 95% interval


def decimals_for(error: float) -> int | None:
    """The decimal places that show an error to two digits."""
    return 1 - math.floor(math.log10(error)) if 0 < error < math.inf else None


def figure(value: float, error: float = math.nan, digits: int = 6) -> str:
    """A number as text: to the second digit of its error, or else to significant `digits`."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return str(value)
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    places = decimals_for(error)
    if places is None:
        places = max(digits - 1 - size, 0)
        if size < -4 or size >= 13:
            return _with_exponent(value, size, places, 3)
        text = _plain(value, size, places)
        return text.rstrip("0").rstrip(".") if "." in text else text
    places = min(places, 9 - size)
    if size < -5 or size >= 13:
        return _with_exponent(value, size, places, 5)
    return _plain(value, size, places)


def _with_exponent(value: float, size: int, places: int, most_decimals: int) -> str:
    return f"{value:.{min(max(size + places, 1), most_decimals)}e}"


def _plain(value: float, size: int, places: int) -> str:
    text = f"{round(value, max(places, -size)):,.{max(places, 0)}f}"
    return text if text.strip("-0.") else text.lstrip("-")


def estimate(value: float, error: float, exact: float = math.nan) -> str:
    """An estimate as text, such as `0.64168 ± 0.00013 (exact 0.64168)`."""
    text = figure(value, error)
    if error > 0:
        text += f" ± {figure(error, error)}"
    if not math.isnan(exact):
        text += f" (exact {figure(exact, error)})"
    return text


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def size_text(size: float) -> str:
    power = min(int(math.log10(max(size * 1.0005, 1))) // 3, 6)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def with_and(items: Sequence[str]) -> str:
    """The items as a phrase, such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: SupportsFloat, noun: str, plural: str = "") -> str:
    """A number with its noun, such as `1 row` or `3 rows`."""
    return f"{float(number):,.15g} {noun if number == 1 else plural or noun + 's'}"
