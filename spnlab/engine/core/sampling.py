"""The samplers and distribution functions of all families of delays, compiled."""

import math
from collections.abc import Callable
from types import FunctionType

from spnlab.engine.core.state import ClockRow
from spnlab.engine.core.streams import Random
from spnlab.engine.native.jit import inline, routine
from spnlab.net.delays.families import FAMILIES, FAMILY_NUMBERS
from spnlab.net.delays.family import Family

DETERMINISTIC = FAMILY_NUMBERS["deterministic"]

Arguments = tuple[float, float, float, float]
_OfFamily = Callable[..., float]


def _compiled(function: Callable[..., float], name: str) -> Callable[..., float]:
    """A plain function as a routine. Compiled code learns of the plain functions that it calls, too."""
    for called in map(function.__globals__.get, function.__code__.co_names):
        if isinstance(called, FunctionType) and not hasattr(called, "_numba_type_"):
            twin = _compiled(called, called.__name__)
            vars(called).update(twin=twin, _numba_type_=vars(twin).get("_numba_type_"))
    function.__qualname__ = name  # Machine code needs a name of its own for each lambda and closure.
    return routine(function)


@inline
def _no_family(random: Random | None, family: int, arguments: Arguments, time: float) -> float:
    return math.nan


def _adding(
    own: Family, other_samples: _OfFamily, other_cumulatives: _OfFamily
) -> tuple[_OfFamily, _OfFamily]:
    """One more branch of the two functions that choose by a family's number."""
    number, count = FAMILY_NUMBERS[own.name], len(own.arguments)
    own_sample = _compiled(own.sample, f"{own.name}_sample")
    own_cumulative = _compiled(own.cumulative, f"{own.name}_cumulative")

    def samples(random: Random, family: int, arguments: Arguments, age: float) -> float:
        if family == number:
            return own_sample(random, age, *arguments[:count])
        return other_samples(random, family, arguments, age)

    def cumulatives(random: None, family: int, arguments: Arguments, time: float) -> float:
        if family == number:
            return own_cumulative(time, *arguments[:count])
        return other_cumulatives(random, family, arguments, time)

    samples.__qualname__, cumulatives.__qualname__ = f"samples_to_{own.name}", f"cumulatives_to_{own.name}"
    return inline(samples), inline(cumulatives)


_samples: _OfFamily = _no_family
_cumulatives: _OfFamily = _no_family
for _family in FAMILIES.values():
    _samples, _cumulatives = _adding(_family, _samples, _cumulatives)


@routine
def sample(random: Random, family: int, a: float, b: float, c: float, d: float, age: float) -> float:
    """The whole length of a delay with the canonical arguments a to d, given that it is longer than `age`."""
    return _samples(random, family, (a, b, c, d), age)


@routine
def cumulative(family: int, a: float, b: float, c: float, d: float, time: float) -> float:
    """Its distribution function."""
    return _cumulatives(None, family, (a, b, c, d), time) if time > 0 else 0.0


@routine
def chance_to_end(clock: ClockRow, age: float, span: float) -> float:
    """That a clock of this age is due within the next `span`, if its drawn length were not known."""
    before = cumulative(clock.family, clock.a, clock.b, clock.c, clock.d, age)
    after = cumulative(clock.family, clock.a, clock.b, clock.c, clock.d, age + span)
    return (after - before) / (1 - before) if before < after and before < 1 else 0.0
