"""Example 3 of Shedler and Southard (1982): the processor (center 1) and the disk of a database system.

The paper gives the routing of its Figure 3 but no numbers, so these are the project's own.
"""

from spnlab.models.queueing import Center, JobClass, queueing_network, service_time
from spnlab.net import Net, Passage

_TO_DISK = {"center1_class3": "1 - psi1", "center2": "psi1"}
_TO_END = {"center1_class2": "1 - psi2", "center1_class7": "psi2"}


def build(
    jobs: int = 2,
    service: str = "exponential",
    cv: float = 0.5,
    psi1: float = 0.25,
    psi2: float = 0.25,
    preempt: str | None = "repeat",
) -> Net:
    """Class 7 has the lowest priority and is preempted. The passage runs from leaving it to entering it again."""
    classes = {
        "class2": JobClass(service_time(service, 0.4), _TO_DISK),
        "class3": JobClass(service_time(service, 0.3), _TO_END),
        "class4": JobClass(service_time(service, 0.2), _TO_DISK),
        "class5": JobClass(service_time(service, 0.2), _TO_END),
        "class6": JobClass(service_time(service, 0.5), "center1_class4"),
        "class7": JobClass(service_time(service, 2), "center1_class6", jobs="jobs", preempt=preempt),
    }
    return queueing_network(
        {"center1": Center(classes), "center2": Center(JobClass(service_time(service, 3), "center1_class5"))},
        {"passage_time": Passage(through=[*(f"center1_class{k}" for k in range(2, 7)), "center2"])},
        {"jobs": jobs, "cv": cv, "psi1": psi1, "psi2": psi2},
        "database_scheduler",
    )
