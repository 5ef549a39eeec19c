"""What to do about a result that has not converged. Only what can work on its net is recommended."""

import math

from spnlab.answers.answer import Answer
from spnlab.answers.notes import Doubt, Note, Remark
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.rare_events import BIASING, SPLITTING, rare_event_method

_AFFORDABLE = 1e11  # firings: about an hour
_WIDEST_WORTH_ASKING = 0.45  # a relative half-width
_IN_THE_INTERVAL = (Doubt.RARE_SOURCE, Doubt.MISSED, Doubt.OUTLASTS)  # it has been widened for these
_QUICK = 1e9  # firings: a minute or so


def _wants_biasing(checked: CheckedRun, doubt: Note | None, events: int) -> bool:
    """Whether the trouble is a rare choice, which neither splitting nor a somewhat longer run makes common."""
    if doubt is None or (checked.splits and math.isfinite(doubt.growth or 1)):
        return True
    return doubt.kind in _IN_THE_INTERVAL and (doubt.growth or 1) * events > _QUICK


def _ways_out(
    checked: CheckedRun, name: str, row: Answer, doubt: Note | None, events: int, is_solved: bool
) -> list[str]:
    """Settings to try, after a run of so many `events`. Without a `doubt`, the measure has never varied."""
    from spnlab.exact.analysis import obstacle

    net = checked.net
    may_be_solved = not obstacle(net, name)
    if is_solved or (may_be_solved and checked.state_space.suits_exact()):
        return ["estimator=exact"]
    method = rare_event_method(net, name)
    if method == BIASING and not checked.biases and _wants_biasing(checked, doubt, events):
        return [f"estimator={BIASING.estimator}"]
    if doubt is None:
        if method == SPLITTING and not checked.splits:
            return [f"estimator={SPLITTING.estimator}"]
    elif (doubt.growth or 1) > 1 and (needed := (doubt.growth or 1) * events) <= _AFFORDABLE:
        return [f"stop.max_events=1e{math.ceil(math.log10(max(needed, 1)))}"]
    elif doubt.kind in _IN_THE_INTERVAL and row.estimate:
        share = row.longer_side / abs(row.estimate)
        if share <= _WIDEST_WORTH_ASKING:
            return [f"stop.precision={2 * share:.1g}"]
    if may_be_solved and not any(transition.is_general for transition in net.transitions.values()):
        return ["estimator=exact, if the net has or can be bounded to a few million markings"]
    return []


def advised(
    run: CheckedRun, name: str, answer: Answer, doubt: Note | None, events: int, is_solved: bool
) -> Answer:
    ways = " or ".join(_ways_out(run, name, answer, doubt, events, is_solved))
    return answer._replace(notes=(*answer.notes, Note(Remark.ADVICE, {"settings": ways}))) if ways else answer
