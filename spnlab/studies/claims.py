"""A claim against the runs: a finding, with its verdict, for each cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from spnlab.errors import SpnlabError
from spnlab.lab.config.settings import Label
from spnlab.net.expression import Call, conjuncts, walk
from spnlab.studies.evaluation import StudyInterpreter
from spnlab.studies.notation import case_text, cell_text
from spnlab.studies.outline import Claim, Definition, is_among
from spnlab.studies.quantity import NOTHING, Cell, Key, Mark, Quantity, align
from spnlab.studies.verdicts import Answer, Caveat, Verdict, agrees, holds, is_formula

_DIGITS = 9


class Finding(NamedTuple):
    """The texts are for reading. `cell` has our number, if there is one, and the commands."""

    labels: dict[str, Label]
    paper: str
    ours: str
    verdict: Verdict
    cell: Cell
    remark: str = ""

    @property
    def case(self) -> str:
        return case_text(list(self.labels), list(self.labels.values()))

    @property
    def texts(self) -> tuple[str, str, str]:
        return self.case, self.paper, self.ours


_Subject = tuple[dict[str, Label], str, str]
"""The first three fields of a finding."""


def _labels(axes: Sequence[str], key: Key) -> dict[str, Label]:
    return dict(zip(axes, key, strict=True))


def value_of(term: Definition, interpreter: StudyInterpreter) -> Quantity:
    if isinstance(term.content, Quantity):
        return term.content
    with term.field.blamed():
        return interpreter.value(term.content)
    return Quantity.from_cells((), {})


def _finding(claim: Claim, answer: Answer, texts: _Subject, cell: Cell = NOTHING) -> Finding:
    if isinstance(answer, Caveat):
        return Finding(*texts, Verdict.INCONCLUSIVE, cell, str(answer))
    if not answer:
        return Finding(*texts, Verdict.REFUTED if claim.is_own else Verdict.NOT_REPRODUCED, cell)
    if claim.calibrated:
        return Finding(*texts, Verdict.CALIBRATED, cell)
    return Finding(*texts, Verdict.CONFIRMED if claim.is_own else Verdict.REPRODUCED, cell)


def _tolerated(claim: Claim, texts: _Subject, ours: Cell, target: Cell) -> Finding:
    """A miss that the tolerance covers. That may stand for a paper's error, but an interval holds our own."""
    used = ours.derived_from([target])
    if not claim.published and (ours.lower < ours.upper or target.lower < target.upper):
        return _finding(claim, Caveat.TOLERATED, texts, used)
    if claim.calibrated:
        return Finding(*texts, Verdict.CALIBRATED, used, str(Verdict.TOLERATED))
    return Finding(*texts, Verdict.TOLERATED, used)


def _target(term: Definition, ours: Quantity, interpreter: StudyInterpreter) -> Quantity:
    """Beside a formula, an expression is one too, unless it is a quantity's name or reads a run."""
    if not isinstance(term.content, Quantity) and (ours.void or any(map(is_formula, ours.cells.values()))):
        reads_runs = any(
            isinstance(node, Call) and node.op in (".", "[]", "[()]") for node in walk(term.content)
        )
        if not reads_runs and term.field.text() not in interpreter.quantities:
            return Quantity.of(NOTHING._replace(text=term.field.text()))
    return value_of(term, interpreter)


def _compared(claim: Claim, interpreter: StudyInterpreter) -> Iterator[Finding]:
    assert claim.ours and claim.target
    ours = value_of(claim.ours, interpreter)
    targets = [_target(term, ours, interpreter) for term in (claim.target, claim.corrected) if term]
    axes, rows = align([ours, targets[0]])
    if claim.corrected and not set(targets[1].axes) <= set(axes):
        raise SpnlabError('"corrected" has an axis that the claim lacks')
    tolerances = (claim.relative_tolerance, claim.absolute_tolerance)
    for key, (cell, target) in rows.items():
        answer, used = agrees(cell, target, *tolerances), cell.derived_from([target])
        texts = (_labels(axes, key), cell_text(target, _DIGITS), cell_text(cell, _DIGITS))
        corrected = targets[1].lookup(axes, key) if claim.corrected else None
        if answer is True and agrees(cell, target) in (False, Caveat.NEAR_MISS):
            yield _tolerated(claim, texts, cell, target)
        elif corrected is None or answer is not False:
            yield _finding(claim, answer, texts, used)
        elif (mended := agrees(cell, corrected, *tolerances)) is True:
            yield Finding(*texts, Verdict.MISPRINT, used, f"it should be {cell_text(corrected, _DIGITS)}")
        else:
            yield _finding(claim, mended, texts, used)
    if claim.published and not interpreter.runs.study.quick:
        met = {tuple(key[axes.index(axis)] for axis in targets[0].axes) for key in rows}
        for key, target in targets[0].cells.items():
            if key not in met and rows:
                yield _finding(claim, Caveat.NOT_RUN, (_labels(targets[0].axes, key), cell_text(target), ""))


def _side(cell: Cell) -> str:
    """Beside a comparison's own sign, a bound from a budget reads better as an interval."""
    return cell_text(cell._replace(marks=cell.marks & ~Mark.BUDGET))


def _ordered(claim: Claim, interpreter: StudyInterpreter) -> Iterator[Finding]:
    assert claim.holds and not isinstance(claim.holds.content, Quantity)
    parts = [part for part in conjuncts(claim.holds.content) if isinstance(part, Call)]
    axes, rows = align(
        [value_of(Definition(side, claim.holds.field), interpreter) for part in parts for side in part.args]
    )
    for key, cells in rows.items():
        tests = [(part.op, cells[2 * n], cells[2 * n + 1]) for n, part in enumerate(parts)]
        answers = [holds(*test) for test in tests]
        doubts = [answer for answer in answers if isinstance(answer, Caveat)]
        answer = doubts[0] if doubts and False not in answers else False not in answers
        ours = " and ".join(f"{_side(left)} {op} {_side(right)}" for op, left, right in tests)
        texts = (_labels(axes, key), claim.holds.field.text(), ours)
        yield _finding(claim, answer, texts, NOTHING.derived_from(cells))


def _refusals(claim: Claim, interpreter: StudyInterpreter) -> Iterator[Finding]:
    axes = interpreter.runs.study.groups[claim.refused].axes
    for key, outcome in interpreter.runs.outcomes[claim.refused].items():
        crashed = outcome.result is None and not outcome.refused
        answer = Caveat.FAILED if crashed else outcome.refused and claim.because in outcome.error
        ours = f"{'failed' if crashed else 'refused'}: {outcome.error}" if outcome.error else "it ran"
        cell = NOTHING._replace(commands=frozenset([outcome.command]))
        yield _finding(claim, answer, (_labels(axes, key), "refused", " ".join(ours.split())), cell)


def findings(claim: Claim, interpreter: StudyInterpreter) -> list[Finding]:
    """A claim with no cell is a fault of the study, unless --quick has left its runs out."""
    term, rows = claim.ours or claim.holds, []
    if term is None:
        rows = list(_refusals(claim, interpreter))
    else:
        with term.field.blamed():
            rows = list((_compared if claim.ours else _ordered)(claim, interpreter))
        if not (rows or interpreter.runs.study.quick or term.field.faults):
            term.field.fault("the two sides have no labels in common")
    if rows and not interpreter.runs.study.quick:
        for exception in claim.exceptions:
            if not any(is_among(row.labels, exception) for row in rows):
                claim.field["except"].fault(f'it names no cell of the claim, whose first is "{rows[0].case}"')
    return rows or [_finding(claim, Caveat.NOT_RUN, ({}, "", ""))]
