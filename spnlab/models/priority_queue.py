"""Example 11 of Shedler and Southard (1982). The paper gives no numbers, so these are the project's own."""

from spnlab.models import whole_number
from spnlab.models.queueing import Center, JobClass, queueing_network, service_time
from spnlab.net import Net, Passage

_PASSAGES = {1: ["center2"], 2: ["center1", "center2_class1"]}


def build(jobs: int = 2, service: str = "exponential", cv: float = 0.5, passage: int = 1) -> Net:
    """A job visits center 1, then center 2 as class 1, and again as class 2, which has priority.

    `passage` picks one of the paper's two: the stay at center 2, or all but the service as class 2.
    """
    classes = {
        "class2": JobClass(service_time(service, 0.25), "center1"),
        "class1": JobClass(service_time(service, 0.5), "center2_class2"),
    }
    return queueing_network(
        {
            "center1": Center(JobClass(service_time(service, 2), "center2_class1", jobs="jobs")),
            "center2": Center(classes),
        },
        {"passage_time": Passage(through=_PASSAGES[whole_number("passage", passage, 1, 2)])},
        {"jobs": jobs, "cv": cv},
        "priority_queue",
    )
