"""The choice of an importance function."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.native.struct import Floats
from spnlab.errors import SpnlabError, unknown
from spnlab.estimators.rare.reduction import Pilot
from spnlab.estimators.rare.restart.learned.guide import Guide, Question, learn
from spnlab.estimators.rare.restart.options import RestartOptions
from spnlab.estimators.rare.restart.structure import goal_of, nearness
from spnlab.net import Net
from spnlab.net.expression import Expr, names
from spnlab.net.expression.syntax import unparse
from spnlab.simulation.clockwork import clockwork_of, forgets_its_start, with_tokens
from spnlab.simulation.drivers.averages import Averages, begin, run_averages
from spnlab.simulation.rounds import Runner, Standing

_AVERAGING = 200_000  # firings from which a reduced model takes its rates
_SLOW_PERIOD = 1000  # firings
_CALM_MARKINGS = 8  # of a phase, by which it is judged
_LONGEST_TEXT = 200  # of an importance function in the result


def _averages(runner: Runner, net: Net, expressions: Sequence[Expr]) -> tuple[Floats, Floats]:
    """The time averages of the expressions, and the throughputs, from a short run."""
    compiled = compile_net(net, [("an enabling condition", expr) for expr in expressions])
    state = new_state(compiled.tables, runner.randoms(1)[0], runner.room)
    sums = Averages(n_areas=len(expressions), areas=len(expressions), firings=len(net.transitions))
    begin(compiled.tables, state)

    def task(stream: int, events: int) -> int:
        before = state.serial
        run_averages(compiled.tables, state, sums, min(events, _AVERAGING - before))
        raise_fault(compiled, state.fault, state.marking)
        return state.serial - before

    memory = [*state.memory(), sums.words]
    runner.run("averages", compiled, memory, task, lambda: Standing(state.serial == _AVERAGING), streams=1)
    return sums.areas / (sums.time or 1), sums.firings / (sums.time or 1)


def _nearness_in_phase(guide: Guide, phase: Mapping[str, int]) -> float:
    """How much of the event lies ahead of the markings with these tokens that are nearest to the start."""
    found = -math.inf
    for part in guide.parts:
        graph, cells = part.chain.graph, list(part.chain.graph.net.places)
        if phase.keys() <= set(cells):
            same = [graph.tokens(cells.index(place))[part.chain.states] == n for place, n in phase.items()]
            if (own := part.outlook.ahead[np.all(same, axis=0), 0][:_CALM_MARKINGS]).size:
                found = max(found, float(own.mean()))
    return found


def _for_slow_periods(net: Net, question: Question, pilot: Pilot, guide: Guide) -> tuple[Net, Guide]:
    """A threshold between night and day would make each retrial last all day. So the importance is that of the phase
    nearest to the event, at all times. If it may, the net starts there too, so that the pilot sets few retrials."""
    clockwork, held, start = clockwork_of(net), dict[str, int](), dict[str, int]()
    periodic = [course for course in clockwork.courses if course.period and len(course.markings) > 1]
    firing_rate = pilot([])[1].sum() if periodic else 0.0
    for course in periodic:
        if course.period * firing_rate > _SLOW_PERIOD:
            held |= (worst := max(course.markings, key=partial(_nearness_in_phase, guide)))
            if course.can_start_anywhere and clockwork.only_sets_the_pace(course):
                start |= worst
    if not held:
        return net, guide
    net = with_tokens(net, start) if start and forgets_its_start(net) else net
    return net, learn(net, question, pilot, held) or _derived(net, question)


def choose_guide(runner: Runner, net: Net, question: Question, options: RestartOptions) -> tuple[Net, Guide]:
    """The net to run, and the user's importance; else a learned one, which is ours; else Kelling's (section 3)."""
    if options.importance is not None:
        expr = net.bind(options.importance)
        if strangers := sorted(names(expr) - set(net.places)):
            raise SpnlabError(
                f"importance: {unknown('place or parameter', strangers[0], [*net.places, *net.params])}"
            )
        return net, Guide(str(options.importance), expr, goal_of(net, expr, question.target))
    if options.learn:
        pilot = partial(_averages, runner, net)
        if guide := runner.aside(lambda: learn(net, question, pilot) or _derived(net, question)):
            if question.taboo is not None or not guide.parts or not clockwork_of(net).courses:
                return net, guide
            return runner.aside(lambda: _for_slow_periods(net, question, pilot, guide)) or (net, guide)
    return net, _derived(net, question)


def _derived(net: Net, question: Question) -> Guide:
    expr, goal = nearness(net, question.target)
    text = unparse(expr)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT - 3]}..."
    return Guide(text, expr, goal)
