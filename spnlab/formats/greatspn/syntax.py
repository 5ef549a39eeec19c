"""GreatSPN's expressions to the project's. Its numbers are typed, because integers divide without a rest."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.draft import Unsupported
from spnlab.net.expression import COMPARISONS, ONE, ZERO, Call, Expr, Name, Number, call, substitute
from spnlab.net.expression.syntax import COMMA_HINT, MAX_DEPTH, NUMBER, Tokens, parse

DENSITIES = {"I": 1, "R": 2, "Uniform": 2, "Triangular": 2, "Erlang": 2, "TruncatedExp": 2, "Pareto": 2}
TIME = Name("\0x")
"""The variable of a density. No place or parameter can have this name."""

TOKEN = re.compile(rf"{NUMBER}|\w+|<->|->|&&|\|\||[<>=!]=|\S")
BINDING = {
    "<->": 1,
    "->": 2,
    "||": 3,
    "&&": 4,
    **dict.fromkeys(COMPARISONS, 5),
    "+": 6,
    "-": 6,
    "*": 7,
    "/": 7,
}
"""How tightly operators bind."""
_MAX_SIZE = 100_000
"""The most nodes of a result. A formula that repeats an argument multiplies them."""
_MAX_NESTING = MAX_DEPTH // 2
"""One level here becomes several in the result."""
_SAME = {"||": "or", "&&": "and", "+": "+", "*": "*"}
_FORMULAS = {
    "->": "not a or b",
    "<->": "(not a) == (not b)",
    "/": "a / b",
    "Fract": "a / b",
    "Min": "min(a, b)",
    "Max": "max(a, b)",
    "Mod": "a - b * (floor(a / b) if a / b >= 0 else ceil(a / b))",
    "Pow": "a ** b",
    "Binomial": "floor(gamma(a + 1) / gamma(b + 1) / gamma(a - b + 1) + 0.5) if 0 <= b <= a else 0",
    "If": "b if a else c",
    "Abs": "abs(a)",
    "Floor": "floor(a)",
    "Ceil": "ceil(a)",
    "Round": "floor(a + 0.5)",
    "Factorial": "floor(gamma(a + 1) + 0.5)",
    "Exp": "exp(a)",
    "Log": "log(a)",
    "Sqrt": "sqrt(a)",
}
_OF_REALS = {"Floor", "Ceil", "Round", "Exp", "Log", "Sqrt"}
_OF_NATURALS = {"/": "a // b", "Fract": "a // b", "Mod": "a % b", "Pow": "a ** b"}
_TRUNCATED = "floor(a) if a >= 0 else ceil(a)"
_UNSUPPORTED = {"Call", "FromTable", "FromList", "FromTimeTable", "FBA", "Card", "CN"}
_UNSUPPORTED |= {"Sin", "Cos", "Tan", "Asin", "Acos", "Atan"}
KEYWORDS = {*_FORMULAS, *_UNSUPPORTED, "True", "False", "Infinite", "when", "ever", "in", "clock", "Act"}
KEYWORDS |= {"All", "Subclass", "is", "ordered", "unordered", "circular", "enum", "agent", "PROB_TA"}


class GreatSpnNames(NamedTuple):
    """The names of a net. `integer` says of each parameter whether it is one."""

    places: Collection[str]
    integer: Mapping[str, bool]


class TypedExpr(NamedTuple):
    """An expression, whether GreatSPN takes it for an integer, and its number of nodes."""

    expr: Expr
    integer: bool
    size: int = 1


def is_natural(expr: Expr, naturals: Collection[str]) -> bool:
    """Whether it is plain to see that the value is never negative, given that these names never are."""
    if isinstance(expr, Call):
        return expr.op in ("+", "*", "/", "//", "%") and all(is_natural(arg, naturals) for arg in expr.args)
    return expr.value >= 0 if isinstance(expr, Number) else expr.name in naturals


class GreatSpnParser(Tokens):
    """Reads one text. Where a `real` is wanted every number is real, except in the test of a choice."""

    token = TOKEN
    hints = {",": COMMA_HINT, "=": 'compare with "=="'}  # noqa: RUF012

    def __init__(self, text: str, scope: GreatSpnNames, real: bool = False, density: bool = False) -> None:
        super().__init__(text, self.token)
        self.scope = scope
        self.real = real
        self.density = density
        self.needs: list[Expr] = []
        """The conditions under which the successors of colours in the text exist."""

    def take(self, token: str) -> bool:
        if found := self.tokens[-1] == token:
            self.tokens.pop()
        return found

    def enclosed(self, real: bool, depth: int) -> TypedExpr:
        """A test or an argument, whose numbers are `real` or not whatever those around it are."""
        outside, self.real = self.real, real
        inner = self.expression(0, depth)
        self.real = outside
        return inner

    def formula(self, text: str, args: list[TypedExpr], integer: bool) -> TypedExpr:
        uses = [len(re.findall(rf"\b{letter}\b", text)) for letter in "abc"]
        if uses.count(0) != 3 - len(args):
            raise self.fail("a function has the wrong number of arguments")
        size = 1 + sum(count * arg.size for count, arg in zip(uses, args, strict=False))
        if size > _MAX_SIZE:
            raise self.fail("it is too large")
        given = {letter: arg.expr for letter, arg in zip("abc", args, strict=False)}
        return TypedExpr(substitute(parse(text), given), integer, size)

    def apply(self, name: str, args: list[TypedExpr]) -> TypedExpr:
        operands = args[1:] if name == "If" else args
        integer = all(arg.integer for arg in operands) and name not in ("Exp", "Log", "Sqrt")
        if integer and not self.real and name in ("/", "Fract", "Mod", "Pow"):
            return self.divide_integers(name, args)
        return self.formula(_FORMULAS[name], args, integer or name in ("Floor", "Ceil", "Round"))

    def divide_integers(self, name: str, args: list[TypedExpr]) -> TypedExpr:
        """GreatSPN rounds towards zero. That is the plain floor unless a number, or an exponent, is negative."""
        deciding = args[1:] if name == "Pow" else args
        if all(is_natural(arg.expr, self.scope.places) for arg in deciding):
            return self.formula(_OF_NATURALS[name], args, True)
        if name == "Mod":
            return self.formula(_FORMULAS[name], args, True)
        return self.formula(_TRUNCATED, [self.formula(_FORMULAS[name], args, False)], True)

    def function(self, name: str, depth: int) -> TypedExpr:
        if name in _UNSUPPORTED:
            raise Unsupported(str(self.fail(f"the function {name} is not supported")))
        if name not in _FORMULAS and not (self.density and name in DENSITIES):
            raise self.fail(unknown("function", name, [*_FORMULAS, *(DENSITIES if self.density else ())]))
        self.expect("[")
        real = self.real or name in _OF_REALS
        args = [self.enclosed(real and name != "If", depth)]
        while self.take(","):
            args.append(self.enclosed(real, depth))
        self.expect("]")
        if name in _FORMULAS:
            return self.apply(name, args)
        if len(args) != DENSITIES[name]:
            raise self.fail(f"{name} has the wrong number of arguments")
        return TypedExpr(call(name, *(arg.expr for arg in args)), False, 1 + sum(arg.size for arg in args))

    def choice(self, depth: int) -> TypedExpr:
        """The rest of `when c : a; when d : b; ever e;`."""
        test = self.enclosed(False, depth)
        self.expect(":")
        chosen = self.expression(0, depth)
        self.expect(";")
        if self.tokens[-1] == "when":
            return self.apply("If", [test, chosen, self.expression(BINDING["*"], depth)])
        self.expect("ever")
        other = self.expression(0, depth)
        self.take(";")
        return self.apply("If", [test, chosen, other])

    def name(self, token: str) -> TypedExpr:
        if token in self.scope.integer:
            return TypedExpr(Name(token), self.scope.integer[token])
        if self.density and token == "x":
            return TypedExpr(TIME, False)
        if token in self.scope.places:
            raise self.fail(f'the tokens of a place are written "#{token}"')
        raise self.fail(unknown("constant", token, self.scope.integer))

    def operand(self, depth: int) -> TypedExpr:
        token = self.tokens.pop()
        if token == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if token in ("!", "-"):
            inner = self.expression(BINDING["&&" if token == "!" else "*"], depth)
            return inner._replace(expr=call("not" if token == "!" else "neg", inner.expr))
        if token == "#":
            if (place := self.tokens.pop()) not in self.scope.places:
                raise self.fail(unknown("place", place, self.scope.places))
            return TypedExpr(Name(place), True)
        if token in ("True", "False"):
            return TypedExpr(ONE if token == "True" else ZERO, True)
        if token == "when":
            return self.choice(depth)
        if re.fullmatch(NUMBER, token):
            return TypedExpr(parse(token), token.isdigit())
        if not re.match(r"\w", token):
            raise self.unexpected(token)
        return self.function(token, depth) if self.tokens[-1] == "[" else self.name(token)

    def expression(self, floor: int = 0, depth: int = 0) -> TypedExpr:
        """Read on for as long as operators bind more tightly than `floor`."""
        depth = self.deeper(depth)
        left = self.operand(depth)
        while BINDING.get(self.tokens[-1], 0) > floor:
            op = self.tokens[-1]
            group = ("+", "-") if op in ("+", "-") else (op,)
            args = [left]
            while self.tokens[-1] in group and (len(args) == 1 or group[0] in _SAME):
                negated = self.tokens.pop() == "-"
                right = self.expression(BINDING[op], depth)
                args.append(right._replace(expr=call("neg", right.expr)) if negated else right)
            if op in _FORMULAS:
                left = self.apply(op, args)
            else:
                joined = call(_SAME.get(group[0], op), *(arg.expr for arg in args))
                left = TypedExpr(joined, all(arg.integer for arg in args), 1 + sum(arg.size for arg in args))
            depth = self.deeper(depth)
        return left

    def deeper(self, depth: int) -> int:
        if depth >= _MAX_NESTING:
            raise self.fail(f"it is nested more than {_MAX_NESTING} deep")
        return depth + 1

    def whole(self) -> Expr:
        term = self.expression()
        self.expect("")
        return term.expr


class IndexTerm(NamedTuple):
    """A term of a performance index: a factor, its letter P, E or X, and what stands in braces."""

    factor: Expr
    letter: str
    inner: Expr


def read_formula(parser: GreatSpnParser) -> list[IndexTerm]:
    """A performance index, as a sum of terms."""
    tokens = parser.tokens  # The next one is the last.
    terms = []
    sign = "+"
    while sign:
        factor: Expr = ONE
        if tokens[-2:-1] != ["{"]:
            factor = parser.operand(0).expr
            parser.take("*")
        if (letter := tokens.pop()) not in ("P", "E", "X"):
            raise parser.unexpected(letter)
        parser.expect("{")
        if letter == "X" and len(tokens) > 1:
            inner: Expr = Name(tokens.pop())
        else:
            inner = parser.expression(BINDING["=="] if letter == "E" else 0).expr
        if tokens[-1] != "}" and "/" in parser.text:
            raise SpnlabError("a condition after a slash is not supported")
        parser.expect("}")
        terms.append(IndexTerm(call("neg", factor) if sign == "-" else factor, letter, inner))
        if (sign := tokens.pop()) not in ("+", "-", ""):
            raise parser.unexpected(sign)
    return terms
