"""Clockwork: the parts of a net that chance cannot touch, such as a schedule, or timers that set each other going.

All paths share the course of such a part. So streams that start together stay in one phase of it, and a measure that
reads nothing else is certain.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.state import fingerprint, new_state, set_clocks
from spnlab.engine.core.streams import stream
from spnlab.engine.native.struct import Ints
from spnlab.errors import ModelError
from spnlab.net import Net, Transition
from spnlab.net.analysis.dependence import changes, part_of, reads
from spnlab.net.delays.distributions import rough_rate
from spnlab.net.expression import call, evaluate
from spnlab.net.schedule import MAX_PHASES
from spnlab.simulation.drivers.averages import Averages, begin, run_averages

_MOST_FIRINGS = 4000  # that are followed, in all parts of a net together
_LONE_TIMER = 2 * MAX_PHASES  # and in the first that is a single timer, as a schedule is
_MOST_UNKNOWN = 8  # transitions without a known course, that are followed for one measure
_SET_UP = 30  # firings that take as long as compiling a part
_MARKINGS = 4000  # in which a net must show that it forgets its start
_SMALL_STATE = 500  # words; a firing of a larger part counts for several


class FixedCourse(NamedTuple):
    """From the time `settles` on, the `transitions` repeat with their `period`, or stand still if that is 0. With an
    infinite period, nothing is known from that time on.

    `markings` are those that last, up to the first repeat. The one at `settles` is `fresh` if all its clocks are new.
    """

    transitions: frozenset[str]
    settles: float
    period: float
    markings: list[dict[str, int]]
    fresh: dict[str, int] | None = None
    shortest_phase: float = 0.0
    can_start_anywhere: bool = False  # all its markings recur, and are entered with new clocks


class _Unknown(Exception):
    """The course depends on chance, meets a fault, or is too long to follow."""


class _Follower:
    """Where firings tie, it follows them in every order. The course is sure only if all orders end alike."""

    def __init__(self, part: Net, firings: int) -> None:
        self.part, self.firings_left, self.tables = part, firings, compile_net(part).tables
        self.state, self.sums = (
            new_state(self.tables, stream(0)),
            Averages(areas=0, firings=len(part.transitions)),
        )

    def _after_each_rival(self, words: Ints) -> dict[int, Ints]:
        """By transition. The kernel counts the rivals of its choice, and is asked until it has taken each."""
        state, found = self.state, dict[int, Ints]()
        state.usage.chances[:] = 0
        while len(found) < max(int(np.count_nonzero(state.usage.chances)), 1):
            state.words[:] = words
            run_averages(self.tables, state, self.sums, 1)
            found[state.transition] = state.words.copy()
            self.firings_left -= 1 + state.size // _SMALL_STATE
            if state.fault.code or state.usage.offered.any() or self.firings_left < 0:
                raise _Unknown
        return found

    def _end_instant(self) -> int:
        """Make all firings that are due now, and return the fingerprint of the state."""
        state = self.state
        pending, seen, ends = [(state.words.copy(), tuple[int, ...]())], set(), {}
        while pending:
            words, fired = pending.pop()
            state.words[:] = words
            if (key := (fingerprint(state), fired)) in seen:
                continue
            seen.add(key)
            if state.n_ready or state.heap[0].due <= state.now:
                pending += [
                    (after, (*sorted([*fired, k]),)) for k, after in self._after_each_rival(words).items()
                ]
            else:
                ends[key] = words
        if len(ends) != 1:
            raise _Unknown
        [((found, _), state.words[:])] = ends.items()
        return found

    def course(self) -> FixedCourse:
        state, transitions, time = self.state, frozenset(self.part.transitions), 0.0
        markings: list[dict[str, int]] = []
        earlier: dict[int, tuple[float, dict[str, int] | None]] = {}
        begin(self.tables, state)
        with suppress(_Unknown):
            while (key := self._end_instant()) not in earlier:
                markings.append(dict(zip(self.part.places, state.marking.tolist(), strict=False)))
                is_fresh = not time or (set_clocks(state)["born"] > state.instant).all()
                earlier[key] = time, markings[-1] if is_fresh else None
                if not state.n_running:
                    return FixedCourse(transitions, time, 0.0, markings, markings[-1])
                time += state.heap[0].due - state.now
                state.now, state.instant = state.heap[0].due, state.serial
            settles, fresh = earlier[key]
            is_cyclic = not settles and all(marking for _, marking in earlier.values())
            shortest = float(np.diff([*(begins for begins, _ in earlier.values()), time]).min())
            return FixedCourse(transitions, settles, time - settles, markings, fresh, shortest, is_cyclic)
        return FixedCourse(transitions, time, math.inf, markings)


def _fixed_delays(transition: Transition) -> list[bool]:
    return (
        [part.family == "deterministic" for part in transition.delay.components()] if transition.delay else []
    )


def has_fixed_delay(transition: Transition) -> bool:
    return any(_fixed_delays(transition))


class Clockwork:
    """Of one net."""

    def __init__(self, net: Net) -> None:
        self.net, self._firings_left = net, _MOST_FIRINGS
        self._courses: dict[frozenset[str], FixedCourse] = {}

    @cached_property
    def changers(self) -> dict[str, set[str]]:
        """The transitions that change each place."""
        found = defaultdict(set)
        for name, transition in self.net.transitions.items():
            for place in changes(transition):
                found[place].add(name)
        return found

    @cached_property
    def _reads(self) -> dict[str, set[str]]:
        """By transition without chance, the places that it reads. Only such transitions change those."""
        net, readers = self.net, defaultdict(list)
        sure = {name: each for name, each in net.transitions.items() if _fixed_delays(each) in ([], [True])}
        if not any(each.delay for each in sure.values()):
            return {}
        found = {name: reads(net, each) for name, each in sure.items()}
        for name, places in found.items():
            for place in places:
                readers[place].append(name)
        by_chance = [name for name in net.transitions if name not in sure]
        for name in by_chance:
            for place in changes(net.transitions[name]):
                by_chance += [
                    reader for reader in readers.pop(place, ()) if found.pop(reader, None) is not None
                ]
        return found

    def _course_of(self, transition: str) -> FixedCourse:
        """Of the transition with all that it depends on."""
        names, seen = [transition], {transition}
        for name in names:
            names += (new := {each for place in self._reads[name] for each in self.changers[place]} - seen)
            seen |= new
        self._firings_left -= len(names)
        if (part := frozenset(names)) not in self._courses:
            places = set().union(*map(self._reads.__getitem__, part))
            extra = _LONE_TIMER if len(part) == 1 and not self._courses else 0
            follower = _Follower(part_of(self.net, part, places), self._firings_left - _SET_UP + extra)
            self._courses[part] = follower.course()
            self._firings_left = min(follower.firings_left, self._firings_left - _SET_UP)
        return self._courses[part]

    @cached_property
    def courses(self) -> list[FixedCourse]:
        """Those that are known for all time. Timers that need no other are followed first, and of these a schedule's,
        which is the net's last."""
        found, covered = [], set[str]()

        def rank(name: str) -> tuple[bool, bool]:
            needs_others = any(self.changers[place] - {name} for place in self._reads[name])
            return not self.net.transitions[name].delay, needs_others

        last_first = list(self._reads)[::-1]
        for name in sorted(last_first, key=rank):
            if (
                name not in covered
                and self._firings_left > 0
                and (course := self._course_of(name)).period < math.inf
            ):
                found.append(course)
                covered |= course.transitions
        return found

    def bearing_on(self, transitions: Collection[int]) -> list[FixedCourse]:
        """The courses that consist of transitions with these numbers."""
        names = {name for index, name in enumerate(self.net.transitions) if index in transitions}
        return [course for course in self.courses if course.transitions <= names]

    def is_sure(self, places: Iterable[str], transitions: Iterable[str], until: float) -> bool:
        """Whether the markings of these places that last, and the firings of these transitions, are the same on all
        paths up to a time."""
        names = {*transitions, *(name for place in places for name in self.changers[place])}
        known = {name for course in self.courses for name in course.transitions} if names else set()
        for name in sorted(names - known):
            if name not in self._reads or len(names - known) > _MOST_UNKNOWN:
                return False
            self._firings_left = _MOST_FIRINGS  # so that an answer does not depend on earlier questions
            if (course := self._course_of(name)).period == math.inf and course.settles <= until:
                return False
        return True

    def only_sets_the_pace(self, course: FixedCourse) -> bool:
        """Whether the rest of the net can do the same, only faster or slower, in all markings of the course."""
        net, places = self.net, course.markings[0].keys()
        some_marking = {place: max(tokens, 1) for place, tokens in net.initial.items()}
        for name, transition in net.transitions.items():
            if name in course.transitions:
                if not changes(transition) <= places:
                    return False
                continue
            is_reader = not places.isdisjoint(reads(net, transition))
            if has_fixed_delay(transition) and (is_reader or course.period):
                return False  # Its phase against the course would change.
            if is_reader:
                if not transition.delay or places & reads(net, replace(transition, delay=None, speed=1)):
                    return False
                pace = call("*", rough_rate(net, transition.delay), net.bind(transition.speed))
                if not all(evaluate(pace, some_marking | marking) > 0 for marking in course.markings):
                    return False
        return True


