"""Closed multiclass networks of queues (Shedler and Southard 1982, section 2) as nets.

The jobs of one class at one center stay in one place, `center_class`, until their service is complete. At a
center of several classes, the place `center_class_serving` counts those in service, and immediate transitions
dispatch and preempt them. So a tangible marking is the paper's job stack.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from spnlab.errors import NetError, Path, Problem, SpnlabError, unknown
from spnlab.net import Delay, Net, Outcome, Passage, Transition
from spnlab.net.expression import Number, Value
from spnlab.net.expression.syntax import quote
from spnlab.net.measures.measure import Measure

_MEMORY = {"repeat": "enabling", "resume": "age"}
_SUM_TOLERANCE = 1e-6
"""Probabilities in files are rounded, as in 0.333333."""


@dataclass(frozen=True)
class JobClass:
    """The jobs of one class at one center: their service time, and how many are there at first.

    `next` is where they go afterwards, or maps several such names to probabilities. With `preempt`, a job of
    higher priority interrupts their service, which they "repeat" with a new draw or "resume".
    """

    service: Delay
    next: str | Mapping[str, Value]
    jobs: Value = 0
    preempt: str | None = None


@dataclass(frozen=True)
class Center:
    """A service center. `classes` is its only class, or names them in order of decreasing priority."""

    classes: JobClass | Mapping[str, JobClass]
    servers: Value = 1


def _stations(name: str, center: Center) -> dict[str, tuple[Path, JobClass]]:
    """The classes of a center by the names of their places, each with its position in a file."""
    if isinstance(center.classes, JobClass):
        return {name: (("centers", name), center.classes)}
    return {f"{name}_{key}": (("centers", name, "classes", key), c) for key, c in center.classes.items()}


def _routes(job_class: JobClass) -> Mapping[str, Value]:
    return job_class.next if isinstance(job_class.next, Mapping) else {str(job_class.next): 1}


def _transitions(name: str, center: Center) -> Iterator[tuple[str, Path, Transition]]:
    stations = _stations(name, center)
    scheduled = len(stations) > 1 and center.servers != "infinite"
    busy = " + ".join(quote(f"{place}_serving") for place in stations)
    waiting: list[str] = []
    for rank, (place, (path, job_class)) in enumerate(stations.items()):
        serving = f"{place}_serving"
        outcomes = [Outcome({target: 1}, weight) for target, weight in _routes(job_class).items()]
        forks = [outcome.weight for outcome in outcomes] != [1]
        preempted = scheduled and job_class.preempt and waiting
        serve = Transition(
            {place: 1, serving: 1} if scheduled else {place: 1},
            {} if forks else outcomes[0].outputs,
            delay=job_class.service,
            servers=center.servers,
            memory=_MEMORY[job_class.preempt or "repeat"],
            outcomes=outcomes if forks else (),
        )
        if preempted and serve.is_general and center.servers != 1:
            serve = replace(serve, cancels="newest")
        yield f"serve_{place}", path, serve
        if preempted:
            guard = f"{busy} >= ({center.servers}) and {' + '.join(waiting)} > 0"
            preempt = Transition({serving: 1}, guard=guard, priority=len(stations) + rank)
            yield f"preempt_{place}", path, preempt
        if scheduled:
            waiting.append(f"{quote(place)} - {quote(serving)}")
            guard = f"{waiting[-1]} > 0 and {busy} < ({center.servers})"
            start = Transition({}, {serving: 1}, guard=guard, priority=len(stations) - rank)
            yield f"start_{place}", path, start


def _structure_problems(centers: Mapping[str, Center]) -> Iterator[Problem]:
    if not centers:
        yield Problem(("centers",), "a network needs a center")
    listed = [item for name, center in centers.items() for item in _stations(name, center).items()]
    places = Counter(place for place, _ in listed)
    for name, center in centers.items():
        if not center.classes:
            yield Problem(("centers", name, "classes"), "a center needs a class")
    for place, (path, job_class) in listed:
        if places[place] > 1 or place.removesuffix("_serving") in places.keys() - {place}:
            yield Problem(path, f'its place "{place}" has the name of another; rename the center or class')
        if job_class.preempt not in (None, *_MEMORY):
            yield Problem((*path, "preempt"), unknown("kind of preemption", job_class.preempt, _MEMORY))
        if not isinstance(job_class.service, Delay):
            yield Problem((*path, "service"), "expected a Delay")
        if not _routes(job_class):
            yield Problem((*path, "next"), "the network is closed, so jobs must go somewhere")
        for target in _routes(job_class):
            if target not in places:
                yield Problem((*path, "next"), unknown("center or center_class", target, places))


def _value_problems(net: Net, centers: Mapping[str, Center]) -> Iterator[Problem]:
    if not any(net.initial.values()):
        yield Problem(("centers",), 'the network has no jobs; give a center or a class some "jobs"')
    for name, center in centers.items():
        if center.servers != "infinite" and net.bind(center.servers) == Number(0.0):
            yield Problem(("centers", name, "servers"), "must be 1 or more")
        for path, job_class in _stations(name, center).values():
            try:
                shares = [net.bind(share) for share in _routes(job_class).values()]
            except SpnlabError as error:
                yield Problem((*path, "next"), str(error))
                continue
            known = [float(share.value) for share in shares if isinstance(share, Number)]
            if len(known) == len(shares) and not math.isclose(sum(known), 1, abs_tol=_SUM_TOLERANCE):
                yield Problem((*path, "next"), f"the probabilities add up to {sum(known):.9g}, not to 1")


def _at_source(problem: Problem, origins: Mapping[Path, Path]) -> Problem:
    """A fault of the net, as a fault of the center that it comes from."""
    if (origin := origins.get(problem.path[:2])) is None:
        return problem
    key = "jobs" if problem.path[0] == "places" else str(problem.path[2])
    if key in ("servers", "guard"):
        return Problem((*origin[:2], "servers"), problem.message)
    return Problem((*origin, {"delay": "service", "outcomes": "next"}.get(key, key)), problem.message)


def _in_places(measure: Any, members: Mapping[str, Collection[str]]) -> Any:
    """A measure, as an object or as in a file, whose passage names the places of centers and follows all jobs."""
    jobs = [place for places in members.values() for place in places]

    def places_of(through: Any) -> list[Any]:
        # What is no center's name stays, for the net to check.
        parts = through if isinstance(through, list | tuple) else [through]
        groups = [members.get(part, [part]) if isinstance(part, str) else [part] for part in parts]
        return [place for group in groups for place in group]

    if isinstance(measure, Passage):
        return replace(measure, through=places_of(measure.through), jobs=measure.jobs or jobs)
    if isinstance(measure, Mapping) and isinstance(ends := measure.get("passage"), Mapping):
        ends = {**ends, "jobs": ends.get("jobs") or jobs}
        if ends.get("through") is not None:
            ends["through"] = places_of(ends["through"])
        return {**measure, "passage": ends}
    return measure


def queueing_network(
    centers: Mapping[str, Center],
    measures: Mapping[str, Measure | Mapping[str, Any]] | None = None,
    params: Mapping[str, Value] | None = None,
    name: str = "network",
) -> Net:
    """The net of a closed network of queues. Its passages follow jobs, and may go `through` whole centers.

    Args:
        centers: The service centers by name, each with its classes of jobs.
        measures: As for a Net.
        params: As for a Net.
        name: The net's.
    """
    if found := list(_structure_problems(centers)):
        raise NetError(found)
    places: dict[str, Value] = {}
    transitions = {}
    members = {}
    origins: dict[Path, Path] = {}  # Where each node of the net stands in a network's file.
    for key, center in centers.items():
        members[key] = _stations(key, center)
        for place, (path, job_class) in members[key].items():
            places[place] = job_class.jobs
            origins["places", place] = path
        for label, path, transition in _transitions(key, center):
            transitions[label] = transition
            origins["transitions", label] = path
            if transition.delay is None:
                places |= dict.fromkeys(transition.outputs, 0)  # The counts of jobs in service.
    try:
        net = Net(places, transitions, {}, {} if params is None else params, name)
    except NetError as error:
        raise NetError(_at_source(problem, origins) for problem in error.problems) from None
    if not isinstance(measures, Mapping | None):
        raise NetError([Problem(("measures",), "expected a mapping from names")])
    asked = {str(key): _in_places(measure, members) for key, measure in (measures or {}).items()}
    net = net.with_measures(**asked)
    if found := list(_value_problems(net, centers)):
        raise NetError(found)
    return net


def service_time(family: str, mean: Value) -> Delay:
    """A delay of the shipped networks. Those with a free spread take it from the parameter `cv`."""
    forms: dict[str, dict[str, Value]] = {
        "exponential": {"mean": mean},
        "deterministic": {"value": mean},
        "lognormal": {"mean": mean, "cv": "cv"},
        "gamma": {"mean": mean, "cv": "cv"},
    }
    if family not in list(forms):
        raise SpnlabError(unknown("service", family, forms))
    return Delay(family, **forms[family])
