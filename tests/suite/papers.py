"""The nets of the four papers, and the tandem queue. A function with the name of a net gives its truths."""

from functools import cache

from tests.suite.chains import Chain, OneClock, fixed, lognormal, reach_before, sum_until


@cache
def atm_switch():
    def moves(state):
        cells, high = state
        yield 0.4 if high else 0.00954, (cells, not high)
        yield (1.25 if high else 0.7117) * (cells < 50), (cells + 1, high)

    return OneClock(
        (0, False),
        moves,
        lambda state: "serve" if state[0] else None,
        lambda state: (state[0] - 1, state[1]),
        {"serve": fixed(1)},
    )


def atm():
    return {"length": atm_switch().mean(lambda state: state[0])}


def tandem_moves(capacity):
    def moves(state):
        first, second = state
        yield 3 * (first < capacity), (first + 1, second)
        yield 2 * (first > 0), (first - 1, min(second + 1, capacity))
        yield 6 * (second > 0), (first, second - 1)

    return moves


def overflow_first(capacity):
    return reach_before((0, 1), tandem_moves(capacity), lambda s: s[1] == capacity, lambda s: s[1] == 0)


def tandem3():
    return {"overflow_first": overflow_first(3)}


def tandem12():
    return {"overflow_first": overflow_first(12)}


def token_bus_loaded():
    def moves(frames):
        return [(0.98 * (frames < 20), frames + 1), (1, frames - 1)]

    return {"busy": sum_until(1, moves, lambda frames: frames == 0)}


def ring(ports, mean_interarrival, transmission):
    """The mean access time, by Little's law, and the share of time spent sending.

    A state tells which ports have a packet, counted from the one that the token is at or on its way to.
    """

    def moves(state):
        packets, phase = state
        for port, has_packet in enumerate(packets):
            yield (not has_packet) / mean_interarrival, ((*packets[:port], True, *packets[port + 1 :]), phase)

    def fire(state):
        packets, phase = state
        return (packets, "send") if phase == "hop" and packets[0] else ((*packets[1:], False), "hop")

    delays = {"hop": fixed(0.1), "send": transmission}
    process = OneClock(((False,) * ports, "hop"), moves, lambda state: state[1], fire, delays)
    packets, sending = process.mean(lambda s: sum(s[0])), process.mean(lambda s: s[1] == "send")
    return {"access_time": (packets - sending) * mean_interarrival / (ports - packets), "throughput": sending}


def token_ring():
    return {"access_time": ring(4, 8, fixed(1))["access_time"]}


def token_ring_loaded():
    return {"access_time": ring(4, 2, fixed(1))["access_time"]}


def token_ring_lognormal():
    return {"access_time": ring(4, 8, lognormal(1, 2))["access_time"]}


def feedback_passage(jobs):
    chain = Chain(0, lambda here: [(0.5 * (here < jobs), here + 1), (0.25 * (here > 0), here - 1)])
    return {"passage_time": chain.mean(float) / chain.mean(lambda here: 0.25 * (here > 0))}


def feedback_queue():
    return feedback_passage(5)


def priority_passage(jobs):
    """A job that ends its service as class 1 goes on at once as class 2, so center 2 serves in two stages."""

    def moves(state):
        here, second_stage = state
        yield 0.5 * (here < jobs), (here + 1, second_stage)
        yield (4, (here - 1, False)) if second_stage else (2 * (here > 0), (here, True))

    chain = Chain((0, False), moves)
    return {"passage_time": chain.mean(lambda state: state[0]) / chain.mean(lambda state: 4 * state[1])}


def priority_queue():
    return priority_passage(2)
