"""The options of RESTART, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spnlab.errors import SpnlabError
from spnlab.estimators.rare.restart.paths import MAX_LEVELS
from spnlab.estimators.rare.restart.thresholds import MAX_RETRIALS

_LARGEST_THRESHOLD = 1e15  # beyond it, floats no longer tell whole numbers apart


@dataclass(frozen=True)
class RestartOptions:
    """The thresholds are `count` in number, or at `places`, or neither is given."""

    importance: str | None
    learn: bool
    refine: bool
    count: int | None
    places: Sequence[float]
    retrials: Sequence[int]
    redraw: bool
    pilot_events: int | None


def _is_whole(number: object, most: int) -> bool:
    return type(number) is int and 1 <= number <= most


def _places(thresholds: Any) -> list[float]:
    """The thresholds, if they are given as a list."""
    if thresholds is None or _is_whole(thresholds, MAX_LEVELS):
        return []
    places = list(thresholds) if isinstance(thresholds, list | tuple) else []
    are_numbers = all(isinstance(x, int | float) and abs(x) < _LARGEST_THRESHOLD for x in places)
    if 0 < len(places) <= MAX_LEVELS and are_numbers and places == sorted(set(places)):
        return places
    raise SpnlabError(
        f"thresholds must be their number, from 1 to {MAX_LEVELS}, or a rising list of values of the "
        f"importance, but is {thresholds!r}"
    )


def _retrials(retrials: Any, count: int) -> list[int]:
    """One number for each of `count` listed thresholds, if any is given."""
    if retrials is None:
        return []
    each = list(retrials) if isinstance(retrials, list | tuple) else [retrials] * count
    if count and len(each) == count and all(_is_whole(number, MAX_RETRIALS) for number in each):
        return each
    raise SpnlabError("retrials needs a list of thresholds, and is a whole number from 1 on, or one for each")


def checked_options(
    importance: str | None,
    learn: bool,
    refine: bool,
    thresholds: Any,
    retrials: Any,
    redraw: bool,
    pilot_events: int | None,
) -> RestartOptions:
    if pilot_events is not None and pilot_events < 1:
        raise SpnlabError(f"pilot_events must be a whole number from 1 on, but is {pilot_events!r}")
    places = _places(thresholds)
    return RestartOptions(
        importance=importance,
        learn=learn and refine and not thresholds,
        refine=refine,
        count=None if places else thresholds,
        places=places,
        retrials=_retrials(retrials, len(places)),
        redraw=redraw,
        pilot_events=pilot_events,
    )
