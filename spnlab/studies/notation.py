"""A study's cells and labels as text."""

import math
from collections.abc import Sequence

from spnlab.answers.notation import interval_text, number
from spnlab.lab.config.settings import Label, literal
from spnlab.studies.quantity import Cell, Mark

_WORDS = {Mark.EXTRAPOLATED: "extrapolated", Mark.UNCONVERGED: "not converged"}


def _budget_text(cell: Cell) -> str:
    if cell.upper == math.inf and cell.lower > 0:
        return f"> budget ({number(cell.value, 3)})"
    if cell.upper < math.inf and cell.lower == 0:
        return f"< {number(cell.value, 3)}"
    return "cut by budget"


def cell_text(cell: Cell, exact_digits: int = 6) -> str:
    if cell.text:
        return cell.text
    if Mark.ROUGH in cell.marks:
        exact_digits //= 2
        if cell.lower == cell.upper and cell.value % 1:  # A count keeps all its digits.
            rounded = float(f"{cell.value:.{exact_digits}g}")
            cell = cell._replace(value=rounded, lower=rounded, upper=rounded)
    is_cut = Mark.BUDGET in cell.marks and not math.isnan(cell.value)
    text = _budget_text(cell) if is_cut else interval_text(cell.interval, exact_digits)
    return text + "".join(f" ({words})" for mark, words in _WORDS.items() if mark in cell.marks)


def label_text(label: Label) -> str:
    return label if isinstance(label, str) else literal(label)


def case_text(axes: Sequence[str], key: Sequence[Label]) -> str:
    return ", ".join(f"{axis}={label_text(label)}" for axis, label in zip(axes, key, strict=True))


def _label_words(axis: str, label: Label) -> str:
    name = axis.removesuffix("_index").replace("_", " ")
    if isinstance(label, bool):
        return f"with {name}" if label else f"without {name}"
    return label.replace("_", " ") if isinstance(label, str) else f"{name} {label_text(label)}"


def case_words(axes: Sequence[str], key: Sequence[Label]) -> str:
    """A case for a legend, as in "load 0.5, batch means"."""
    return ", ".join(map(_label_words, axes, key))
