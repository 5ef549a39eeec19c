"""Counts, lists and the two-column form of the text."""

import textwrap
from collections.abc import Iterable

Entry = tuple[str, list[str]]
"""A heading and its lines."""

_MARGIN = 14
_WIDTH = 110


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Iterable[str], most: int = 12, separator: str = ", ") -> str:
    words = list(items)
    return separator.join(words[:most]) + f" and {len(words) - most:,} more" * (len(words) > most)


def render(entries: Iterable[Entry]) -> str:
    """Long lines are folded, but for commands, which must survive being copied."""
    rows = []
    for heading, lines in entries:
        for index, line in enumerate(lines):
            start = (heading * (index == 0)).ljust(_MARGIN)
            hanging = " " * (_MARGIN + len(line) - len(line.lstrip()) + 2)
            fold = textwrap.TextWrapper(
                _WIDTH, start, hanging, break_long_words=False, break_on_hyphens=False
            )
            rows.append(start + line if "spnlab run " in line else fold.fill(line))
    return "\n".join(rows) + "\n"
