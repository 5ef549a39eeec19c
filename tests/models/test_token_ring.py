import pytest

import spnlab
from tests.passage_nets import polling, run


@pytest.mark.parametrize("ports", [2, 3, 5])
def test_the_ring_has_the_markings_and_the_answers_of_theory(ports):
    result = run(spnlab.model("token_ring", ports=ports), "exact")
    assert result.markings == 3 * ports * 2 ** (ports - 1)
    assert result.estimate.values == pytest.approx(polling(ports))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"ports": 1}, "ports must be a whole number from 2"),
        ({"transmission": {"mean": 1}}, "transmission: a delay is written like"),
        ({"regeneration": "empty"}, "alone, full"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(spnlab.SpnlabError, match=message):
        spnlab.model("token_ring", **params)
