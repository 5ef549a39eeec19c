"""Where the clock that stops need not be that of the job that is taken.

It matters when a transition with a general delay loses some of its busy servers and keeps others. The arcs show
which firings might do that, and the first markings show whether they do. If the rival takes the first or the last
job, `cancels` can say so. If it has several servers itself, it takes any job, and no choice is right.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from spnlab.check.evidence import NetEvidence, has_fixed_delay, has_several_servers, serves_side_by_side
from spnlab.errors import first_few
from spnlab.exact.graph.arrays import matrix, reaching
from spnlab.net.analysis.dependence import changes
from spnlab.net.expression import names

_MAX_PAIRS = 100
"""Of the transitions that share a place, so many pairs are tried."""


class TokenRace(NamedTuple):
    """Transitions with several servers each that take the tokens of one place. `timer` has a general delay."""

    place: str
    timer: str
    rival: str
    racers: list[str]

    def __str__(self) -> str:
        racers = first_few((f'"{name}"' for name in self.racers), 4)
        return (
            f'transitions {racers} race for the tokens of "{self.place}" with several servers each. Clocks belong '
            f'to a transition\'s servers and not to tokens, so a firing of "{self.rival}" stops the oldest or the '
            f'newest clock of "{self.timer}", and not that of its own job. If each job is to run its own race, draw '
            'the winner with "outcomes" as the job enters, and give each winner its own place and the delay given '
            "that it wins; or give each job a place of its own, by an index"
        )


def _invariants_allow_two(evidence: NetEvidence, name: str) -> bool:
    return all(evidence.invariants_allow(*need) for need in evidence.two_for_each_arc(name))


def _do_race(evidence: NetEvidence, timer: str, rival: str) -> bool:
    """Whether both can have several clocks at once, and a job other than the oldest can win."""
    net = evidence.net
    pair = net.transitions[timer], net.transitions[rival]
    if all(has_fixed_delay(net, each) and each.servers == "infinite" for each in pair):
        return False
    timers, rivals = evidence.degrees(timer), evidence.degrees(rival)
    if evidence.graph is not None and timers is not None and rivals is not None:
        both = timers > 1, rivals > (1 if has_several_servers(net, pair[1]) else 0)
        if (both[0] & both[1] & ~evidence.graph.vanishing).any():
            return True
        if all(map(evidence.went_far_beyond, (timers > 0, rivals > 0))):
            return False
    return _invariants_allow_two(evidence, timer) and _invariants_allow_two(evidence, rival)


def races(evidence: NetEvidence) -> list[TokenRace]:
    """At most one for each place."""
    net, found = evidence.net, dict[tuple[str, ...], TokenRace]()
    timers = {
        name for name, each in net.transitions.items() if each.is_general and has_several_servers(net, each)
    }
    for place, takers in evidence.takers.items() if timers else ():
        if len(takers) < 2 or timers.isdisjoint(takers):
            continue
        rivals = [name for name in takers if serves_side_by_side(net, net.transitions[name])]
        pairs = ((timer, rival) for timer in rivals if timer in timers for rival in rivals if rival != timer)
        if racing := [pair for pair in islice(pairs, _MAX_PAIRS) if _do_race(evidence, *pair)]:
            # Those that were not tried are taken to race too.
            untried = rivals if next(pairs, None) else []
            racers = list(dict.fromkeys(chain(*racing, untried)))
            found.setdefault(tuple(racers), TokenRace(place, *racing[0], racers))
    return list(found.values())


def _rivals(evidence: NetEvidence, changers: dict[str, list[str]], name: str) -> Iterator[str]:
    """The transitions whose firing, to judge by the arcs, may stop some of this one's clocks."""
    transition = evidence.net.transitions[name]
    limits = [*transition.inputs.values()]
    if transition.servers != "infinite":
        limits.append(transition.servers)
    for place in transition.inputs:
        yield from (other for other in evidence.takers[place] if other != name)
    for limit in limits:
        for place in sorted(names(evidence.net.bind(limit))):
            yield from changers[place]


def _loss_by_arcs(evidence: NetEvidence, name: str, rivals: Iterable[str]) -> str | None:
    rival = next(iter(rivals), None)
    if rival is None or not _invariants_allow_two(evidence, name):
        return None
    return f'may lose some of its busy servers when "{rival}" fires'


def _loss(evidence: NetEvidence, name: str, rivals: Iterable[str]) -> str | None:
    """The firing that stops some of a transition's clocks, and the marking in which it was seen to, if any."""
    graph, degrees = evidence.graph, evidence.degrees(name)
    if graph is None or degrees is None:
        return _loss_by_arcs(evidence, name, rivals)
    transitions = list(evidence.net.transitions)
    number, source, target = transitions.index(name), graph.source, graph.target
    clocks = degrees[source] - (graph.transition == number)  # a clock that fires is spent
    stops = (clocks > 1) & (degrees[target] < clocks)

    # Clocks that stop one by one within an instant, until none is left, stop together.
    instant = graph.vanishing[source] & (degrees[source] > 0)
    links = matrix(graph.size, source[instant], target[instant])
    tangible = ~graph.vanishing & (np.arange(graph.size) < graph.expanded)
    some_last = stops & reaching(links, tangible & (degrees > 0))[target]
    if some_last.any():
        edge = some_last.argmax()
        rival, marking = transitions[graph.transition[edge]], graph.describe(source[edge])
        return f'loses some of its busy servers when "{rival}" fires in the marking {marking}'
    if graph.complete:
        return None
    none_lasts = stops & reaching(links, degrees == 0)[target]
    harmless = {transitions[index] for index in np.unique(graph.transition[none_lasts])}
    return _loss_by_arcs(evidence, name, (rival for rival in rivals if rival not in harmless))


def unstated_cancels(evidence: NetEvidence, found: list[TokenRace]) -> list[str]:
    """A warning for each transition that needs `cancels` and lacks it, unless it is in one of these races."""
    net, changers, warnings = evidence.net, defaultdict(list), []
    racers = {name for race in found for name in race.racers}
    for name, transition in net.transitions.items():
        for place in changes(transition):
            changers[place].append(name)
    for name, transition in net.transitions.items():
        is_open = (
            transition.cancels is None and transition.is_general and has_several_servers(net, transition)
        )
        if not is_open or name in racers or not any(_rivals(evidence, changers, name)):
            continue
        if loss := _loss(evidence, name, _rivals(evidence, changers, name)):
            warnings.append(
                f'transition "{name}" {loss}, and does not say whose clock stops, so the newest does. Give it '
                '"cancels: oldest" if the token that has waited longest is taken, or else "cancels: newest"'
            )
    return warnings
