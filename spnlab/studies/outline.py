"""What a study says about its runs: quantities, claims, tables and plots, read before anything runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from spnlab.errors import SpnlabError, unknown
from spnlab.formats.yaml.fields import Field
from spnlab.formats.yaml.text import plain_value
from spnlab.lab.config.settings import Label
from spnlab.net.expression import COMPARISONS, ZERO, Call, Expr, Name, conjuncts, evaluate
from spnlab.net.expression.syntax import parse
from spnlab.studies.language import check_names, parse_quantity
from spnlab.studies.quantity import Cell, Key, Quantity
from spnlab.studies.study import Study, label_of

_RULES = {
    "ours": ["paper", "reference", "tolerance", "calibrated", "corrected"],
    "holds": ["calibrated"],
    "refused": ["because"],
}


class Definition(NamedTuple):
    """An expression, or published values, and the field where it stands."""

    content: Expr | Quantity
    field: Field


@dataclass(frozen=True)
class Claim:
    """One of `ours`, `holds` and `refused` is set. `target` is the paper's value, or else a reference.

    `exceptions` name the cells that are not expected to hold, each by the labels that it allows on some axes.
    """

    field: Field
    says: str
    where: str
    note: str
    expected: bool
    exceptions: list[dict[str, list[Label]]]
    calibrated: bool
    ours: Definition | None
    target: Definition | None
    published: bool
    corrected: Definition | None
    tolerance: str
    relative_tolerance: float
    absolute_tolerance: float
    holds: Definition | None
    refused: str
    because: str

    @property
    def is_own(self) -> bool:
        """Whether it is a check of our own: it has neither a place in the paper nor a value from there."""
        return not (self.where or self.published)

    def expects(self, labels: Mapping[str, Label]) -> bool:
        return self.expected and not any(is_among(labels, exception) for exception in self.exceptions)

    @property
    def heading(self) -> str:
        """What our result stands beside."""
        return "paper" if self.published else "reference" if self.ours else "claim"


def is_among(labels: Mapping[str, Label], allowed: Mapping[str, list[Label]]) -> bool:
    return all(axis in labels and labels[axis] in own for axis, own in allowed.items())


class Exhibit(NamedTuple):
    """A table with its columns, or a plot with its lines. The texts that a plot adds are in `field`."""

    title: str
    note: str
    terms: dict[str, Definition]
    field: Field
    x: Definition | None = None


class Headline(NamedTuple):
    """The paper's main result, in its words, and ours under their labels."""

    says: str
    paper: str
    ours: dict[str, Definition]


class Outline(NamedTuple):
    root: Field
    title: str
    paper: str
    about: str
    quantities: dict[str, Definition]
    claims: list[Claim]
    tables: list[Exhibit]
    plots: list[Exhibit]
    headline: Headline | None


def _number(text: str) -> float:
    value = plain_value(text)
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else math.nan


def _constant(text: str) -> float:
    """The value of a number or of an expression such as 2/3; NaN for other text."""
    try:
        return evaluate(parse(text), {})
    except (SpnlabError, KeyError):
        return math.nan


def _printed(field: Field, depth: int) -> dict[Key, Cell]:
    if depth == 0:
        return {(): Cell.at(_constant(field.text()), field.text())} if field else {}
    return {
        (label_of(plain_value(label)), *rest): cell
        for label, entry in field.entries().items()
        for rest, cell in _printed(entry, depth - 1).items()
    }


def _tolerance(field: Field) -> tuple[float, float]:
    text = field.text() or "0"
    if not 0 <= (amount := _number(text.removesuffix("%").strip())) < math.inf:
        field.fault("expected a relative tolerance, such as 5%, or an absolute one, such as 0.1")
    return (amount / 100, 0.0) if text.endswith("%") else (0.0, amount)


def _one_or_more(field: Field) -> list[Field]:
    return field.items() if field.is_list else [field] if field else []


def _exceptions(field: Field) -> list[dict[str, list[Label]]]:
    exceptions = []
    for item in _one_or_more(field):
        if not item.is_mapping or not item.value:
            item.fault("expected axes with their labels, such as {level: [44, 48]}")
            continue
        entries = item.entries().items()
        exceptions.append({axis: [label_of(one.value) for one in _one_or_more(own)] for axis, own in entries})
    return exceptions


