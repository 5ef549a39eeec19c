"""The project's expressions and delays in GreatSPN's language."""

from collections.abc import Collection, Mapping
from fractions import Fraction

from spnlab.errors import SpnlabError
from spnlab.formats.greatspn.syntax import is_natural
from spnlab.formats.text import excerpt
from spnlab.net import Delay
from spnlab.net.delays.delay import Component
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import COMPARISONS, ONE, Call, Expr, Name, Number, call, fold, is_truth, names
from spnlab.net.expression.syntax import parse, unparse

_FUNCTIONS = {"abs": "Abs", "exp": "Exp", "sqrt": "Sqrt", "min": "Min", "max": "Max"}
_LOGIC = {"and": " && ", "or": " || "}
_INTEGER_LIMIT = 2**31
"""GreatSPN's integers have 32 bits."""


def _is_condition(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.op in (*COMPARISONS, *_LOGIC, "not")


def _real_literal(value: Fraction | float) -> str:
    digits, mark, exponent = repr(float(value)).partition("e")
    if "." not in digits:
        digits += ".0"
    return digits + mark + exponent


class GreatSpnWriter:
    """Writes what both GreatSPN's editor and its solvers read, with the same meaning.

    `naturals` are parameters that are not negative, and `renamed` holds the names that differ in GreatSPN.
    `integers` collects the parameters that stand where GreatSPN wants an integer.
    """

    def __init__(
        self,
        places: Collection[str],
        naturals: Collection[str] = (),
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        self.places = places
        self.naturals = {*places, *naturals}
        self.renamed = renamed or {}
        self.integers: set[str] = set()

    def name(self, name: str) -> str:
        return self.renamed.get(name, name)

    def condition(self, expr: Expr) -> str:
        """The solvers compare integers only."""
        if not isinstance(expr, Call) or not _is_condition(expr):
            return f"{self.number(expr, integer=True)} != 0"
        if expr.op in COMPARISONS:
            return f" {expr.op} ".join(self.number(arg, integer=True) for arg in expr.args)
        if expr.op == "not":
            return f"!({self.condition(expr.args[0])})"
        return _LOGIC[expr.op].join(f"({self.condition(arg)})" for arg in expr.args)

    def factor(self, expr: Expr, integer: bool = False) -> str:
        text = self.number(expr, integer)
        loose = isinstance(expr, Call) and expr.op in ("+", "*", "/", "//", "%", "floor", "neg")
        return f"({text})" if loose or text.startswith("-") else text

    def real(self, expr: Expr) -> str:
        """A factor that is real whatever its parts are, so that dividing it keeps the rest."""
        if isinstance(expr, Number) and expr.value >= 0:
            return _real_literal(expr.value)
        return f"(1.0 * {self.factor(expr)})"

    def number(self, expr: Expr, integer: bool = False) -> str:
        if isinstance(expr, Name):
            if integer and expr.name not in self.places:
                self.integers.add(expr.name)
            return f"#{self.name(expr.name)}" if expr.name in self.places else self.name(expr.name)
        if (
            isinstance(expr, Number)
            and expr.value == int(expr.value)
            and abs(int(expr.value)) < _INTEGER_LIMIT
        ):
            return str(int(expr.value))
        if integer and (isinstance(expr, Number) or expr.op in ("/", "**", "exp", "sqrt")):
            raise SpnlabError(f'GreatSPN wants an integer here, which "{excerpt(unparse(expr))}" need not be')
        return _real_literal(expr.value) if isinstance(expr, Number) else self.operation(expr, integer)

    def rounded(self, expr: Call) -> str:
        """Where they want an integer, the solvers have no Floor or Ceil, only division that truncates."""
        op, args = expr.op, expr.args
        if op in ("floor", "ceil"):
            if not (isinstance(args[0], Call) and args[0].op == "/"):
                return self.factor(args[0], integer=True)
            args = args[0].args
        if not all(is_natural(arg, self.naturals) for arg in args):
            raise SpnlabError(
                f'GreatSPN would round "{excerpt(unparse(expr))}" towards zero if it is negative'
            )
        top, bottom = (self.factor(arg, integer=True) for arg in args)
        if op == "%":
            return f"Mod[{top}, {bottom}]"
        return f"(({top} + {bottom} - 1) / {bottom})" if op == "ceil" else f"{top} / {bottom}"

    def operation(self, expr: Call, integer: bool) -> str:
        op, args = expr.op, expr.args
        if op in _LOGIC and not is_truth(expr):
            # `a and b` gives the operand that decides, where GreatSPN's would give 0 or 1.
            first = args[0]
            rest = args[1] if len(args) == 2 else Call(op, args[1:])
            choices = (rest, first) if op == "and" else (first, rest)
            return self.number(Call("if", (first, *choices)) if len(args) > 1 else first, integer)
        if integer and op in ("//", "%", "floor", "ceil"):
            return self.rounded(expr)
        if _is_condition(expr):
            return f"If[{self.condition(expr)}, 1, 0]"
        match op:
            case "if":
                return (
                    f"If[{self.condition(args[0])}, {', '.join(self.number(x, integer) for x in args[1:])}]"
                )
            case "+":
                later = [
                    f" - {self.factor(x.args[0], integer)}"
                    if isinstance(x, Call) and x.op == "neg"
                    else f" + {self.factor(x, integer)}"
                    for x in args[1:]
                ]
                return self.factor(args[0], integer) + "".join(later)
            case "*":
                return " * ".join(self.factor(arg, integer) for arg in args)
            case "neg":
                return f"-{self.factor(args[0], integer)}"
            case "/":
                return f"{self.real(args[0])} / {self.factor(args[1])}"
            case "**":
                return f"Pow[{self.real(args[0])}, {self.number(args[1])}]"
            case "//":
                return self.number(call("floor", call("/", *args)))
            case "%":
                return self.number(call("+", args[0], call("neg", call("*", args[1], call("//", *args)))))
            case "floor" | "ceil":
                return f"{op.title()}[{self.number(args[0])}]"
        if op not in _FUNCTIONS:
            raise SpnlabError(f'GreatSPN has no "{op}"')
        texts = [self.number(arg, integer) for arg in args]
        if op not in ("min", "max"):
            return f"{_FUNCTIONS[op]}[{texts[0]}]"
        while len(texts) > 1:
            pairs = [texts[index : index + 2] for index in range(0, len(texts), 2)]
            texts = [f"{_FUNCTIONS[op]}[{', '.join(pair)}]" if len(pair) == 2 else pair[0] for pair in pairs]
        return texts[0]

    def shape(self, component: Component) -> str:
        if not (form := FAMILIES[component.family].greatspn):
            raise SpnlabError(f"GreatSPN has no {component.family} delay")
        args = dict(zip(FAMILIES[component.family].arguments, component.args, strict=True))
        if component.family == "triangular":
            midway = call("/", call("+", args["low"], args["high"]), parse(2))
            if fold(args["mode"], {}) != fold(midway, {}):
                raise SpnlabError("GreatSPN's triangular delay has its peak midway")
        texts = {key: self.number(arg) for key, arg in args.items()}
        factors = {f"{key}_factor": self.factor(arg) for key, arg in args.items()}
        return form.format(**texts, **factors)

    def density(self, delay: Delay) -> str:
        components = delay.components()
        if len(components) == 1:
            return self.shape(components[0])
        total = call("+", *(component.weight for component in components))
        if any(name in self.places for name in names(total)):
            raise SpnlabError("the weights of GreatSPN's mixtures cannot depend on the marking")
        divisor = total if names(total) else fold(total, {})
        shares = [c.weight if divisor == ONE else call("/", c.weight, divisor) for c in components]
        return " + ".join(
            f"{self.factor(x)} * {self.shape(c)}" for x, c in zip(shares, components, strict=True)
        )
