"""A formula's interval carries all that the intervals of its measures say."""

import pytest

import spnlab
from spnlab import FirstPassage, Formula, Mean, Probability, Stop
from tests.passage_nets import queue

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")


def sides(result, label):
    row = result.sel(measure=label)
    return (row.estimate - row.lower).item(), (row.upper - row.estimate).item()


@pytest.mark.parametrize(("estimator", "at"), [("batch_means", None), ("cycles", None), ("replications", 5)])
def test_an_unseen_event_widens_a_formula_on_the_side_to_which_it_would_move_it(estimator, at):
    formulas = {"cost": Formula("1 + 10 * full"), "gain": Formula("1 - 10 * full")}
    net = queue(full=Probability("Buffer > 60", at=at), **formulas)
    result = spnlab.estimate(net, estimator, stop=Stop(max_events=100_000), check_exact=False)
    _, unseen = sides(result, "full")
    assert 0 < unseen < 0.1
    assert sides(result, "cost") == pytest.approx((0, 10 * unseen))
    assert sides(result, "gain") == pytest.approx((10 * unseen, 0))


def test_a_formula_of_separate_answers_has_their_errors_and_their_doubts():
    """The formula's interval is narrow, but the budget is too small for the mean that it rests on."""
    net = queue(length=Mean("Buffer"), first=FirstPassage("Buffer"), f=Formula("1000 * first - 3 * length"))
    result = spnlab.solve(net, stop=Stop(0.001, max_events=100_000), max_markings=100)
    assert result.chosen.values[:2].tolist() == ["batch_means", "exact"]
    assert sides(result, "f") == pytest.approx([3 * max(sides(result, "length"))] * 2)
    assert result.converged.values.tolist() == [False, True, False]