class _OutlineReader:
    def __init__(self, study: Study) -> None:
        self.groups = study.groups
        self.known = dict.fromkeys(axis for group in study.groups.values() for axis in group.axes)

    def term(self, field: Field, may_be_formula: bool = False) -> Definition:
        if isinstance(field.value, dict):
            field.expect(["by", "values"], [])
            by = field["by"].items() if field["by"].is_list else [field["by"]]
            axes = [axis.text() for axis in by]
            if len(set(axes)) < len(axes):
                field["by"].fault("an axis is named twice")
                return Definition(ZERO, field)
            return Definition(Quantity.from_cells(axes, _printed(field["values"], len(axes))), field)
        if not math.isnan(_number(field.text())):
            return Definition(Quantity.from_cells((), _printed(field, 0)), field)
        with field.blamed():
            expr = parse_quantity(field.text())
            if not may_be_formula or isinstance(expr, Name):
                check_names(expr, [*self.known, "time"], self.groups)
            return Definition(expr, field)
        return Definition(ZERO, field)

    def optional(self, field: Field, may_be_formula: bool = False) -> Definition | None:
        return self.term(field, may_be_formula) if field else None

    def claim(self, field: Field) -> Claim:
        rules = [rule for rule in _RULES if field[rule]]
        if len(rules) != 1:
            field.fault(f"a claim has exactly one of {', '.join(_RULES)}")
        allowed = [key for rule in rules or _RULES for key in (rule, *_RULES[rule])]
        field.expect(["says"], ["where", "note", "expected", "except", *allowed])
        if field["except"] and field["expected"].value is False:
            field["except"].fault('it has no effect beside "expected: false", which covers every cell')
        if field["ours"] and bool(field["paper"]) == bool(field["reference"]):
            field.fault('"ours" is compared with one of "paper" and "reference"')
        if field["refused"] and (name := field["refused"].text()) not in self.groups:
            field["refused"].fault(unknown("group of runs", name, self.groups))
        elif field["refused"] and not self.groups[name].refused:
            field["refused"].fault(f'the group "{name}" needs "refused: true"')
        holds = self.optional(field["holds"])
        if holds and holds.content is not ZERO:
            parts = [] if isinstance(holds.content, Quantity) else list(conjuncts(holds.content))
            if not parts or not all(isinstance(part, Call) and part.op in COMPARISONS for part in parts):
                field["holds"].fault('expected a comparison, such as "a <= b", or several joined by "and"')
        relative, absolute = _tolerance(field["tolerance"])
        return Claim(
            field=field,
            says=field["says"].text(),
            where=field["where"].text(),
            note=field["note"].text(),
            expected=field["expected"].flag(True),
            exceptions=_exceptions(field["except"]),
            calibrated=field["calibrated"].flag(),
            ours=self.optional(field["ours"]),
            target=self.optional(field["paper"] or field["reference"], may_be_formula=True),
            published=bool(field["paper"]),
            corrected=self.optional(field["corrected"], may_be_formula=True),
            tolerance=field["tolerance"].text(),
            relative_tolerance=relative,
            absolute_tolerance=absolute,
            holds=holds,
            refused=field["refused"].text(),
            because=field["because"].text(),
        )

    def headline(self, field: Field) -> Headline:
        field.expect(["says", "paper", "ours"], [])
        ours = field["ours"].entries() if field["ours"].is_mapping else {"": field["ours"]}
        terms = {label: self.term(entry) for label, entry in ours.items() if entry}
        return Headline(field["says"].text(), field["paper"].text(), terms)

    def exhibit(self, field: Field, parts: str) -> Exhibit:
        terms = {name: self.term(entry) for name, entry in field[parts].entries().items()}
        return Exhibit(field["title"].text(), field["note"].text(), terms, field, self.optional(field["x"]))

    def table(self, field: Field) -> Exhibit:
        field.expect(["title", "columns"], ["note"])
        return self.exhibit(field, "columns")

    def plot(self, field: Field) -> Exhibit:
        field.expect(["title", "over", "lines"], ["note", "x", "xlabel", "ylabel", "log"])
        if field["log"].text() not in ("", "x", "y", "xy"):
            field["log"].fault("must be x, y or xy")
        return self.exhibit(field, "lines")


def read_outline(study: Study) -> Outline:
    root, reader, quantities = Field.root(study.file), _OutlineReader(study), {}
    for name, field in root["quantities"].entries().items():
        quantities[name] = reader.term(field)
        reader.known[name] = None
    outline = Outline(
        root,
        root["title"].text() or study.name,
        root["paper"].text(),
        root["about"].text(),
        quantities,
        [reader.claim(field) for field in root["claims"].items()],
        [reader.table(field) for field in root["tables"].items()],
        [reader.plot(field) for field in root["plots"].items()],
        reader.headline(root["headline"]) if root["headline"] else None,
    )
    root.raise_faults()
    return outline
