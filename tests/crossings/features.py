"""The features of a case, each drawn apart from the others.

To add one, add a field below, let it act in nets.py or questions.py, and say in truths.py which results it
spoils. No other feature is drawn anew by that. A change to the values of a field does redraw that field.

The net's own time scale is 1: the mean of a service or a repair.
"""

import random
from dataclasses import dataclass, field, fields
from types import SimpleNamespace

from tests.crossings.delays import FAMILIES

REWARD_HORIZONS = ["long run", "at", "curve", "over", "total"]
TIMED_HORIZONS = ["at", "curve", "over", "total", "reach"]


def feature(*values, where=lambda drawn: True, allows=lambda drawn, value: True):
    """One of `values`, of which a repeated one is likelier. Both conditions see the features above this one.

    The feature is None unless `where` holds, and never has a value that `allows` rules out.
    """
    return field(metadata={"values": values, "where": where, "allows": allows})


def is_station(drawn):
    return drawn.structure == "station"


def has_units(drawn):
    return drawn.structure == "units"


def is_modulated(drawn):
    return drawn.modulation is not None


def takes(drawn, estimator):
    """Whether the estimator's page lists this kind of question. It may still refuse the net."""
    long_run = drawn.horizon in ("long run", "passage")
    reach = drawn.horizon in ("reach", "excursion")
    return {
        "batch_means": long_run,
        "cycles": long_run,
        "replications": not long_run,
        "restart": not drawn.formula
        and (reach or (drawn.horizon, drawn.reward) == ("long run", "probability")),
        "importance_sampling": not drawn.formula
        and (reach or drawn.horizon in ("long run", "first passage")),
    }.get(estimator, True)


@dataclass(frozen=True)
class Features:
    # Jobs wait for servers. They come from outside to a station, or are the units of a closed set that fail.
    structure: str = feature("station", "units")
    work: str = feature(*FAMILIES, *["exponential"] * 3)
    servers: int | str = feature(1, 2, "infinite", "infinite")
    # All servers stop now and then. Their clocks are lost, or kept, or run at speed 0.
    interruption: str | None = feature(*[None] * 9, "enabling", "age", "speed")
    # The mean length of a stop. Long ones are rare.
    outage: float | None = feature(2, 2, 1000, where=lambda drawn: drawn.interruption)
    # About the chance of whatever is rare: a long queue, a detour, a failure in one turn of a unit.
    rarity: float = feature(1, 1, 1e-2, 1e-4, 1e-6, 1e-8)

    # The rate of arrivals or failures is low at first, and `swing` times as high in the last `peak` of a period.
    modulation: str | None = feature(*[None] * 4, "schedule", "schedule that ends", "timers", "markov mode")
    # The longer periods are about as long as a stream of a simulation.
    period: float | None = feature(1, 30, 1e3, 1e4, 1e4, 3e4, 3e4, 1e5, where=is_modulated)
    swing: float | None = feature(1.2, 3, 3, where=is_modulated)
    peak: float | None = feature(0.01, 0.25, 0.5, 0.5, 0.5, where=is_modulated)

    load: float | None = feature(0.3, 0.8, where=is_station)
    bounded: bool | None = feature(False, True, where=is_station)
    # Service slows down as the queue grows, so there may be a second mode.
    thrashing: bool | None = feature(
        False, False, True, where=lambda drawn: drawn.bounded and drawn.servers != "infinite"
    )
    # After their service all jobs go to a second station, or a few go to a slow one.
    line: str | None = feature(None, None, None, "second station", "detour", where=is_station)

    units: int | None = feature(1, 2, 4, where=has_units)
    # k of n: the system is down from this many failed units on.
    down_from: int | None = feature(1, 2, where=has_units, allows=lambda drawn, k: k <= drawn.units)
    life: str | None = feature(
        *["exponential"] * 3,
        *["deterministic", "uniform", "erlang", "lognormal", "ageing weibull", "long weibull", "normal"],
        *["ageing weibull"] * 2,
        where=has_units,
    )
    preventive_timer: bool | None = feature(False, True, True, where=has_units)
    second_cause: str | None = feature(None, "own shock", "own shock", "common shock", where=has_units)
    # A failure takes the whole system down: seldom and for long, or always and for a moment.
    crash: str | None = feature(*[None] * 4, "missed coverage", "failover", where=has_units)
    # A failure stays hidden until a periodic test finds it.
    inspected: bool | None = feature(*[False] * 5, True, where=has_units)

    # An excursion is the chance to reach the event before the jobs are all gone again.
    horizon: str = feature(*["long run"] * 8, *TIMED_HORIZONS, "excursion", *["first passage"] * 2, "passage")
    time: float | None = feature(3, 30, 300, where=lambda drawn: drawn.horizon in TIMED_HORIZONS)
    reward: str | None = feature(
        "mean", "probability", "throughput", "firings", where=lambda drawn: drawn.horizon in REWARD_HORIZONS
    )
    formula: str | None = feature(
        *[None] * 5,
        "square",
        "ratio",
        allows=lambda drawn, formula: formula != "ratio" or drawn.reward not in (None, "mean"),
    )

    estimator: str = feature(
        *["auto", "batch_means", "cycles", "replications", "restart", "importance_sampling", "exact"],
        *["batch_means", "replications", "restart", "importance_sampling", "importance_sampling"],
        allows=takes,
    )
    engine: str | None = feature(
        "auto", "event", "lock_step", where=lambda drawn: drawn.estimator in ("batch_means", "replications")
    )
    precision: float = feature(0.02, 0.05, 0.1)

    def __str__(self):
        return ", ".join(f"{name}={value}" for name, value in vars(self).items() if value)


VALUES = {each.name: list(dict.fromkeys(each.metadata["values"])) for each in fields(Features)}


def draw(number):
    """The features of the case with this number."""
    drawn = SimpleNamespace()
    for each in fields(Features):
        values, where, allows = (each.metadata[key] for key in ("values", "where", "allows"))
        order = random.Random(f"{number} {each.name}").sample(values, len(values))
        value = next(value for value in order if allows(drawn, value)) if where(drawn) else None
        setattr(drawn, each.name, value)
    return Features(**vars(drawn))
