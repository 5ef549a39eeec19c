"""Single queues. A function with the name of a net gives its truths."""

from math import comb, exp, factorial, log

import numpy as np
from scipy import optimize, stats

from tests.suite.chains import Chain, OneClock, curve, invert, lognormal, moments, reach_within


def pollaczek_khinchine(load, squared_cv):
    """The mean number in M/G/1."""
    return load + load**2 * (1 + squared_cv) / (2 * (1 - load))


def finite_queue(arrival_rate, service):
    """One server, where `arrival_rate` is a function of the number of jobs."""
    return OneClock(
        0,
        lambda jobs: [(arrival_rate(jobs), jobs + 1)],
        lambda jobs: "serve" if jobs else None,
        lambda jobs: jobs - 1,
        {"serve": service},
    )


def mg1k(rate, service, capacity):
    return finite_queue(lambda jobs: rate * (jobs < capacity), service)


def queue_loaded():
    return {"length": mg1k(0.97, lognormal(1, 1), 40).mean(float)}


def queue_variable():
    return {"length": mg1k(0.5, lognormal(1, 3), 40).mean(float)}


def queue_high_loaded():
    return {"high": mg1k(0.85, lognormal(1, 0.2, step=0.25), 40).mean(lambda jobs: jobs >= 28)}


def queue_high_variable():
    return {"high": mg1k(0.2, lognormal(1, 2), 80).mean(lambda jobs: jobs >= 80)}


def queue_horizons():
    queue = mg1k(0.8, lognormal(1, 2), 40)
    fine = mg1k(0.8, lognormal(1, 2, step=0.015), 40)  # The transform's integrand oscillates.
    length, served = queue.mean(float), queue.mean(lambda jobs: 0.8 * (jobs < 40))
    return {
        **curve("filling", [2, 10, 50], lambda time: invert(lambda s: fine.transform(s, float), time)),
        "cost": invert(lambda s: fine.transform(s, lambda jobs: jobs + 1.6 * (3 < jobs < 40)) / s, 50),
        "length": length,
        "served": served,
        "stay": length / served,
    }


def lognormal_queue():
    return {"L": pollaczek_khinchine(0.7, 9)}


def terminals():
    queue = finite_queue(lambda jobs: (3 - jobs) / 5, lognormal(1, 2))
    return {"response": queue.mean(float) / queue.mean(lambda jobs: (3 - jobs) / 5)}


def breakdowns():
    def moves(state):
        jobs, up = state
        yield 0.4 * (jobs < 1000), (jobs + 1, up)
        yield min(jobs, up), (jobs - 1, up)
        yield 2.5e-4 * up, (jobs, up - 1)
        yield 0.01 * (up < 2), (jobs, up + 1)

    return {"length": Chain((0, 2), moves).mean(lambda state: state[0])}


def retries():
    """Wald's identity: two attempts on average, each of mean 1."""
    return {"completion": 2}


def erlang_loss(servers, offered):
    return stats.poisson.pmf(servers, offered) / stats.poisson.cdf(servers, offered)


def mm1():
    return {"L": 4, "T": 5, "T.quantile(0.5)": 5 * log(2), "T.quantile(0.99)": 5 * log(100)}


def mm1k():
    shares = 1.1 ** np.arange(9)
    shares /= shares.sum()
    return {"length": shares @ np.arange(9), "full": shares[-1]}


def mg1_pareto():
    return {"L": pollaczek_khinchine(0.5, 1 / (2.5 * (2.5 - 2)))}


def md1_wait():
    def cdf(wait):
        return 0.6 * sum(
            (0.4 * (k - wait)) ** k / factorial(k) * exp(0.4 * (wait - k)) for k in range(int(wait) + 1)
        )

    return {
        "W": pollaczek_khinchine(0.4, 0) / 0.4 - 1,
        "W.quantile(0.5)": 0,
        "W.quantile(0.95)": optimize.brentq(lambda wait: cdf(wait) - 0.95, 0, 5),
        "W.cdf(0)": cdf(0),
    }


def dm1():
    """An arrival finds a geometric number of jobs, whose ratio is the root."""
    root = optimize.brentq(lambda x: exp(-1.5 * (1 - x)) - x, 0, 0.99)
    return {"length": 1 / 1.5 / (1 - root), "stay": 1 / (1 - root)}


def erlang_c():
    loss = erlang_loss(105, 100)
    waits, draining = loss / (1 - 100 / 105 * (1 - loss)), 105 / 5 - 20
    return {"W": waits / draining, "W.cdf(0.5)": 1 - waits * exp(-0.5 * draining)}


