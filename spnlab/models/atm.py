"""The ATM switch of Kelling (1996), section 3: an MMPP/D/1 queue.

The paper gives no rates. These are calibrated to the probabilities of its Table 1.
"""

from spnlab.net import Delay, Mean, Net, Probability, Transition


def build(capacity: int = 50, level: int = 50) -> Net:
    def arrivals(phase: str, rate: float) -> Transition:
        delay = Delay("exponential", rate=rate)
        return Transition(phase, [phase, "Buffer"], inhibitors={"Buffer": "capacity"}, delay=delay)

    return Net(
        name="atm",
        params={"capacity": capacity, "level": level},
        places={"High": 0, "Low": 1, "Buffer": 0},
        transitions={
            "calm": Transition("High", "Low", delay=Delay("exponential", rate=0.4)),
            "burst": Transition("Low", "High", delay=Delay("exponential", rate=0.00954)),
            "arrive_high": arrivals("High", 1.25),
            "arrive_low": arrivals("Low", 0.7117),
            "serve": Transition("Buffer", delay=Delay("deterministic", value=1)),
        },
        measures={"full": Probability("Buffer >= level"), "length": Mean("Buffer")},
    )
