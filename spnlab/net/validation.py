"""Every fault of a net that shows without running it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Any, Protocol, assert_never

from spnlab.errors import Path, Problem, SpnlabError, unknown
from spnlab.net.declarations import Regeneration, Symmetry
from spnlab.net.delays.delay import Delay
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import DEADLOCK, Expr, Number, Value, evaluate, fold, names, walk
from spnlab.net.expression.syntax import parse
from spnlab.net.measures.formula import Formulas
from spnlab.net.measures.measure import Measure, kind_of, labels, query_of
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.measures.query import (
    ArrivalReward,
    At,
    Derived,
    DurationReward,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
    SumUntil,
    Until,
    UpTo,
)
from spnlab.net.measures.times import Times, listed_times
from spnlab.net.schedule import Schedule, changes_of, timeline
from spnlab.net.transition import Outcome, Transition

MAX_TOKENS = 2**31 - 1
MAX_MOMENTS = 20
WHOLE = 1e-9
"""A count may miss a whole number by this much, so that 0.1 * 30 is 3."""

_SUGGESTIONS = 50  # The search for a near name is slow, and only the first faults are shown.
_DELAY_FIELDS = {"cv", *(key for family in FAMILIES.values() for key in family.arguments)}

Rule = tuple[Callable[[float], bool], str]
_ANY: Rule = (lambda x: True, "")
_COUNT: Rule = (
    lambda x: 0 <= x <= MAX_TOKENS and abs(x - round(x)) <= WHOLE,
    f"a whole number from 0 to {MAX_TOKENS:,}",
)
_NOT_NEGATIVE: Rule = (lambda x: x >= 0, "zero or more")


class NetParts(Protocol):
    """The fields of a Net that is being made, and is not yet known to be sound."""

    @property
    def places(self) -> Mapping[str, Value]: ...
    @property
    def transitions(self) -> Mapping[str, Transition]: ...
    @property
    def measures(self) -> Mapping[str, Measure]: ...
    @property
    def params(self) -> Mapping[str, Value]: ...
    @property
    def schedules(self) -> Mapping[str, Schedule]: ...
    @property
    def unfolded_for(self) -> Mapping[str, float]: ...
    @property
    def symmetry(self) -> Symmetry | None: ...
    @property
    def regeneration(self) -> Regeneration | None: ...


def parameter_values(params: Mapping[str, Value], found: list[Problem]) -> dict[str, float]:
    """The values of the parameters, which may be written in terms of each other. Faults are added to `found`."""
    trees = {}
    for name, value in params.items():
        try:
            trees[name] = parse(value)
        except SpnlabError as error:
            found.append(Problem(("params", name), str(error)))
    try:
        order = list(TopologicalSorter({name: names(tree) for name, tree in trees.items()}).static_order())
    except CycleError as error:
        found.append(Problem(("params",), f"defined by each other: {' -> '.join(error.args[1])}"))
        return {}
    values: dict[str, float] = {}
    for name in filter(trees.__contains__, order):
        missing = sorted(used for used in names(trees[name]) if used not in values)
        pool = params if len(found) < _SUGGESTIONS else ()
        for stranger in [used for used in missing if used not in params][:_SUGGESTIONS]:
            found.append(Problem(("params", name), unknown("parameter", stranger, map(str, pool))))
        if missing:
            continue
        if math.isnan(number := evaluate(trees[name], values)) or DEADLOCK in walk(trees[name]):
            found.append(Problem(("params", name), f'"{params[name]}" has no finite value'))
        else:
            values[name] = number
    return values


def _is_plain_sample(delay: Delay) -> bool:
    """Whether it is a valid empirical delay of plain numbers, which is quick to see however many they are."""
    values = delay.params.get("values")
    if (
        delay.dist != "empirical"
        or not isinstance(values, list)
        or delay.params.keys() - {"values", "weights"}
    ):
        return False
    weights = delay.params.get("weights", [1] * len(values))
    if not isinstance(weights, list) or len(weights) != len(values):
        return False
    return all(type(x) in (int, float) and 0 <= x < 1e300 for x in values + weights) and any(weights)


class _Checker:
    def __init__(self, net: NetParts) -> None:
        self.net = net
        self.found: list[Problem] = []
        self.values = parameter_values(net.params, self.found)

    def add(self, path: Path, message: str) -> None:
        self.found.append(Problem(path, message))

    def known(self, path: Path, kind: str, used: Iterable[Any]) -> None:
        pool = self.net.places if kind == "place" else self.net.transitions
        for name in used:
            if not isinstance(name, str) or name not in pool:
                self.add(path, unknown(kind, name, map(str, pool) if len(self.found) < _SUGGESTIONS else ()))

    def tree(self, path: Path, tree: Expr, places: bool = True, deadlock: bool = False) -> Expr:
        """Check the names of an expression, and fold it."""
        sections = (self.net.params, self.net.places, self.net.schedules)
        for name in sorted(names(tree)):
            if name in self.net.places and not places:
                self.add(path, f'it cannot depend on the marking, but names the place "{name}"')
            elif name in self.net.schedules and not places:
                self.add(path, f'it cannot change with time, but names the schedule "{name}"')
            elif not any(name in section for section in sections):
                pool = list(chain(*sections)) if len(self.found) < _SUGGESTIONS else []
                self.add(path, unknown("place or parameter" if places else "parameter", name, map(str, pool)))
        if not deadlock and DEADLOCK in walk(tree):
            self.add(path, '"deadlock" can be used in measures only')
        elif self.net.schedules and DEADLOCK in walk(tree):
            self.add(
                path, '"deadlock" cannot be used with schedules, which may wake a net; name the markings'
            )
        return fold(tree, self.values)

    def number(self, path: Path, value: object, rule: Rule = _ANY, **allowed: bool) -> None:
        try:
            folded = self.tree(path, parse(value), **allowed)
        except SpnlabError as error:
            self.add(path, str(error))
            return
        if isinstance(folded, Number):
            if math.isnan(folded.value):
                self.add(path, f'"{value}" has no finite value')
            elif not rule[0](float(folded.value)):
                self.add(path, f"must be {rule[1]}, but is {float(folded.value):.12g}")

    def condition(self, path: Path, value: Value | None, deadlock: bool = False) -> None:
        if value is not None:
            self.number(path, value, deadlock=deadlock)

    def arcs(self, path: Path, arcs: Mapping[str, Value], places: bool = True) -> None:
        self.known(path, "place", arcs)
        for place, weight in arcs.items():
            self.number((*path, place), weight, _COUNT, places=places)

    def parameters(self, path: Path, delay: Delay) -> bool:
        """Check each parameter of a delay by itself, so that a fault is shown where it stands."""
        before = len(self.found)
        for key, value in delay.params.items():
            if key not in _DELAY_FIELDS:
                self.add(
                    (*path, key),
                    unknown("field", key, dict.fromkeys([*FAMILIES[delay.dist].arguments, "mean"])),
                )
            self.number((*path, key), value)
        return len(self.found) == before

    def delay(self, path: Path, delay: Delay) -> None:
        if _is_plain_sample(delay):
            return
        try:
            if delay.dist in FAMILIES and not self.parameters(path, delay):
                return
            components = delay.components()
        except SpnlabError as error:
            self.add(path, str(error))
            return
        weights = [self.tree(path, component.weight) for component in components]
        fixed = [weight.value for weight in weights if isinstance(weight, Number)]
        if not all(weight >= 0 for weight in fixed) or (len(fixed) == len(weights) and not any(fixed)):
            self.add(path, "the weights must not be negative, nor all zero")
        for component in components:
            args = [self.tree(path, arg) for arg in component.args]
            fixed = [float(arg.value) for arg in args if isinstance(arg, Number)]
            if len(fixed) < len(args):
                continue
            if delay.dist == "mixture" and (component.family, fixed) == ("exponential", [0]):
                self.add(path, "an exponential in a mixture needs a positive rate")
            if any(map(math.isnan, fixed)) or evaluate(component.condition(), self.values) != 1:
                family = FAMILIES[component.family]
                given = ", ".join(f"{k} = {x:g}" for k, x in zip(family.arguments, fixed, strict=True))
                self.add(path, f"{component.family} needs {family.requirement}, but has {given}")

    def transition(self, path: Path, transition: Transition) -> None:
        self.arcs((*path, "in"), transition.inputs)
        self.arcs((*path, "out"), transition.outputs)
        self.arcs((*path, "inhibit"), transition.inhibitors)
        self.condition((*path, "guard"), transition.guard)
        self.number((*path, "weight"), transition.weight, _NOT_NEGATIVE)
        self.number((*path, "priority"), transition.priority)
        self.number((*path, "speed"), transition.speed, _NOT_NEGATIVE)
        if transition.servers != "infinite":
            self.number((*path, "servers"), transition.servers, _COUNT)
        if transition.memory not in ("enabling", "age"):
            self.add((*path, "memory"), unknown("memory", transition.memory, ["enabling", "age"]))
        if transition.cancels not in (None, "oldest", "newest"):
            self.add((*path, "cancels"), f'must be "oldest" or "newest", but is {transition.cancels!r}')
        if isinstance(transition.delay, Delay):
            self.delay((*path, "delay"), transition.delay)
        elif transition.delay is not None:
            self.add((*path, "delay"), "expected a Delay")
        else:
            for key, default in (("servers", 1), ("speed", 1), ("memory", "enabling"), ("cancels", None)):
                if getattr(transition, key) != default:
                    self.add((*path, key), "needs a delay: an immediate transition has no clock")
        for index, outcome in enumerate(transition.outcomes):
            here = (*path, "outcomes", index)
            if not isinstance(outcome, Outcome):
                self.add(here, "expected an Outcome")
                continue
            self.arcs((*here, "out"), outcome.outputs)
            self.number((*here, "weight"), outcome.weight, _NOT_NEGATIVE)
            self.condition((*here, "guard"), outcome.guard)

    def passage(self, path: Path, passage: Passage) -> None:
        here = (*path, "passage")
        self.moments(path, passage.moments)
        boundaries = sum(end is not None for end in (passage.start, passage.stop))
        if boundaries != (0 if passage.through else 2):
            self.add(here, 'give either "start" and "stop", or "through"')
        for key, end in (("start", passage.start), ("stop", passage.stop)):
            if isinstance(end, Boundary) and end != Boundary():
                self.known((*here, key), "transition", end.transitions)
                self.condition((*here, key, "before"), end.before, deadlock=True)
                self.condition((*here, key, "after"), end.after, deadlock=True)
            elif end is not None:
                self.add((*here, key), 'give a "transition", or conditions "before" and "after" the firing')
        self.known((*here, "through"), "place", passage.through)
        self.known((*here, "jobs"), "place", passage.jobs)
        if passage.jobs and any(place not in passage.jobs for place in passage.through):
            self.add((*here, "through"), 'its places must be among "jobs"')
        for point in passage.cdf:
            self.number((*path, "cdf"), point, _NOT_NEGATIVE, places=False)
        if not all(isinstance(level, float) and 0 < level < 1 for level in passage.quantiles):
            self.add((*path, "quantiles"), "each must be a number between 0 and 1")
        for name, function in passage.functions.items():
            try:
                self.tree((*path, "functions", name), fold(parse(function), {"P": 1.0}), places=False)
            except SpnlabError as error:
                self.add((*path, "functions", name), str(error))

    def moments(self, path: Path, order: object) -> None:
        if type(order) is not int or not 1 <= order <= MAX_MOMENTS:
            self.add((*path, "moments"), f"must be a whole number from 1 to {MAX_MOMENTS}")

    def amounts(self, path: Path, amounts: Mapping[str, Value]) -> None:
        if not isinstance(amounts, Mapping):
            self.add(path, "expected amounts by transition, such as {repair: 500}")
            return
        self.known(path, "transition", amounts)
        for name, amount in amounts.items():
            self.number((*path, name), amount)

    def times(self, path: Path, times: Times) -> None:
        try:
            listed_times(times, self.values)
        except SpnlabError as error:
            before = len(self.found)
            if isinstance(times, str):  # This has better words for a place or a faulty parameter.
                self.number(path, times, places=False)
            if len(self.found) == before:
                self.add(path, str(error))

    def formulas(self) -> None:
        formulas = Formulas(self.net.measures, self.values)
        for name, tree in formulas.trees.items():
            path = ("measures", name, "formula")
            for used in sorted(names(tree)):
                if used in formulas.owner and used in self.values:
                    self.add(path, f'"{used}" is both a measure and a parameter; rename one')
                elif used not in formulas.owner and used not in self.values:
                    pool = [*formulas.owner, *self.values] if len(self.found) < _SUGGESTIONS else []
                    self.add(path, unknown("measure or parameter", used, pool))
            if DEADLOCK in walk(tree):
                self.add(path, 'it cannot depend on the marking, but names "deadlock"')
            try:
                formulas.times(name)
            except SpnlabError as error:
                self.add(path, str(error))
                return

    def measure(self, path: Path, measure: Measure) -> None:
        try:
            query = query_of(measure)
        except SpnlabError as error:
            self.add(path, str(error))
            return
        here = (*path, kind_of(measure))
        if isinstance(query, Derived):
            return  # It is checked once the other measures are known to be sound.
        match reward := query.reward:
            case RateReward(rate):
                self.number(here, rate, deadlock=True)
            case FiringReward(transitions):
                self.known(here, "transition", transitions or [""])
            case MixedReward(rate, amounts):
                self.number(here, rate, deadlock=True)
                self.amounts((*path, "firings"), amounts)
            case PassageReward(passage):
                self.passage(path, passage)
            case RecurrenceReward(condition, moments):
                self.moments(path, moments)
                self.number(here, condition, deadlock=True)
            case DurationReward(moments):
                self.moments(path, moments)
            case ArrivalReward():
                pass
            case _:
                assert_never(reward)
        match query:
            case LongRun():
                pass
            case Until(_, target, before, within):
                self.number(here, target, deadlock=True)
                self.condition((*path, "before"), before, deadlock=True)
                if within is not None:
                    self.times((*path, "within"), within)
            case At(_, times):
                self.times((*path, "at"), times)
            case UpTo(_, times, averaged):
                self.times((*path, "over" if averaged else "total"), times)
            case SumUntil(_, target):
                self.number((*path, "until"), target, deadlock=True)
            case _:
                assert_never(query)

    def schedules(self) -> None:
        sound = []
        for name, schedule in self.net.schedules.items():
            if name in self.net.places or name in self.net.params:
                self.add(("schedules", name), "a place or a parameter has the same name")
            try:
                sound.append(changes_of(schedule, self.values))
            except SpnlabError as error:
                self.add(("schedules", name), str(error))
        try:
            timeline(sound)
        except SpnlabError as error:
            self.add(("schedules",), str(error))

    def once(self, path: Path, listed: Iterable[str]) -> None:
        for name, count in Counter(listed).items():
            if count > 1:
                self.add(path, f'"{name}" stands {count} times')


def problems(net: NetParts) -> list[Problem]:
    check = _Checker(net)
    for section in ("params", "places", "transitions", "measures", "schedules"):
        for name in getattr(net, section):
            if not isinstance(name, str) or not name.strip() or "\0" in name:
                check.add((section,), f"a name must be text, and not blank: {name!r}")
    check.schedules()
    for name, value in net.unfolded_for.items():
        if check.values.get(name, value) != value:
            reason = (
                f"the net was unfolded for {name} = {value}; change it in the file that the net came from"
            )
            check.add(("params", name), reason)
    for place, tokens in net.places.items():
        check.number(("places", place), tokens, _COUNT, places=False)
        if place in net.params:
            check.add(("places", place), "a parameter has the same name")
    for name, transition in net.transitions.items():
        if isinstance(transition, Transition):
            check.transition(("transitions", name), transition)
        else:
            check.add(("transitions", name), "expected a Transition")
    for name, measure in net.measures.items():
        check.measure(("measures", name), measure)
    if not check.found:
        check.once(("measures",), (x for item in net.measures.items() for x in labels(*item)))
        check.formulas()
    if net.symmetry:
        for kind, cycles in (("place", net.symmetry.places), ("transition", net.symmetry.transitions)):
            members = [name for cycle in cycles for name in cycle]
            check.known(("symmetry", f"{kind}s"), kind, members)
            check.once(("symmetry", f"{kind}s"), members)
    if point := net.regeneration:
        check.arcs(("regeneration", "marking"), point.marking, places=False)
        check.known(("regeneration", "transition"), "transition", filter(None, [point.transition]))
    return check.found