def with_tokens(net: Net, tokens: Mapping[str, int]) -> Net:
    """The net with another start in some places."""
    return (
        replace(net, places={**net.places, **{p: n for p, n in tokens.items() if p in net.places}})
        if tokens
        else net
    )


_last: list[Clockwork] = []


def clockwork_of(net: Net) -> Clockwork:
    """The last one is kept, since a run asks for it several times."""
    if not _last or _last[0].net is not net:
        _last[:] = [Clockwork(net)]
    return _last[0]


def forgets_its_start(net: Net) -> bool:
    """Whether the markings near the start all lead into one set, which none of them is a way out of."""
    from spnlab.exact.graph.arrays import matrix, reachable, reaching, strong_components
    from spnlab.exact.graph.reachability import reachability_graph

    try:
        graph = reachability_graph(net, _MARKINGS, partial=True)
    except ModelError:  # The run will meet that too, if the delays allow it.
        return False
    links = matrix(graph.size, graph.source, graph.target)
    near = slice(None if graph.complete else graph.size // 8)
    labels = strong_components(graph.size, graph.source, graph.target)
    largest = labels == np.bincount(labels).argmax()
    return bool(reaching(links, largest)[near].all() and (reachable(links, largest) <= largest)[near].all())


def settled(net: Net) -> Net:
    """A net with the same long run, which starts after the last change of each schedule or timer that ends.

    That holds only where they just set the pace, and the net forgets what it did before. Otherwise a path must live
    through their changes.
    """
    clockwork, later = clockwork_of(net), dict[str, int]()
    for course in clockwork.courses:
        if course.settles and course.fresh and clockwork.only_sets_the_pace(course):
            later |= course.fresh
    return moved if later and forgets_its_start(moved := with_tokens(net, later)) else net
