"""Networks of queues, production lines and projects. A function with the name of a net gives its truths."""

import numpy as np
from scipy import integrate

from tests.suite.chains import Chain


def mean_value_analysis(jobs, demands, thinking=0):
    """The throughput of a closed network with a product form, and the mean number at each station."""
    lengths = np.zeros(len(demands))
    for population in range(1, jobs + 1):
        stays = np.array(demands) * (1 + lengths)
        throughput = population / (thinking + stays.sum())
        lengths = throughput * stays
    return throughput, lengths


def web_ps():
    throughput, _ = mean_value_analysis(50, [0.15, 0.1], thinking=10)
    return {"X": throughput, "R": 50 / throughput - 10}


def central_server():
    throughput, lengths = mean_value_analysis(6, [1, 0.6 * 1.5, 0.3 * 4])
    return {"cpu_rate": throughput, "at_slow_disk": lengths[2]}


def jackson():
    flow = 1 / (1 - 0.25)
    jobs = sum(flow / (rate - flow) for rate in (2, 3))
    return {"jobs": jobs, "stay": jobs / 1}


def fork_join():
    """Nelson and Tantawi (1988): the mean response of two parallel M/M/1 queues."""
    load = 0.5
    return {"response": (12 - load) / 8 / (1 - load)}


def polling():
    load, walk, queues = 0.6, 4 * 0.5, 4
    wait = (load + walk * (1 - load / queues)) / (2 * (1 - load))
    return {"L": load * (wait + 1)}


def conwip_det():
    """The slowest station never rests, and no job waits at another."""
    return {"X": 1 / 3.3, "wip_b": 4 - (2.1 + 2.7) / 3.3}


def philosophers():
    """The chain is reversible. One of five eats in five ways, and two who are no neighbours in five."""
    ratio = 0.5
    return {"eating": (5 * ratio + 2 * 5 * ratio**2) / (1 + 5 * ratio + 5 * ratio**2)}


def project():
    """A triangular design, and then the longer of a uniform and an exponential task."""

    def unfinished(time):
        return 1 - np.clip((time - 2) / 4, 0, 1) * (1 - np.exp(-time / 3))

    return {"duration": (1 + 2 + 6) / 3 + integrate.quad(unfinished, 0, 150, points=[2, 6])[0]}


def moved(state, take=(), give=()):
    return tuple(tokens - (place in take) + (place in give) for place, tokens in enumerate(state))


def blocking_line(stations, room):
    def moves(state):
        yield 0.9 * (state[0] < room), moved(state, give=[0])
        for i in range(stations - 1):
            yield state[i] > 0 and state[i + 1] < room, moved(state, [i], [i + 1])
        yield state[-1] > 0, moved(state, [stations - 1])

    chain = Chain((0,) * stations, moves)
    wip, rate = chain.mean(sum), chain.mean(lambda state: state[-1] > 0)
    return {"wip": wip, "rate": rate, "cycle_time": wip / rate}


def line():
    return blocking_line(3, 4)


def line4():
    return blocking_line(4, 4)


def kanban1():
    """Cell c has its free cards in place 4c, followed by its machine, its rework and its output."""
    transitions = [
        (1, [0], [1]),
        (0.4, [3, 4, 8], [0, 5, 9]),
        (0.5, [7, 11, 12], [4, 8, 13]),
        (0.9, [15], [12]),
    ]
    for cell, rate in enumerate([1.2, 1.4, 1.3, 1.1]):
        machine, rework, output = ([4 * cell + k] for k in (1, 2, 3))
        transitions += [(0.3 * rate, machine, rework), (0.7 * rate, machine, output), (0.3, rework, machine)]

    def moves(state):
        return [
            (rate, moved(state, take, give))
            for rate, take, give in transitions
            if all(state[p] for p in take)
        ]

    return {"throughput": Chain((1, 0, 0, 0) * 4, moves).mean(lambda state: state[0])}
