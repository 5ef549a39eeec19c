"""Two queues in series, with Garvels' rates. A job that meets a full queue is lost."""

from spnlab.net import Delay, Net, Probability, Reach, Transition


def build(capacity: int = 16) -> Net:
    return Net(
        name="tandem",
        params={"capacity": capacity},
        places={"First": 0, "Second": 1},
        transitions={
            "arrive": Transition(
                outputs="First", guard="First < capacity", delay=Delay("exponential", rate=3)
            ),
            "forward": Transition(
                "First", {"Second": "1 if Second < capacity else 0"}, delay=Delay("exponential", rate=2)
            ),
            "leave": Transition("Second", delay=Delay("exponential", rate=6)),
        },
        measures={
            "full": Probability("Second >= capacity"),
            "overflow_first": Reach("Second >= capacity", before="Second == 0"),
        },
    )
