"""Tables of text, and their forms in CSV, Markdown and LaTeX. In each, a name stays the text that it is."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from spnlab.answers.notation import number

Entry = str | int | float | bool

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

    def without(self, names: Sequence[str]) -> "Table":
        kept = [n for n, name in enumerate(self.header) if name not in names]
        return Table([self.header[n] for n in kept], [[row[n] for n in kept] for row in self.rows])

    def without_empty_columns(self) -> "Table":
        kept = [n for n in range(len(self.header)) if any(row[n] != "" for row in self.rows)]
        return Table([self.header[n] for n in kept], [[row[n] for n in kept] for row in self.rows])


def printable(text: str) -> str:
    """Text with no character that a terminal would act on."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def entry_text(entry: Entry) -> str:
    if isinstance(entry, float):
        return "" if math.isnan(entry) else number(entry, 8)
    return str(entry).lower() if isinstance(entry, bool) else " ".join(printable(str(entry)).split())


def markdown(entry: Entry) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", entry_text(entry))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    rows = [[markdown(entry) for entry in row] for row in (table.header, *table.rows)]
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


def as_latex(table: Table) -> str:
    header, *rows = (
        " & ".join("".join(map(_in_latex, unicodedata.normalize("NFC", entry_text(entry)))) for entry in row)
        + r" \\"
        for row in (table.header, *table.rows)
    )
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
    csv.writer(text, lineterminator="\n").writerows(
        map(_spreadsheet, row) for row in (table.header, *table.rows)
    )
    return text.getvalue()


SUFFIXES = {"md": "markdown", "tex": "latex"}
FORMATS: dict[str, Callable[[Table], str]] = {"csv": as_csv, "markdown": as_markdown, "latex": as_latex}
