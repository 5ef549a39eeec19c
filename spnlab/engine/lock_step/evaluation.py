"""The value of a term in every lane, as `compile.evaluation` gives it in one marking."""

import math

from spnlab.engine.compile import evaluation as scalar
from spnlab.engine.compile.evaluation import Op
from spnlab.engine.compile.layout import Tables
from spnlab.engine.lock_step.lanes import Lanes
from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.vectors import (
    ALL_LANES,
    LANES,
    Mask,
    Vector,
    floor,
    load,
    magnitude,
    members,
    root,
    spread,
    store,
    where,
)

LANE_BY_LANE = (Op.EXP, Op.LOG, Op.GAMMA, Op.FLOORDIV, Op.MOD, Op.POW)
"""The operations that are not done in vector instructions."""


@inline
def within(tokens: Vector, low: int, span: int) -> Mask:
    return (tokens >= low) & (tokens <= low + span)


@routine
def _lane_by_lane(lanes: Lanes, op: int, x: Vector, y: Vector) -> Vector:
    store(lanes.scratch, 0, x)
    store(lanes.scratch, 1, y)
    for lane in range(LANES):
        first, second = lanes.scratch[lane], lanes.scratch[LANES + lane]
        lanes.scratch[lane] = scalar.binary(op, first, second) if op >= Op.ADD else scalar.unary(op, first)
    return load(lanes.scratch, 0)


@inline
def _unary(lanes: Lanes, op: int, x: Vector) -> Vector:
    if op == Op.NEG:
        return x * -1.0
    if op == Op.NOT:
        return where(x != x, x, where(x == 0, 1.0, 0.0))
    if op == Op.ABS:
        return magnitude(x)
    if op == Op.FLOOR:
        return floor(x)
    if op == Op.CEIL:
        return floor(x * -1.0) * -1.0
    if op == Op.SQRT:
        return root(x)
    return _lane_by_lane(lanes, op, x, x)


@inline
def _compared(op: int, x: Vector, y: Vector) -> Vector:
    if_less = (op == Op.LT) | (op == Op.LE) | (op == Op.NE)
    if_more = (op == Op.GT) | (op == Op.GE) | (op == Op.NE)
    if_equal = (op == Op.LE) | (op == Op.GE) | (op == Op.EQ)
    return where(x < y, 1.0 * if_less, where(x > y, 1.0 * if_more, where(x == y, 1.0 * if_equal, math.nan)))


@inline
def _binary(lanes: Lanes, op: int, x: Vector, y: Vector) -> Vector:
    if op == Op.ADD:
        return x + y
    if op == Op.MUL:
        return x * y
    if op == Op.DIV:
        return x / y
    if op == Op.AND:
        return where(magnitude(x) > 0, y, magnitude(x))
    if op == Op.OR:
        return where(x == 0, y, x)
    if op == Op.MIN:
        return where((x < y) | (x != x), x, y)
    if op == Op.MAX:
        return where((x > y) | (x != x), x, y)
    if op >= Op.LT:
        return _compared(op, x, y)
    return _lane_by_lane(lanes, op, x, y)


@inline
def _interpret(net: Tables, lanes: Lanes, start: int, stop: int) -> Vector:
    stack, depth, top = lanes.stack, 0, spread(0.0)
    while start < stop:
        step = net.code[start]
        start += 1
        op = step.op
        if op <= Op.RANGE:
            store(stack, depth, top)
            depth += 1
            if op == Op.RANGE:
                top = where(within(load(lanes.marking, step.cell), step.low, step.span), 1.0, 0.0)
            else:
                top = spread(step.number) if op == Op.NUMBER else load(lanes.marking, step.cell)
            continue
        if op >= Op.ADD:
            depth -= 1
            top = _binary(lanes, op, load(stack, depth), top)
        elif op == Op.IF:
            depth -= 2
            test = load(stack, depth)
            top = where(test != test, test, where(test != 0, load(stack, depth + 1), top))
        else:
            top = _unary(lanes, op, top)
        top = where(magnitude(top) == math.inf, math.nan, top)
    return top


@routine
def _by_code(net: Tables, lanes: Lanes, index: int) -> Vector:
    term = net.terms[index]
    if term.listed and members(within(load(lanes.marking, term.cell), 0, term.listed - 1)) == ALL_LANES:
        for lane in range(LANES):
            lanes.scratch[lane] = net.values[term.values_from + int(lanes.marking[term.cell * LANES + lane])]
        return load(lanes.scratch, 0)
    return _interpret(net, lanes, term.code_from, term.code_to)


@inline
def values(net: Tables, lanes: Lanes, index: int) -> Vector:
    term = net.terms[index]
    if term.code_to == 0:
        return term.offset + term.scale * load(lanes.marking, term.cell)
    if term.code_to == term.code_from + 1 and net.code[term.code_from].op == Op.RANGE:
        test = net.code[term.code_from]
        return where(within(load(lanes.marking, test.cell), test.low, test.span), 1.0, 0.0)
    return _by_code(net, lanes, index)