def erlang_a():
    def moves(calls):
        return [(5 * (calls < 150), calls + 1), (min(calls, 5) + 0.5 * max(calls - 5, 0), calls - 1)]

    waiting = Chain(0, moves).mean(lambda calls: max(calls - 5, 0))
    return {"waiting": waiting, "abandoned": 0.5 * waiting}


def trunks_lost():
    return {"lost": 10 * erlang_loss(28, 10)}


def engset():
    weights = np.array([comb(10, busy) * 0.25**busy for busy in range(5)])
    return {"all_busy": weights[-1] / weights.sum(), "busy": weights @ np.arange(5) / weights.sum()}


def reneging():
    """Barrer's formula, from the density of the wait that an arrival is offered."""
    growth = exp((1.2 - 1) * 2)
    return {"lost": 1.2 * (1 - 1.2) * 1.2 * growth / (1 - 1.2**2 * growth)}


def balking():
    """The number of jobs is Poisson."""
    return {"length": 2, "joined": 1 - exp(-2)}


def batch_arrivals():
    load, size = 0.6, 3
    return {"length": load * (size + 1) / (2 * (1 - load))}


def vacations():
    """Fuhrmann and Cooper: M/G/1, and those who come in the past part of a vacation."""
    return {"length": pollaczek_khinchine(0.5, 1 / 12) + 0.5 * 2 / 2}


def retrial():
    load, retry_rate = 0.5, 0.8
    return {"orbit": load**2 / (1 - load) * (1 + 1 / retry_rate), "busy": load}


def busy_period():
    load, second_moment = 0.5, 1 + 0.5**2
    return moments("busy", 1 / (1 - load), second_moment / (1 - load) ** 3)


def cobham():
    residual_work = (0.3 * 1 + 0.15 * 4 * 1.5) / 2
    return {"urgent_wait": residual_work / 0.7, "routine_wait": residual_work / (0.7 * 0.4)}


def preempt():
    residual_work = (0.3 * 1 + 0.2 * 4 * (1 + 1 / 3)) / 2
    return {"lo": 0.2 * (2 / 0.7 + residual_work / (0.7 * 0.3))}


def sharing():
    return {"a": 1 / (1 - 0.7), "b": 2 / (1 - 0.7)}


def mginf():
    return {"busy": 6, "over12": stats.poisson.sf(12, 6)}


def fill():
    return {"L": 1000}


def day_night():
    return {"L": (1 + 3) / 2}


def day_small():
    return {"L": 0.75 * 2 + 0.25 * 2.2}


def random_days():
    return {"L": (1 + 1.2) / 2}


def overloaded():
    return {"served": 1 / 30, "busy": 1}


def service_limit():
    length = 0.5 + 0.5**2 / (2 * (1 - 0.5))
    return {"L": length, "cost": 10 + 1000 * (length > 0.74)}


def upgrade():
    return {"L": 50 * 0.2}


def weekly_server():
    """Leaves out the settling after each change: about 10 job-seconds in a week's 1.8 million."""
    return {"L": (5 * pollaczek_khinchine(0.8, 1) + 2 * pollaczek_khinchine(0.2, 1)) / 7}


def present(time, limited_mean):
    """The mean number in Mt/G/infinity under the day's demand. `limited_mean(x)` is E min(service, x)."""
    steps = [(day + hour, rise) for day in (0, 24) for hour, rise in [(8, 18), (17, -14), (24, -4)]]
    return sum(rise * limited_mean(time - start) for start, rise in [(0, 2), *steps] if start < time)


def shifts():
    return curve("busy", [8, 9, 18, 25], lambda time: present(time, lambda x: 2 * (1 - exp(-x / 2))))


def ward():
    sigma = log(2) ** 0.5

    def limited_mean(limit):
        score = log(limit / 2) / sigma
        return 2 * stats.norm.cdf(score - sigma / 2) + limit * stats.norm.sf(score + sigma / 2)

    return {
        **curve("busy", range(2, 41, 2), lambda time: present(time, limited_mean)),
        "crowded": stats.poisson.sf(50, present(40, limited_mean)),
        "average": 2 * (8 * 2 + 9 * 20 + 7 * 6) / 24,
    }


def queue_shortcut():
    def moves(jobs):
        return [(0.5, jobs + 1), (1e-6 * (jobs < 10), jobs + 20), (1.0 * (jobs > 0), jobs - 1)]

    return {"fills": reach_within(0, moves, lambda jobs: jobs >= 32, 200)}
