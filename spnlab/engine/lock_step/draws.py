"""General delays for the lanes. Those that do not depend on the marking are drawn ahead, a vector at a time.

The common families have a faster way here, in which a rejected draw is NaN. All others use their own sampler.
"""

import math

from spnlab.engine.compile.evaluation import value
from spnlab.engine.compile.layout import HUGE, Tables
from spnlab.engine.core.clocks import draw
from spnlab.engine.core.state import State
from spnlab.engine.lock_step.functions import logarithms, powers_of_e, uniforms
from spnlab.engine.lock_step.lanes import Lanes, copy_marking
from spnlab.engine.native import libm
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import trailing_zeros
from spnlab.engine.native.vectors import LANES, Vector, load, members, root, store, where
from spnlab.net.delays.families import FAMILY_NUMBERS

UNIFORM, ERLANG, GAMMA, LOGNORMAL, WEIBULL, NORMAL, PARETO = (
    FAMILY_NUMBERS[name]
    for name in ("uniform", "erlang", "gamma", "lognormal", "weibull", "normal", "pareto")
)


@routine
def _exponentials(lanes: Lanes) -> Vector:
    return 0 - logarithms(uniforms(lanes.delay_streams))


@routine
def _normals(lanes: Lanes) -> Vector:
    x, y = 2 * uniforms(lanes.delay_streams) - 1, 2 * uniforms(lanes.delay_streams) - 1
    squares = x * x + y * y
    return where(squares < 1, x * root(-2 * logarithms(squares) / squares), math.nan)


@inline
def _gammas(lanes: Lanes, shape: float) -> Vector:
    d, x = (shape if shape >= 1 else shape + 1) - 1 / 3, _normals(lanes)
    roots = 1 + x * (1 / libm.sqrt(9 * d))
    cubes = roots * roots * roots
    is_accepted = (roots > 0) & (
        0 - _exponentials(lanes) < x * x * 0.5 + d - d * cubes + d * logarithms(cubes)
    )
    lengths = where(is_accepted, d * cubes, math.nan)
    return lengths if shape >= 1 else lengths * powers_of_e(_exponentials(lanes) * (-1 / shape))


@routine
def _new_lengths(net: Tables, state: State, lanes: Lanes, transition: int) -> Vector:
    row = net.transitions[transition]
    part = net.components[row.components_from]
    if row.components_to == row.components_from + 1:
        a, b = value(net, state.marking, part.a), value(net, state.marking, part.b)
        if part.family == UNIFORM:
            return a + (b - a) * uniforms(lanes.delay_streams)
        if part.family == ERLANG or part.family == GAMMA:
            return _gammas(lanes, a) / b
        if part.family == LOGNORMAL:
            return powers_of_e(a + b * _normals(lanes))
        if part.family == WEIBULL:
            return b * powers_of_e(logarithms(_exponentials(lanes)) / a)
        if part.family == PARETO:
            return b * powers_of_e(_exponentials(lanes) / a)
        if part.family == NORMAL and a >= 0:
            return a + b * _normals(lanes)
    for lane in range(LANES):
        lanes.scratch[lane] = draw(net, state, transition, 0)
    return load(lanes.scratch, 0)


@inline
def _from_stock(net: Tables, state: State, lanes: Lanes, clock: int, transition: int) -> float:
    while not lanes.in_stock[clock]:
        lengths = _new_lengths(net, state, lanes, transition)
        store(lanes.stock, clock, where(lengths < HUGE, lengths, HUGE))
        lanes.in_stock[clock] = members(lengths >= 0) | state.fault.code
    unused = lanes.in_stock[clock]
    lanes.in_stock[clock] = unused & (unused - 1)
    return lanes.stock[clock * LANES + trailing_zeros(unused)]


@routine
def draw_clocks(net: Tables, state: State, lanes: Lanes, clock: int, wanted: int) -> None:
    """Set a clock in each of the `wanted` lanes."""
    transition = lanes.order[lanes.first_clock + clock].transition
    while wanted and not state.fault.code:
        lane = trailing_zeros(wanted)
        wanted &= wanted - 1
        if net.transitions[transition].delay_varies:
            copy_marking(net, state, lanes, lane)
            length = draw(net, state, transition, 0)
        else:
            length = _from_stock(net, state, lanes, clock, transition)
        lanes.left[clock * LANES + lane] = lanes.lengths[clock * LANES + lane] = length
