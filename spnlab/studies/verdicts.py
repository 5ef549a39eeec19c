"""The rules that compare one cell with a published value, or two cells with each other."""

import math
import random
from decimal import Decimal
from enum import StrEnum

from spnlab.errors import SpnlabError
from spnlab.formats.yaml.text import plain_value
from spnlab.net.expression import evaluate, names
from spnlab.net.expression.syntax import parse
from spnlab.studies.quantity import Cell, Mark

WIDEST = 0.25
"""An interval wider than this part of the value would agree with too much to confirm it."""

_ROUNDING = 1e-9
_FORMULA_POINTS = 12


class Verdict(StrEnum):
    """From the best to the worst. A check of our own is confirmed or refuted, never reproduced."""

    REPRODUCED = "reproduced"
    CONFIRMED = "confirmed"
    TOLERATED = "within the tolerance"
    CALIBRATED = "calibrated"
    MISPRINT = "misprint in the paper"
    INCONCLUSIVE = "inconclusive"
    NOT_REPRODUCED = "not reproduced"
    REFUTED = "refuted"

    @property
    def holds(self) -> bool:
        return self in (Verdict.REPRODUCED, Verdict.CONFIRMED, Verdict.TOLERATED, Verdict.CALIBRATED)

    @property
    def fails(self) -> bool:
        return self in (Verdict.NOT_REPRODUCED, Verdict.REFUTED)

    @property
    def in_rows(self) -> str:
        """The word for programs, which is the same for a paper's claim and for a check of our own."""
        if self in (Verdict.CONFIRMED, Verdict.TOLERATED):
            return str(Verdict.REPRODUCED)
        return str(Verdict.NOT_REPRODUCED if self.fails else self)


class Caveat(StrEnum):
    """Why a comparison is inconclusive."""

    FAILED = "a run failed"
    UNCONVERGED = "a run did not converge"
    FEW = "too few seeds"
    NO_VALUE = "nothing to compare"
    NEAR_MISS = "a near miss, as chance gives now and then"
    TOLERATED = "the interval misses, though by less than the tolerance"
    TOO_WIDE = "the interval is too wide"
    OVERLAP = "the intervals overlap"
    NOT_RUN = "not run"


Answer = bool | Caveat
_CAVEAT_OF = {Mark.FAILED: Caveat.FAILED, Mark.UNCONVERGED: Caveat.UNCONVERGED, Mark.FEW: Caveat.FEW}


def _unusable(*cells: Cell) -> Caveat | None:
    for mark, doubt in _CAVEAT_OF.items():
        if any(mark in cell.marks for cell in cells):
            return doubt
    return Caveat.NO_VALUE if any(math.isnan(number) for cell in cells for number in cell.interval) else None


def _half_digit(cell: Cell) -> float:
    """Half a unit of a published value's last digit. A whole number or a fraction is exact."""
    if not isinstance(plain_value(cell.text), float):
        return 0.0
    return 0.5 * 10.0 ** min(int(Decimal(cell.text).as_tuple().exponent), 308)


def _same_formula(ours: str, theirs: str) -> Answer:
    try:
        trees = [parse(ours), parse(theirs)]
    except SpnlabError:
        return True if ours == theirs else Caveat.NO_VALUE
    source, symbols = random.Random(0), sorted(names(trees[0]) | names(trees[1]))
    points = [{name: source.uniform(0.2, 2.0) for name in symbols} for _ in range(_FORMULA_POINTS)]
    pairs = [[evaluate(tree, point) for tree in trees] for point in points]
    defined = [pair for pair in pairs if not any(map(math.isnan, pair))]
    return (
        all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in defined)
        if len(defined) > 2
        else Caveat.NO_VALUE
    )


def is_formula(cell: Cell) -> bool:
    return bool(cell.text) and math.isnan(cell.value) and Mark.FAILED not in cell.marks


def agrees(ours: Cell, target: Cell, relative: float = 0.0, absolute: float = 0.0) -> Answer:
    """Whether our cell confirms the target or refutes it, or why it does neither.

    One in twenty honest intervals misses the truth, so only a miss at twice the width refutes.
    """
    if is_formula(ours):
        return Caveat.FAILED if Mark.FAILED in target.marks else _same_formula(ours.text, target.text)
    if doubt := _unusable(ours, target):
        return doubt
    allowance = _half_digit(target) + absolute + (relative + _ROUNDING) * abs(target.value)
    low, high = sorted((ours.interval, target.interval))
    gap, reach = high.value - low.value - allowance, (low.upper - low.value) + (high.value - high.lower)
    if gap > reach:
        return False if gap > 2 * reach else Caveat.NEAR_MISS
    half_width = max(cell.upper - cell.lower for cell in (ours, target)) / 2
    return True if half_width <= max(WIDEST * abs(target.value), allowance) else Caveat.TOO_WIDE


def holds(op: str, left: Cell, right: Cell) -> Answer:
    """Whether a comparison is true throughout both intervals, or false throughout, or why it is neither."""
    if op in ("==", "!="):
        equal = agrees(left, right if is_formula(right) else right._replace(text=""))
        return equal if isinstance(equal, Caveat) else equal == (op == "==")
    if doubt := _unusable(left, right):
        return doubt
    small, large = (left, right) if op[0] == "<" else (right, left)
    if small.upper < large.lower or (op[-1] == "=" and small.upper == large.lower):
        return True
    if small.lower > large.upper or (op[-1] != "=" and small.lower == large.upper):
        return False
    return Caveat.OVERLAP
