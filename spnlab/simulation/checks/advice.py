"""What to do about a result that has not converged. Only what can work on its net is recommended."""

import math
from collections.abc import Sequence

from spnlab.answers.dataset import Row
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.structure import Doubt
from spnlab.simulation.rare_events import BIASING, SPLITTING, rare_event_method

_AFFORDABLE = 1e11  # firings: about an hour
_WIDEST_WORTH_ASKING = 0.45  # a relative half-width
_QUICK = 1e9  # firings: a minute or so


def _wants_biasing(subject: CheckedRun, doubt: Doubt | None, events: int) -> bool:
    """Whether the trouble is a rare choice, which neither splitting nor a somewhat longer run makes common."""
    if doubt is None or (subject.splits and math.isfinite(doubt.growth)):
        return True
    return doubt.is_in_interval and doubt.growth * events > _QUICK


def ways_out(
    subject: CheckedRun, name: str, row: Row, doubt: Doubt | None, events: int, is_solved: bool
) -> list[str]:
    """Settings to try, after a run of so many `events`. Without a `doubt`, the measure has never varied."""
    from spnlab.exact.analysis import obstacle

    net = subject.net
    may_be_solved = not obstacle(net, name)
    if is_solved or (may_be_solved and subject.state_space.suits_exact()):
        return ["estimator=exact"]
    method = rare_event_method(net, name)
    if method == BIASING and not subject.biases and _wants_biasing(subject, doubt, events):
        return [f"estimator={BIASING.estimator}"]
    if doubt is None:
        if method == SPLITTING and not subject.splits:
            return [f"estimator={SPLITTING.estimator}"]
    elif doubt.growth > 1 and (needed := doubt.growth * events) <= _AFFORDABLE:
        return [f"stop.max_events=1e{math.ceil(math.log10(max(needed, 1)))}"]
    elif doubt.is_in_interval and row.estimate:
        share = max(row.estimate - row.lower, row.upper - row.estimate) / abs(row.estimate)
        if share <= _WIDEST_WORTH_ASKING:
            return [f"stop.precision={2 * share:.1g}"]
    if may_be_solved and not any(transition.is_general for transition in net.transitions.values()):
        return ["estimator=exact, if the net has or can be bounded to a few million markings"]
    return []


def advised(reason: str, ways: Sequence[str]) -> str:
    return f"{reason}; use {' or '.join(ways)}" if ways else reason
