"""Figures and lists as text, no longer than is of use."""

import math
from collections.abc import Sequence

Z95 = 1.959963984540054  # standard errors on either side of a 95% interval


def decimals_for(error: float) -> int | None:
    """The decimal places that show an error to two digits."""
    return 1 - math.floor(math.log10(error)) if 0 < error < math.inf else None


def figure(value: float, error: float = math.nan, digits: int = 6) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    places = decimals_for(error)
    exact = places is None
    places = max(digits - 1 - size, 0) if places is None else min(places, 9 - size)
    if size < (-4 if exact else -5) or size >= 13:
        return f"{value:.{min(max(size + places, 1), 3 if exact else 5)}e}"
    text = f"{round(value, max(places, -size)):,.{max(places, 0)}f}"
    if not text.strip("-0."):
        return text.lstrip("-")
    return text.rstrip("0").rstrip(".") if exact and "." in text else text


def estimate(value: float, error: float, exact: float = math.nan) -> str:
    """As `0.64168 ± 0.00013 (exact 0.64168)`."""
    text = figure(value, error) + (f" ± {figure(error, error)}" if error > 0 else "")
    return text if math.isnan(exact) else f"{text} (exact {figure(exact, error)})"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def size_text(size: float) -> str:
    power = min(int(math.log10(max(size * 1.0005, 1))) // 3, 6)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown
