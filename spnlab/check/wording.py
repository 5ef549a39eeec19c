"""Counts, lists and the two-column form of the text."""

import textwrap
from collections.abc import Iterable

Entry = tuple[str, list[str]]
"""A heading and its lines."""

_MARGIN = 14
_WIDTH = 110
_SHOWN_ITEMS = 12
"""About one line of names."""


class Command(str):
    """A line that is never folded, since it must survive being copied."""


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(items: Iterable[str], most: int = _SHOWN_ITEMS, separator: str = ", ") -> str:
    words = list(items)
    shown = separator.join(words[:most])
    return f"{shown} and {len(words) - most:,} more" if len(words) > most else shown


def render(entries: Iterable[Entry]) -> str:
    rows = []
    for heading, lines in entries:
        for index, line in enumerate(lines):
            start = (heading if index == 0 else "").ljust(_MARGIN)
            hanging = " " * (_MARGIN + len(line) - len(line.lstrip()) + 2)
            fold = textwrap.TextWrapper(
                _WIDTH, start, hanging, break_long_words=False, break_on_hyphens=False
            )
            rows.append(start + line if isinstance(line, Command) else fold.fill(line))
    return "\n".join(rows) + "\n"
