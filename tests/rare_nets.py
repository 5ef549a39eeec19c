"""Rare events for which the tokens in one place are a poor guide."""

from spnlab import Delay, Net, Probability, Reach, Transition


def exponential(rate):
    return Delay("exponential", rate=rate)


def queue_of(transitions, places, capacity, **measures):
    return Net(
        {"Queue": 0, **places},
        transitions,
        {"full": Probability("Queue >= capacity"), **measures},
        {"capacity": capacity},
    )


def arrivals(rate):
    return Transition(outputs="Queue", guard="Queue < capacity", delay=exponential(rate))


def bursty(service=None, sources=8, capacity=60):
    """Sources that turn on and off, and overload the server only when most of them are on."""
    transitions = {
        "wake": Transition("Off", "On", delay=exponential(0.02), servers="infinite"),
        "sleep": Transition("On", "Off", delay=exponential(0.2), servers="infinite"),
        "arrive": arrivals("0.35 * On"),
        "serve": Transition("Queue", delay=service or exponential(1)),
    }
    return queue_of(transitions, {"Off": sources, "On": 0}, capacity)


def breakdown(repair=None, capacity=100):
    """A fast server whose queue overflows during a repair."""
    transitions = {
        "arrive": arrivals(1),
        "serve": Transition("Queue", guard="Up", delay=exponential(4)),
        "fail": Transition("Up", "Down", delay=exponential(0.002)),
        "repair": Transition("Down", "Up", delay=repair or exponential(0.2)),
    }
    soon = Reach("Queue >= capacity", within=500)
    return queue_of(transitions, {"Up": 1, "Down": 0}, capacity, soon=soon)


def fed(rates=(2, 3, 5), capacity=20):
    """The last of several queues in series, fed by slower ones."""
    names = [f"Stage{k}" for k in range(1, len(rates))] + ["Queue"]
    transitions = {"arrive": Transition(outputs=names[0], guard="Stage1 < capacity", delay=exponential(1))}
    for name, following, rate in zip(names, [*names[1:], None], rates, strict=True):
        onward = {following: f"{following} < capacity"} if following else {}
        transitions[f"leave_{name}"] = Transition(name, onward, delay=exponential(rate))
    return queue_of(transitions, dict.fromkeys(names[:-1], 0), capacity)


def single_server(service, rate=0.5, capacity=30):
    return queue_of({"arrive": arrivals(rate), "serve": Transition("Queue", delay=service)}, {}, capacity)


def wear(stages=16, within=2):
    """Many stages in a short time: it matters when a path gets to a stage."""
    step = Transition(outputs="Worn", guard=f"Worn < {stages}", delay=exponential(1))
    return Net({"Worn": 0}, {"step": step}, {"broken": Reach(f"Worn >= {stages}", within=within)})
