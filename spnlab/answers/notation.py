"""A number and its interval as text."""

import math
import re

from spnlab.answers.answer import Interval


def number(value: float, digits: int = 6, padded: bool = False) -> str:
    """`padded` keeps the zeros at the end, for digits that are all significant."""
    if math.isnan(value):
        return "none"
    if abs(value) < 1e6 and (value == int(value) or abs(value) >= 10 ** (digits - 1)):
        return str(round(value))
    text = f"{value:#.{digits}g}" if padded else f"{value:.{digits}g}"
    return re.sub(r"\.?e\+?(-?)0*", r"e\1", text).removesuffix(".")


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _rounded_at(value: float, place: int) -> str:
    """With its last digit in the place of 10 ** place."""
    rounded = round(value, -place)
    if not rounded or 1e-4 <= abs(rounded) < 1e6:
        return f"{value:.{max(-place, 0)}f}"
    return number(rounded, max(_magnitude(rounded) - place + 1, 1), padded=True)


def interval_texts(interval: Interval, exact_digits: int = 6) -> tuple[str, str, str]:
    """The three numbers, to the digits that the interval's width leaves meaningful."""
    value, lower, upper = interval
    width, size = upper - lower, abs(value)
    if width == 0 or width < size * 10.0**-exact_digits:
        return number(value, exact_digits), number(lower, exact_digits), number(upper, exact_digits)
    if not 0 < width < size < math.inf:
        return number(value, 3, True), number(lower, 3, True), number(upper, 3, True)
    place = min(_magnitude(size) - 2, _magnitude(width) - 1)
    return _rounded_at(value, place), _rounded_at(lower, place), _rounded_at(upper, place)


def interval_text(interval: Interval, exact_digits: int = 6) -> str:
    """As in "1.64 [1.48, 1.80]", or the value alone if its ends read the same."""
    value, lower, upper = interval_texts(interval, exact_digits)
    return value if lower == upper else f"{value} [{lower}, {upper}]"


def percentage(value: float, lower: float = math.nan, upper: float = math.nan) -> str:
    """A share or a relative error with its interval, as in "94.2% [91.8, 96.1]"."""
    if math.isnan(value):
        return ""
    if not math.isfinite(upper - lower) or lower == upper:
        return f"{number(100 * value, 2 if abs(value) < 0.1 else 3)}%"
    centre, low, high = interval_texts(Interval(100 * value, 100 * lower, 100 * upper))
    return f"{centre}% [{low}, {high}]"
