"""The interval of a formula, from batches that its operands share.

By the delta method, a batch's part in the formula's error is the gradient times its parts in the operands' errors.
That takes in their covariance. The interval is then widened for the formula's curvature, and for whatever the
operands' own intervals allow beyond their standard errors.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from spnlab.answers.answer import Answer, certain, notes_of_operands, unanswered
from spnlab.answers.notes import Doubt, Note
from spnlab.budget.stop import Stop
from spnlab.engine.native.struct import Floats
from spnlab.net import Net
from spnlab.simulation import intervals
from spnlab.simulation.intervals import ROUNDING, Linearised

_USUAL_DEGREES = 30
"""What an operand's interval has beyond Student's for so many degrees of freedom is not mere chance in its batches."""

Objections = Callable[[Net, str], list[str]]


class Operand(NamedTuple):
    value: Linearised
    row: Answer


class Composite(NamedTuple):
    """A formula's estimate. The truth may lie `below` or `above` it by more than its errors allow.

    It is `settled` if those say all: no operand can move it by chance. `notes` are those of operands that widen it.
    """

    value: Linearised
    gradient: dict[str, float]
    below: float = 0.0
    above: float = 0.0
    curvature: float = 0.0
    settled: bool = False
    notes: tuple[Note, ...] = ()


def of_operands(objections: Objections, net: Net, name: str) -> list[str]:
    """An estimator's objections to the measures in a formula."""
    refused = {operand: objections(net, operand) for operand in net.formulas.operands([name])}
    first = next(((operand, whys[0]) for operand, whys in refused.items() if whys), None)
    return [f'it needs "{first[0]}", and {first[1].partition("; use ")[0]}; use auto'] if first else []


def _chance_shifts(errors: Floats, stop: Stop) -> Iterator[Floats]:
    """The ends of the axes of the operands' ellipsoid of confidence, from their errors by operand and batch."""
    errors = errors.reshape(len(errors), -1)
    scales = np.abs(errors).max(axis=1, initial=0)
    scaled = errors / np.where(scales > 0, scales, 1)[:, None]
    variances, axes = np.linalg.eigh(scaled @ scaled.T)
    for variance, axis in zip(variances, axes.T, strict=True):
        if variance > 0:
            shift = intervals.quantile(stop, math.inf) * math.sqrt(variance) * axis * scales
            yield from (shift, -shift)


def _slack(rows: list[Answer], stop: Stop) -> Floats:
    """By operand: how far its interval reaches below and above what its standard error explains."""
    estimate, lower, upper, error = np.array([(*row.interval, row.standard_error) for row in rows]).T
    explained = intervals.quantile(stop, _USUAL_DEGREES) * np.nan_to_num(error)
    with np.errstate(invalid="ignore"):
        return (
            np.nan_to_num([estimate - lower - explained, upper - estimate - explained], posinf=math.inf)
            .clip(0)
            .T
        )


def compose(net: Net, name: str, operands: Mapping[str, Operand], stop: Stop) -> Composite:
    """The formula of that name, from the labels of its operands."""
    value, gradient = net.formulas.evaluate(
        name, {label: each.row.estimate for label, each in operands.items()}
    )
    if not gradient or not math.isfinite(value):
        is_known = all(each.row.standard_error == 0 for each in operands.values())
        return Composite(Linearised(value, np.zeros((1, 1))), {}, settled=is_known or math.isfinite(value))
    rows, slopes = [operands[label].row for label in gradient], np.array(list(gradient.values()))
    centre, errors = (
        np.array([row.estimate for row in rows]),
        np.array([operands[k].value.errors for k in gradient]),
    )
    is_steep, slopes = ~np.isfinite(slopes), np.nan_to_num(slopes, posinf=0, neginf=0)
    slack, others = _slack(rows, stop), {label: each.row.estimate for label, each in operands.items()}
    noise = ROUNDING * float(np.abs(slopes * np.nan_to_num(centre, posinf=0, neginf=0)).sum())

    def change(shift: Floats) -> float:
        moved = dict(zip(gradient, (centre + shift).tolist(), strict=True))
        return net.formulas.evaluate(name, others | moved).value - value

    lowest, highest = np.array([(row.lower, row.upper) for row in rows]).T
    shifts = [np.clip(centre + shift, lowest, highest) - centre for shift in _chance_shifts(errors, stop)]
    bends = np.array([change(shift) - slopes @ shift for shift in shifts]).reshape(-1, 2)
    ends = [
        side * np.where(own, slack[:, k], 0)
        for own in np.eye(len(rows), dtype=bool)
        for k, side in enumerate((-1, 1))
    ]
    reaches = np.array([change(end) if end.any() else 0.0 for end in ends]).reshape(-1, 2)
    # All at once too, since a product of two unseen events has no slope in either.
    together = np.array(
        [change(-slack[:, 0]), change(slack[:, 1])] if (slack > 0).any(axis=1).sum() > 1 else [0.0]
    )

    def reach(sign: int) -> tuple[float, float]:
        """A shift to where the formula has no value leaves it unbounded."""
        bent, apart, joint = (
            np.nan_to_num(sign * each, nan=math.inf, posinf=math.inf).clip(0)
            for each in (bends, reaches, together)
        )
        bend = float(bent.max(axis=1).sum())
        bend = bend if bend > noise else 0.0
        return bend, bend + max(float(apart.max(axis=1).sum()), float(joint.max()))

    (down, below), (up, above) = reach(-1), reach(1)
    parts = np.tensordot(slopes, errors, 1)
    parts = parts if np.abs(parts).sum() > noise else 0 * parts
    is_random = errors.reshape(len(rows), -1).any(axis=1)
    return Composite(
        Linearised(value if abs(value) > noise else 0.0, parts),
        dict(zip(gradient, slopes.tolist(), strict=True)),
        below,
        above,
        max(down, up),
        settled=not (is_random & ((slopes != 0) | is_steep)).any(),
        notes=notes_of_operands(
            {k: row for k, row, own in zip(gradient, rows, slack, strict=True) if own.any()}
        ),
    )


def formula_row(
    composite: Composite, interval: Callable[[Linearised], Answer], stop: Stop
) -> tuple[Answer, bool]:
    """The row, and whether it waits for a first sight of something. `interval` is for a value that varies."""
    value = composite.value
    if not math.isfinite(value.estimate):
        return unanswered(Doubt.NO_VALUE, where=" at the estimates of its measures"), True
    if intervals.varies(value):
        row = interval(value)
    elif composite.settled:
        row = certain(value.estimate)
    else:  # as the difference of two measures that only a rare event sets apart
        return intervals.never_varied(value.estimate, 1, stop, (-math.inf, math.inf)), True
    own = row.upper - row.estimate
    row = row._replace(lower=row.lower - composite.below, upper=row.upper + composite.above)
    if row.converged and row.longer_side <= stop.precision * abs(row.estimate):
        return row, False
    beyond = max(composite.below, composite.above) - composite.curvature
    if composite.curvature > own:
        row = row.noted(Doubt.CURVED)
    if beyond > own:
        row = row._replace(notes=composite.notes + row.notes)
    return row._replace(converged=False), beyond > own or composite.curvature == math.inf
