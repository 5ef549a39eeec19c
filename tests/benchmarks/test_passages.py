"""What following passages and cutting cycles cost, by the size of the net and on two cores."""

import pytest

import spnlab
from spnlab import Mean, Passage
from tests.benchmarks.test_kernel import ATM_LENGTH, FIRINGS, speed_of
from tests.passage_nets import polling

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

ATM = spnlab.model("atm").with_measures(stay=Passage(through="Buffer"))
RING = spnlab.model("token_ring", ports=8)
SCHEDULER = spnlab.model("database_scheduler", jobs=4).with_measures(at_disk=Mean("center2"))
CASES = {
    "batch_means-atm": ("batch_means", ATM, "stay", "length", ATM_LENGTH),
    "cycles-atm": ("cycles", ATM, "stay", "length", ATM_LENGTH),
    "batch_means-ring": ("batch_means", RING, "access_time", "throughput", None),
    "cycles": ("cycles", RING, "access_time", "throughput", None),
    "blocks": ("blocks", RING, "access_time", "throughput", None),
    "labeled_jobs": ("labeled_jobs", SCHEDULER, "passage_time", "at_disk", None),
    "marked_job": ("marked_job", SCHEDULER, "passage_time", "at_disk", None),
}


@pytest.mark.parametrize("case", CASES)
def test_passages_beside_crude_simulation(speed_ratio, case):
    estimator, net, passage, average, truth = CASES[case]
    assert (
        speed_ratio(
            speed_of(net, average, truth, firings=FIRINGS // 2),
            speed_of(net, passage, None, estimator, firings=FIRINGS // 2),
        )
        <= 1.5
    )


@pytest.mark.parametrize("estimator", ["batch_means", "cycles", "blocks"])
def test_a_ring_of_256_ports_beside_one_of_8(speed_ratio, estimator):
    """The token takes as long to go round both, or the larger would hardly ever regenerate."""

    def ring(ports):
        net, truth = spnlab.model("token_ring", ports=ports, hop=0.8 / ports), polling(ports, 0.8 / ports)[0]
        return speed_of(net, "access_time", truth, estimator)

    assert speed_ratio(ring(8), ring(256)) <= 3


@pytest.mark.parametrize("case", ["cycles", "blocks", "labeled_jobs", "marked_job"])
def test_two_cores_beside_one(speed_ratio, case):
    estimator, net, passage, *_ = CASES[case]
    two, one = (speed_of(net, passage, None, estimator, workers, FIRINGS) for workers in (2, 1))
    assert speed_ratio(two, one) >= 1.8
