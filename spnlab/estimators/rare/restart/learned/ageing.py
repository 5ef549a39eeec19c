"""The age of a general clock as a place, for the reduced model.

How long a repair has lasted can matter as much as the marking. Its delay becomes a row of exponential stages,
each with the true chance of ending in that range of ages, and the true mean time spent there.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spnlab.engine.native.struct import Floats
from spnlab.net import Delay, Net, Transition
from spnlab.net.analysis.dependence import enabling
from spnlab.net.delays import distributions
from spnlab.net.expression import ONE, call
from spnlab.net.expression.syntax import quote, unparse

_MOST_STAGES = 52  # each multiplies the markings of the model
_NEGLIGIBLE = 1e-16  # the chance of a delay beyond the last stage
_OUTLYING = 1e-3  # longer delays than this share are cut, so that a heavy tail does not set the scale of time
_INSTANT = 1e12  # the rate that stands for a delay of 0
_FIRST = 1e300  # a priority above any in a user's net
_SLACK = 1e-9  # keeps rounding from adding a stage

# The ages, in means, at which a stage may begin: evenly up to 2, and then in steps of 3%.
_EVEN_UNTIL, _EVEN_STEPS = 2, 96
_LATE_AGES = 1.03 ** np.arange(24, 1000)
# A stage is short enough in time to keep a steady delay steady, and in hazard to follow the tail.
_STEADIEST = 22  # more stages up to the mean, for a deterministic delay
_STAGES_A_MEAN = 2  # for any delay, over the even ages
_HAZARD_A_STAGE = 1.5  # the fall in the logarithm of survival
_FAR = 3  # means; longer delays add no more to the spread


def stages(distribution: distributions.Distribution) -> tuple[Floats, Floats, Floats]:
    """The age at which each stage begins, its rate of ending the delay, and its rate of going on to the next."""
    nodes, weights = distributions.rule(distribution, np.zeros(0))
    beyond = np.cumsum(weights[::-1])[::-1]
    last = nodes[beyond > _NEGLIGIBLE][-1]
    mean = weights @ np.minimum(nodes, nodes[beyond > _OUTLYING][-1])
    if not mean > 0:
        return np.zeros(1), np.array([_INSTANT]), np.zeros(1)
    spread = weights @ (np.minimum(nodes, _FAR * mean) / mean - 1) ** 2
    ages = np.unique(np.concatenate([np.linspace(0, _EVEN_UNTIL * mean, _EVEN_STEPS + 1), mean * _LATE_AGES]))
    ages = ages[ages < last * (1 - _SLACK)]
    survival = beyond[np.searchsorted(nodes, ages)]
    steadiness = np.clip(2 / (spread + _SLACK), 1, _STEADIEST)
    stages_passed = (
        steadiness * np.minimum(ages / mean, 1)
        + _STAGES_A_MEAN * np.minimum(ages / mean, _EVEN_UNTIL)
        - np.log(survival) / _HAZARD_A_STAGE
    )
    _, firsts = np.unique(np.floor(stages_passed + _SLACK), return_index=True)
    starts = ages[firsts][:_MOST_STAGES]
    nodes, weights = distributions.rule(distribution, starts)
    widths = np.append(np.diff(starts), np.inf)
    time = np.array(
        [weights @ np.clip(nodes - start, 0, width) for start, width in zip(starts, widths, strict=True)]
    )
    entering = np.array([weights[nodes > start].sum() for start in starts])
    leaving = np.append(entering[1:], 0)
    return starts, np.maximum(entering - leaving, 0) / time, leaving / time


def age_place(transition: str) -> str:
    return f"age of {transition}"


def with_ages(
    model: Net, net: Net, ages: Mapping[str, distributions.Distribution]
) -> tuple[Net, dict[str, Floats]]:
    """Give these transitions of the model their ages. Also return where each one's stages begin."""
    places, transitions, starts = dict(model.places), dict(model.transitions), {}
    for name, distribution in ages.items():
        place, transition = age_place(name), transitions[name]
        starts[name], ending, onward = stages(distribution)
        by_stage = [
            Delay(
                "exponential",
                rate=" + ".join(f"({quote(place)} == {k}) * {r!r}" for k, r in enumerate(rates)),
            )
            for rates in (ending.tolist(), onward.tolist())
        ]
        enabled, restart = unparse(call("and", ONE, *enabling(model, transition))), {place: quote(place)}
        places[place] = 0
        transitions[name] = replace(transition, inputs={**transition.inputs, **restart}, delay=by_stage[0])
        transitions[f"{place} grows"] = Transition(
            outputs=place, guard=enabled, delay=by_stage[1], speed=transition.speed
        )
        if net.transitions[name].memory != "age":
            lost = f"{quote(place)} > 0 and not ({enabled})"
            transitions[f"{place} is lost"] = Transition(restart, guard=lost, priority=_FIRST)
    return Net(places, transitions), starts
