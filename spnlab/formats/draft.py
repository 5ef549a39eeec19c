"""A net under construction from another tool's file, with the line that each part came from."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from spnlab.errors import NetError, Path, Problem, SpnlabError, first_few, unknown
from spnlab.formats.structure.colours import ColourClass, Multiset
from spnlab.formats.structure.forms import ArcForm, Colouring, PlaceForm, TransitionForm, never_firing
from spnlab.formats.structure.scope import Scope
from spnlab.formats.text import FilePath, at_lines, remark
from spnlab.formats.xml_text import Element
from spnlab.formats.yaml.text import as_value
from spnlab.net import Mean, Net, Reward, Throughput, Transition
from spnlab.net.expression import Expr, Name, Value
from spnlab.net.expression.syntax import parse
from spnlab.net.measures.measure import Measure

_MAX_REFUSALS = 30
"""Reading stops at this many faults, since no more are shown."""


class ChoiceNeeded(SpnlabError):
    """A file of several nets, of which none was named."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


class Unsupported(SpnlabError):
    """A part that its own tool accepts, but that spnlab does not."""


class UnreadTiming(NetError):
    """A file whose only faults are delays that cannot be read. `net` lacks them, and is untimed."""

    net: Net


def choose(path: FilePath, nets: Sequence[tuple[str, Element]], wanted: str | None) -> tuple[str, Element]:
    """The net of that name, or the only one."""
    names = [name for name, _ in nets]
    if not nets:
        raise SpnlabError(f"{path}: it holds no net")
    if wanted is None and len(nets) > 1:
        raise ChoiceNeeded(f"{path}: it holds {len(nets)} nets; choose one with model.net=NAME", names)
    matches = [(name, page) for name, page in nets if wanted in (None, name)]
    if not matches:
        matches = [(name, page) for name, page in nets if page.get("id") == wanted]
    if not matches:
        raise SpnlabError(f"{path}: {unknown('net', wanted, names)}")
    if len(matches) > 1:
        raise SpnlabError(f'{path}: line {matches[1][1].line}: two nets are called "{wanted}"; rename one')
    return matches[0]


