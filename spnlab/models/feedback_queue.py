"""Example 1 of Shedler and Southard (1982). The paper gives no numbers, so these are the project's own."""

from spnlab.models.queueing import Center, JobClass, queueing_network, service_time
from spnlab.net import Net, Passage


def build(jobs: int = 2, service: str = "exponential", cv: float = 0.5, feedback: float = 0.75) -> Net:
    """The passage is a job's stay at center 1, to whose queue it returns with the probability `feedback`."""
    routes = {"center1": "feedback", "center2": "1 - feedback"}
    return queueing_network(
        {
            "center1": Center(JobClass(service_time(service, 1), routes)),
            "center2": Center(JobClass(service_time(service, 2), "center1", jobs="jobs")),
        },
        {"passage_time": Passage(through="center1")},
        {"jobs": jobs, "cv": cv, "feedback": feedback},
        "feedback_queue",
    )
