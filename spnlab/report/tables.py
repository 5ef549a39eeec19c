"""Tables, and their forms as text, CSV, Markdown and LaTeX. In each, a name stays the text that it is."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

from spnlab.answers.notation import number

T = TypeVar("T")
Entry = str | int | float | bool
Column = tuple[str, Sequence[Entry]]

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+=-](?!\.?\d)|(?<=:)/(?=/)|(?<=www)\.")
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_SYMBOLS = {
    "±": "pm",
    "×": "times",
    "·": "cdot",
    "≤": "leq",
    "≥": "geq",
    "≠": "neq",
    "≈": "approx",
    "∞": "infty",
}
_SYMBOLS |= {"→": "to", "←": "gets", "λ": "lambda", "Λ": "Lambda", "ς": "varsigma", "−": "relax-"}
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_KNOWN_TO_LATEX = set("ßæÆøØœŒłŁı¡¿§¶°£€©®–—‘’“”…")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Entry]]

    @classmethod
    def of(cls, *columns: Column) -> "Table":
        rows = zip(*(own for _, own in columns), strict=True)
        return cls([name for name, _ in columns], list(map(list, rows)))

    @property
    def columns(self) -> list[Column]:
        return [(name, [row[n] for row in self.rows]) for n, name in enumerate(self.header)]

    def without(self, names: Sequence[str]) -> "Table":
        return Table.of(*((name, own) for name, own in self.columns if name not in names))

    def without_empty_columns(self) -> "Table":
        return Table.of(*((name, own) for name, own in self.columns if any(entry != "" for entry in own)))

    def written(self, write: Callable[[Entry], T]) -> list[list[T]]:
        """The header and the rows, with each entry as `write` gives it."""
        return [list(map(write, row)) for row in (self.header, *self.rows)]


def printable(text: str) -> str:
    """Text with no character that a terminal would act on."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def entry_text(entry: Entry) -> str:
    if isinstance(entry, float):
        return "" if math.isnan(entry) else number(entry, 8)
    return str(entry).lower() if isinstance(entry, bool) else " ".join(printable(str(entry)).split())


def as_text(table: Table) -> str:
    """Columns that are never folded, and quick however many rows there are."""
    rows = table.written(entry_text)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def markdown(entry: Entry) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", entry_text(entry))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    rows = table.written(markdown)
    rows.insert(1, ["---"] * len(table.header))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _in_latex(character: str) -> str:
    """As pdflatex takes it with no package. What its fonts lack is written as its code, such as [U+4E2D]."""
    if character.isascii() or character in _KNOWN_TO_LATEX:
        return _LATEX.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if symbol := _SYMBOLS.get(character) or _SYMBOLS.get(base):
        return f"$\\{symbol}$"
    if base.isalpha() and ("Α" <= base <= "Ω" or "α" <= base <= "ω"):
        name = unicodedata.name(base).split()[-1]
        return _LIKE_LATIN.get(base) or f"$\\{name.lower() if base.islower() else name.title()}$"
    if base.isascii() and base.isalnum() and all(mark in _ACCENTS for mark in marks):
        return reduce(lambda text, mark: f"\\{_ACCENTS[mark]}{{{text}}}", marks, base)
    return f"{{[}}U+{ord(character):04X}]"


def _latex(entry: Entry) -> str:
    return "".join(map(_in_latex, unicodedata.normalize("NFC", entry_text(entry))))


def as_latex(table: Table) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in table.written(_latex))
    begin = r"\begin{tabular}{" + "l" * len(table.header) + "}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def _spreadsheet(entry: Entry) -> Entry:
    if isinstance(entry, str):
        # A spreadsheet would run such text as a formula; after an apostrophe it shows it.
        is_formula = entry.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{printable(entry)}" if is_formula else printable(entry)
    return "" if isinstance(entry, float) and math.isnan(entry) else entry


def as_csv(table: Table) -> str:
    """Numbers keep all their digits."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table.written(_spreadsheet))
    return text.getvalue()


FORMATS: dict[str, Callable[[Table], str]] = {"csv": as_csv, "markdown": as_markdown, "latex": as_latex}
FORMATS |= {"md": as_markdown, "tex": as_latex}
