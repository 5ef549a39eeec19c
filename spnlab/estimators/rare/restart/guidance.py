"""The choice of an importance function."""

from collections.abc import Sequence
from functools import partial

from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.native.struct import Floats
from spnlab.errors import SpnlabError, unknown
from spnlab.estimators.rare.restart.learned.guide import Guide, Question, learn
from spnlab.estimators.rare.restart.options import RestartOptions
from spnlab.estimators.rare.restart.structure import goal_of, nearness
from spnlab.net import Net
from spnlab.net.expression import Expr, names
from spnlab.net.expression.syntax import unparse
from spnlab.simulation.drivers.averages import Averages, begin, run_averages
from spnlab.simulation.rounds import Runner, Standing

_AVERAGING = 200_000  # firings from which a reduced model takes its rates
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


def choose_guide(runner: Runner, net: Net, question: Question, options: RestartOptions) -> Guide:
    """The user's importance; else a learned one, which is ours; else that of Kelling's section 3."""
    if options.importance is not None:
        expr = net.bind(options.importance)
        if strangers := sorted(names(expr) - set(net.places)):
            raise SpnlabError(
                f"importance: {unknown('place or parameter', strangers[0], [*net.places, *net.params])}"
            )
        return Guide(str(options.importance), expr, goal_of(net, expr, question.target))
    if options.learn:
        pilot = partial(_averages, runner, net)
        if guide := runner.aside(lambda: learn(net, question, pilot) or _derived(net, question)):
            return guide
    return _derived(net, question)


def _derived(net: Net, question: Question) -> Guide:
    expr, goal = nearness(net, question.target)
    text = unparse(expr)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT - 3]}..."
    return Guide(text, expr, goal)
