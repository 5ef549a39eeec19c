"""The value of a term in a marking. A failure gives NaN, as in `spnlab.net.expression.evaluate`."""

import math

import numpy as np

from spnlab.engine.compile.layout import Instruction, Tables
from spnlab.engine.native import libm
from spnlab.engine.native.jit import Code, inline, kernel, routine
from spnlab.engine.native.primitives import stack_floats
from spnlab.engine.native.struct import Floats, Ints, Rows


class Op(Code):
    """Operations come by their number of operands: none, the three of `if`, one, and two."""

    NUMBER = 0
    CELL = 1
    RANGE = 2
    IF = 3
    NEG = 4
    NOT = 5
    ABS = 6
    FLOOR = 7
    CEIL = 8
    EXP = 9
    LOG = 10
    SQRT = 11
    GAMMA = 12
    ADD = 13
    MUL = 14
    DIV = 15
    FLOORDIV = 16
    MOD = 17
    POW = 18
    MIN = 19
    MAX = 20
    LT = 21
    LE = 22
    GT = 23
    GE = 24
    EQ = 25
    NE = 26
    AND = 27
    OR = 28


_SIGNS = dict(
    zip(
        ["ADD", "MUL", "DIV", "FLOORDIV", "MOD", "POW", "LT", "LE", "GT", "GE", "EQ", "NE"],
        ["+", "*", "/", "//", "%", "**", "<", "<=", ">", ">=", "==", "!="],
        strict=True,
    )
)
OPCODES = {_SIGNS.get(op.name, op.name.lower()): op for op in Op}
STACK = 480  # operands; with what else a routine needs, they fit one page of the machine's stack


@inline
def within(tokens: int, low: int, span: int) -> bool:
    """`low <= tokens <= low + span`, in one comparison."""
    return np.uint64(tokens - low) <= np.uint64(span)  # type: ignore[return-value]


@inline
def unary(op: int, x: float) -> float:
    if op == Op.NEG:
        return -x
    if op == Op.NOT:
        return x if x != x else 1.0 * (x == 0)
    if op == Op.ABS:
        return abs(x)
    if op == Op.FLOOR:
        return np.floor(x)
    if op == Op.CEIL:
        return np.ceil(x)
    if op == Op.EXP:
        return libm.exp(x)
    if op == Op.LOG:
        return libm.log(x)
    if op == Op.SQRT:
        return libm.sqrt(x)
    return libm.gamma(x)


@inline
def binary(op: int, x: float, y: float) -> float:
    if op == Op.ADD:
        return x + y
    if op == Op.MUL:
        return x * y
    if op == Op.DIV:
        return x / y
    if op == Op.AND and x == 0:
        return 0.0
    if op == Op.OR and abs(x) > 0:
        return x
    if x != x or y != y:
        return math.nan
    if op >= Op.AND:
        return y
    if op == Op.MIN:
        return x if x < y else y
    if op == Op.MAX:
        return x if x > y else y
    if op == Op.FLOORDIV:
        return np.floor(x / y)
    if op == Op.MOD:
        return x - y * np.floor(x / y)
    if op == Op.POW:
        return libm.power(x, y)
    if x < y:
        return 1.0 * ((op == Op.LT) | (op == Op.LE) | (op == Op.NE))
    if x > y:
        return 1.0 * ((op == Op.GT) | (op == Op.GE) | (op == Op.NE))
    return 1.0 * ((op == Op.LE) | (op == Op.GE) | (op == Op.EQ))


@routine
def interpret(code: Rows[Instruction], start: int, stop: int, cells: Ints | Floats) -> float:
    """The value of `code[start:stop]`, on a stack whose top is kept apart. `cells` is a marking, or a passage time."""
    stack = stack_floats(STACK)
    depth = 0
    top = 0.0
    while start < stop:
        step = code[start]
        start += 1
        op = step.op
        if op <= Op.RANGE:
            stack[depth] = top
            depth += 1
            if op == Op.RANGE:
                top = 1.0 * within(cells[step.cell], step.low, step.span)
            else:
                top = step.number if op == Op.NUMBER else 1.0 * cells[step.cell]
            continue
        if op >= Op.ADD:
            depth -= 1
            top = binary(op, stack[depth], top)
        elif op == Op.IF:
            depth -= 2
            test = stack[depth]
            if test != test:
                top = test
            elif test != 0:
                top = stack[depth + 1]
        else:
            top = unary(op, top)
        if abs(top) == math.inf:
            top = math.nan
    return top


@inline
def value(net: Tables, marking: Ints, index: int) -> float:
    term = net.terms[index]
    if term.code_to == 0:
        return term.offset + term.scale * marking[term.cell]
    if np.uint64(marking[term.cell]) < np.uint64(term.listed):
        return net.values[term.values_from + marking[term.cell]]
    return interpret(net.code, term.code_from, term.code_to, marking)


@kernel
def list_values(net: Tables, n_terms: int) -> None:
    """Fill in the values that are looked up."""
    marking = net.initial
    for index in range(n_terms):
        term = net.terms[index]
        initial = marking[term.cell]
        for tokens in range(term.listed):
            marking[term.cell] = tokens
            net.values[term.values_from + tokens] = interpret(net.code, term.code_from, term.code_to, marking)
        marking[term.cell] = initial