class Draft:
    """Readers fill it in, note what they refuse and go on, so that `build` shows every fault at once."""

    def __init__(self, path: FilePath, name: str, page: Element) -> None:
        self.path = path
        self.name = name
        self.untimed = False
        self.params: dict[str, Value] = {}
        self.variables: dict[str, ColourClass] = {}
        self.places: dict[str, PlaceForm] = {}
        self.transitions: dict[str, TransitionForm] = {}
        self.measures: dict[str, Measure] = {}
        self.plain_places: dict[str, Value] = {}
        self.plain_transitions: dict[str, Transition] = {}
        self.lines: dict[Path, int] = {(): page.line}
        self.refusals: list[tuple[int, Problem]] = []
        self.unread_timing: list[tuple[int, Problem]] = []
        self.remarks: list[str] = []

    @cached_property
    def scope(self) -> Scope:
        """For use once the parameters are known."""
        return Scope({name: parse(value) for name, value in self.params.items()})

    @cached_property
    def colouring(self) -> Colouring:
        """For use once all nodes are known."""
        return Colouring(self.scope, self.places, self.transitions, self.variables)

    def refuse_net(self, element: Element, reason: str) -> SpnlabError:
        return SpnlabError(f'{self.path}: line {element.line}: net "{self.name}" {reason}')

    @contextmanager
    def reading(self, element: Element | None, *where: str) -> Iterator[None]:
        """Note the line of a part, unless that is known, and any fault that shows while it is read."""
        line = self.lines[where] if element is None else element.line
        self.lines.setdefault(where, line)
        try:
            yield
        except SpnlabError as error:
            self.refusals.append((line, Problem(where, str(error))))
            if len(self.refusals) >= _MAX_REFUSALS:
                self.raise_refusals()

    def remark(self, element: Element, message: str) -> None:
        self.remarks.append(f"line {element.line}: {message}")

    def add_arc(
        self, transition: str, kind: str, place: str, tokens: Multiset, needs: Sequence[Expr] = ()
    ) -> None:
        """The transition exists only for the bindings that meet the `needs`. One that was refused gets no arcs."""
        if form := self.transitions.get(transition):
            form.arcs.append(ArcForm(kind, place, tokens))
            form.guards += needs

    def unfold(self) -> None:
        """Make the plain places and transitions. It comes after the arcs and before the measures."""
        self.raise_refusals()
        colouring, declared = self.colouring, {}
        for section, name in colouring.indices:
            with self.reading(None, section, name):
                declared[section, name] = colouring.members(section, name)
        self.raise_refusals()
        for (section, name), members in declared.items():
            self.lines |= {(section, member): self.lines[section, name] for member in members}
            with self.reading(None, section, name):
                if section == "places":
                    self.plain_places |= colouring.tokens(name, members)
                    continue
                for member in self.scope.work.paced(list(members)):
                    self.plain_transitions[member] = colouring.transition(name, members[member])
        self.raise_refusals()
        if colouring.cut_short:
            self.remarks.append("a difference of multisets has fewer than 0 tokens of a colour; took 0")
        if colouring.coloured:
            self._leave_out_dead_bindings()

    def _leave_out_dead_bindings(self) -> None:
        dead = never_firing(self.plain_places, self.plain_transitions)
        if len(dead) == len(self.plain_transitions):
            return  # A net needs a transition, and `check` shows that these never fire.
        idle = []
        for name, family in self.scope.families["transitions"].items():
            for key in [key for key, member in family.members.items() if member in dead]:
                del self.plain_transitions[family.members.pop(key)]
            if not family.members:
                idle.append(f'"{name}"')
        if idle:
            self.remarks.append(
                f"left out {first_few(idle, _MAX_REFUSALS)}, of which no binding can ever fire"
            )

    def total(self, expr: Expr) -> Value:
        """An expression of a measure, in which a coloured place stands for all its tokens."""
        return as_value(self.colouring.expand(expr, {}))

    def throughput(self, transitions: Sequence[str], at: Value | None) -> Measure:
        """That of all their bindings."""
        counted = [x for name in transitions for x, _ in self.scope.references("transitions", Name(name), {})]
        return Throughput(counted, at=at) if counted else Reward(0, at=at)

    def override(self, params: Mapping[str, Any]) -> None:
        for name, value in params.items():
            if name not in self.params:
                raise SpnlabError(f"{self.path}: {unknown('parameter', name, self.params)}")
            self.params[name] = value

    def add_basic_measures(self, at: Value | None = None, suffix: str = "") -> None:
        """What the other tools compute when they are asked for nothing else."""
        for place in self.places:
            self.measures[f"mean.{place}{suffix}"] = Mean(self.total(Name(place)), at=at)
        for name in self.transitions:
            self.measures[f"throughput.{name}{suffix}"] = self.throughput([name], at)

    def refuse_timing(self, element: Element, reason: str, *where: str) -> None:
        """Note a fault that keeps the net from running, but not from being checked or converted."""
        self.unread_timing.append((element.line, Problem(where, reason)))

    def raise_refusals(self) -> None:
        if self.refusals:
            raise NetError(at_lines(self.path, self.refusals + self.unread_timing))

    def build(self) -> Net:
        self.raise_refusals()
        places, transitions = self.plain_places, self.plain_transitions
        if not places or not transitions:
            raise SpnlabError(
                f'{self.path}: net "{self.name}" has no {"transitions" if places else "places"}'
            )
        untimed = self.untimed or bool(self.unread_timing)
        try:
            net = Net(places, transitions, self.measures, self.params, self.name, untimed=untimed)
        except NetError as error:
            self.refusals = [(self.lines.get(p.path[:2], self.lines[()]), p) for p in error.problems]
            self.raise_refusals()
            raise
        if idle := [name for name, t in net.transitions.items() if t.delay is None and t.weight == 0]:
            self.remarks.append(
                f'the immediate transition "{idle[0]}" has weight 0, so it never fires '
                "(Storm would read this as a choice that is left open)"
            )
        for message in dict.fromkeys(self.remarks):
            remark(self.path, message)
        if self.unread_timing:
            refusal = UnreadTiming(at_lines(self.path, self.unread_timing))
            refusal.net = net
            raise refusal
        return net
