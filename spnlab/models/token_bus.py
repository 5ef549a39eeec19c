"""Example 2 of Kim et al. (2003): a station of a token bus sends until its queue is empty.

It gets the token with `frames` (the paper's j) in a queue of `capacity` (K). λ and μ are `arrival_rate` and
`service_rate`. When the queue is empty the token moves on, and the net stops.
"""

from spnlab.errors import SpnlabError
from spnlab.net import Delay, FirstPassage, Net, Transition


def build(capacity: int = 5, frames: int = 1, arrival_rate: float = 0.8, service_rate: float = 1.0) -> Net:
    net = Net(
        name="token_bus",
        params={
            "capacity": capacity,
            "frames": frames,
            "arrival_rate": arrival_rate,
            "service_rate": service_rate,
        },
        places={"Queue": "frames"},
        transitions={
            "arrive": Transition(
                outputs="Queue", guard="0 < Queue < capacity", delay=Delay("exponential", rate="arrival_rate")
            ),
            "send": Transition("Queue", delay=Delay("exponential", rate="service_rate")),
        },
        measures={"service_time": FirstPassage("Queue == 0", moments=2)},
    )
    if net.values["frames"] > net.values["capacity"]:
        raise SpnlabError(f"frames must be at most the capacity, {capacity}, but is {frames}")
    return net
