"""The nets of the four papers, and the tandem queue. A function with the name of a net gives its truths."""

from functools import cache
from math import comb, e

import numpy as np

from tests.suite.chains import (
    Chain,
    OneClock,
    exponential,
    fixed,
    lognormal,
    moments,
    reach_before,
    sum_until,
    time_until,
)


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


def priority_queue4():
    return priority_passage(4)


def feedback_queue2():
    return feedback_passage(2)


def scheduler_passage(jobs):
    """A state is the sorted classes of the jobs, and the class in service at center 1."""
    disk = 8
    means = {2: 0.4, 3: 0.3, 4: 0.2, 5: 0.2, 6: 0.5, 7: 2, disk: 3}
    to_disk, to_end = {3: 0.75, disk: 0.25}, {2: 0.75, 7: 0.25}
    routes = {2: to_disk, 3: to_end, 4: to_disk, 5: to_end, 6: {4: 1}, 7: {6: 1}, disk: {5: 1}}

    def moves(state):
        classes, serving = state
        for done in {serving, disk} & set(classes):
            for target, chance in routes[done].items():
                after = sorted([*classes, target])
                after.remove(done)
                goes_on = done == disk and serving < 7
                yield chance / means[done], (tuple(after), serving if goes_on else after[0])

    chain = Chain(((7,) * jobs, 7), moves)
    under_way = chain.mean(lambda state: jobs - state[0].count(7))
    return {"passage_time": under_way / chain.mean(lambda state: (state[1] == 7) / means[7])}


def database_scheduler():
    return scheduler_passage(2)


def database_scheduler4():
    return scheduler_passage(4)


def single_buffer_polling(ports):
    """The closed form for constant transmission times (Mack, Murphy and Webb 1957; Takagi 1985)."""
    rate, walk = 1 / (2 * ports), 0.1 * ports
    weights = [comb(ports, n) * np.expm1(rate * (walk + np.arange(n))).prod() for n in range(ports + 1)]
    sent = np.average(range(ports + 1), weights=weights)
    return {"access_time": ports - 1 - 1 / rate + ports * walk / sent, "throughput": sent / (walk + sent)}


def token_ring2():
    return single_buffer_polling(2)


def token_ring8():
    return single_buffer_polling(8)


def token_ring_exponential():
    return ring(4, 8, exponential(1))


def atm26():
    return {"full": atm_switch().mean(lambda state: state[0] >= 26)}


def atm50():
    return {"full": atm_switch().mean(lambda state: state[0] >= 50)}


def tandem16():
    full = Chain((0, 1), tandem_moves(16)).mean(lambda state: state[1] == 16)
    return {"full": full, "overflow_first": overflow_first(16)}


def token_bus():
    def moves(frames):
        return [(0.8 * (frames < 5), frames + 1), (1, frames - 1)]

    return time_until("service_time", 1, moves, lambda frames: frames == 0)


def timeout():
    return moments("completion", e - 1, 2 * e**2 - 4 * e)


def machine_repairman():
    """Nothing races a set-up, so only its mean and variance count, and 25 Erlang phases have the same."""

    def moves(state):
        if state == "start":
            return [(2 * 0.5, (2, 1))]
        working, phase = state
        if phase:
            return [(25 / 0.5, (working, (phase + 1) % 26))]
        # The spare is set up after a failure, and a repaired machine if one is missing.
        return [(0.5 * min(working, 2), (working - 1, 0)), (1, (working + 1, int(working < 2)))]

    truths = time_until("recurrence", "start", moves, lambda state: state == (3, 0))
    return truths | {"all_well": 1 / truths["recurrence"]}
