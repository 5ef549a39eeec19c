"""Joins that can pair pieces of different jobs.

A branch is the places between a fork and one input of a join. It is found by going back from that input, through
places that start empty: one that starts with tokens holds servers, cards or stock. Jobs get mixed if two can be
under way, and one piece can overtake another in some branch. The branches may also end in one place, from which
the join takes several tokens.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from spnlab.check.evidence import NetEvidence, constant, has_fixed_delay, serves_side_by_side
from spnlab.errors import first_few
from spnlab.net import Passage, Transition

# So that the work grows no faster than the net.
_MAX_STEPS = 500_000  # back along arcs, shared among the inputs of all joins
_LEAST_STEPS = 30  # for each input
_MAX_CHOICES = 20  # that are tried in one branch


class MixedJoin(NamedTuple):
    join: str
    fork: str
    places: list[str]
    overtaking: str

    def __str__(self) -> str:
        places = first_few((f'"{place}"' for place in self.places), 4)
        return (
            f'transition "{self.join}" can join pieces of different jobs: those in {places} come from the fork '
            f'"{self.fork}", and can overtake each other {self.overtaking}. Tokens have no identity, so it '
            "takes whichever are there, as if parts were interchangeable. If each job is to wait for its own "
            "pieces, give each job under way places of its own, by an index"
        )


class _Overtaking(NamedTuple):
    """Where pieces overtake each other, if each of these sets of places can hold so many tokens."""

    where: str
    needs: list[tuple[list[str], float]]


def _given(transition: Transition) -> list[str]:
    """The places that it can add to, and does not merely read."""
    always = [place for place, weight in transition.outputs.items() if transition.inputs.get(place) != weight]
    return always + [place for outcome in transition.outcomes for place in outcome.outputs]


def _taken(transition: Transition) -> list[str]:
    return [place for place, weight in transition.inputs.items() if transition.outputs.get(place) != weight]


class _Joins:
    def __init__(self, evidence: NetEvidence) -> None:
        self.evidence, self.net = evidence, evidence.net
        self.given = {name: _given(each) for name, each in self.net.transitions.items()}
        self.taken = {name: _taken(each) for name, each in self.net.transitions.items()}
        self.givers = defaultdict(list)
        for name, places in self.given.items():
            for place in places:
                self.givers[place].append(name)
        passages = (each for each in self.net.measures.values() if isinstance(each, Passage))
        self.followed = {place for passage in passages for place in (*passage.through, *passage.jobs)}

    def back_from(self, end: str, join: str) -> Iterator[tuple[str, str]]:
        """The arcs from a transition to a place that lead to an input of a join, nearest first."""
        places, seen, passed = [end], {end}, {join}
        for place in places:
            for name in self.givers[place]:
                if name in passed:
                    continue
                passed.add(name)
                yield name, place
                if not self.net.initial[place]:
                    # Tokens at the start are jobs under way only if nothing else is taken with them.
                    taken = self.taken[name][:_LEAST_STEPS]
                    earlier = [
                        p for p in taken if p not in seen and (len(taken) == 1 or not self.net.initial[p])
                    ]
                    places += earlier
                    seen.update(earlier)

    def onward(self, starts: Iterable[str], within: Container[str], stops: Container[str]) -> list[str]:
        """The places that tokens can reach from these, without leaving `within` or firing one of `stops`."""
        places = [place for place in dict.fromkeys(starts) if place in within]
        seen = set(places)
        for place in places:
            for name in self.evidence.takers[place]:
                for later in () if name in stops else self.given[name]:
                    if later in within and later not in seen:
                        places.append(later)
                        seen.add(later)
        return places

    def is_fork(self, name: str, entries: set[str]) -> bool:
        """Whether one firing gives tokens to two of these places, which start with equally many."""
        transition = self.net.transitions[name]
        if len(entries) < 2 or len({self.net.initial[place] for place in entries}) > 1:
            return False
        return any(
            sum(place in transition.outputs or place in outcome.outputs for place in entries) > 1
            for outcome in transition.all_outcomes
        )

    def is_timed(self, places: Iterable[str], stops: Container[str]) -> bool:
        """Whether a token can spend a delay in one of these places."""
        takers = (name for place in places for name in self.evidence.takers[place] if name not in stops)
        return any(self.net.transitions[name].delay for name in takers)

    def by_servers(self, branch: list[str], stops: Container[str]) -> Iterator[_Overtaking]:
        for place in branch:
            for name in (name for name in self.evidence.takers[place] if name not in stops):
                transition = self.net.transitions[name]
                if serves_side_by_side(self.net, transition) and not has_fixed_delay(self.net, transition):
                    yield _Overtaking(f'at the servers of "{name}"', self.evidence.two_for_each_arc(name))

    def by_routes(self, branch: list[str], stops: Container[str]) -> Iterator[_Overtaking]:
        within, choices = set(branch), []
        for place in branch:
            takers = [self.net.transitions[n] for n in self.evidence.takers[place] if n not in stops]
            free = [t for t in takers if t.delay and len(t.inputs) == 1 and not (t.guard or t.inhibitors)]
            if len(free) > 1:
                yield _Overtaking(f'at the transitions that serve "{place}"', [([place], 2)])
            ways = {frozenset(within & {*t.outputs, *way.outputs}) for t in takers for way in t.all_outcomes}
            if len(ways := ways - {frozenset()}) > 1:
                choices.append((place, sorted(map(sorted, ways))[:_MAX_CHOICES]))
        for place, starts in choices[:_MAX_CHOICES]:
            routes = [set(self.onward(start, within, stops)) for start in starts]
            apart = set.union(*routes) - set.intersection(*routes)
            if self.is_timed(apart, stops):
                yield _Overtaking(f'on the routes from "{place}"', [(sorted(apart), 2)])

    def has_cards(self, fork: str, join: str, branches: int) -> bool:
        """Whether a job takes a card for each branch, which the join gives back, as in kanban cells."""
        cards = {place for place in self.taken[fork] if self.net.initial[place]} & set(self.given[join])
        return branches <= len(cards) < len(self.taken[fork])

    def upstream(self, end: str, arcs: Iterable[tuple[str, str]]) -> set[str]:
        """An input of a join, and the places that start empty before the arcs that lead to it."""
        places = {place for name, _ in arcs for place in self.taken[name][:_LEAST_STEPS]}
        return {place for place in places if not self.net.initial[place]} | {end}

    def mixed(self, join: str, ends: list[str], steps: int) -> MixedJoin | None:
        entries: dict[str, dict[str, str]] = defaultdict(dict)  # by transition and end
        upstream = {}
        for end in ends:
            arcs = list(islice(self.back_from(end, join), steps))
            upstream[end] = self.upstream(end, arcs)
            for name, place in arcs:
                entries[name][end] = place
        forks = [name for name, places in entries.items() if self.is_fork(name, set(places.values()))]
        stops = {join, *forks}
        for fork in forks[:_MAX_CHOICES]:
            branches = {}
            for end, entry in entries[fork].items():
                if end in (branch := self.onward([entry], upstream[end] | {entry}, stops)):
                    branches[end] = branch
            # A piece that only waits for the other is as good as any, unless a passage follows it.
            slow = [e for e, branch in branches.items() if self.is_timed(branch, stops) or e in self.followed]
            if len(slow) > 1 and (where := self.overtaking(fork, join, [branches[e] for e in slow], stops)):
                weights = [(end, constant(self.net, self.net.transitions[join].inputs[end])) for end in slow]
                if any(weight and self.evidence.can_hold([end], 2 * weight) for end, weight in weights):
                    return MixedJoin(join, fork, slow, where)
        return None

    def mixed_in_one_place(self, join: str, end: str, pieces: float, steps: int) -> MixedJoin | None:
        """For a join that takes several `pieces` from one place. Its fork is the nearest that makes so many."""
        arcs = list(islice(self.back_from(end, join), steps))
        within = self.upstream(end, arcs)
        for fork, _ in arcs:
            outputs, stops = self.net.transitions[fork].outputs, {join, fork}
            entries = [place for place in outputs if place in within]
            if sum(constant(self.net, outputs[place]) or 0 for place in entries) != pieces:
                continue
            branch = self.onward(entries, within, stops)
            slow = [entry for entry in entries if self.is_timed(self.onward([entry], within, stops), stops)]
            where = "on their branches" if len(slow) > 1 else self.overtaking(fork, join, [branch], stops)
            if where and self.evidence.can_hold(branch, 2 * pieces):
                return MixedJoin(join, fork, [end], where)
            break
        return None

    def overtaking(
        self, fork: str, join: str, branches: list[list[str]], stops: Container[str]
    ) -> str | None:
        ways = (
            [self.by_servers]
            if self.has_cards(fork, join, len(branches))
            else [self.by_servers, self.by_routes]
        )
        for where, needs in (each for way in ways for branch in branches for each in way(branch, stops)):
            if all(self.evidence.can_hold(*need) for need in needs):
                return where
        return None


def mixed_joins(evidence: NetEvidence) -> list[MixedJoin]:
    net = evidence.net
    ends = {name: [p for p in _taken(each) if not net.initial[p]] for name, each in net.transitions.items()}
    pooled = [
        (name, place, pieces)
        for name, places in ends.items()
        for place in places
        if (pieces := constant(net, net.transitions[name].inputs[place]) or 0) > 1
    ]
    ends = {name: places for name, places in ends.items() if len(places) > 1}
    if not (inputs := len(pooled) + sum(map(len, ends.values()))):
        return []
    joins, steps = _Joins(evidence), max(_LEAST_STEPS, _MAX_STEPS // inputs)
    found = [joins.mixed_in_one_place(*each, steps) for each in pooled]
    found += [joins.mixed(name, places, steps) for name, places in ends.items()]
    return list({each.join: each for each in found if each}.values())
