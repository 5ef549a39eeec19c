"""Single queues. A function with the name of a net gives its truths."""

from tests.suite.chains import Chain, OneClock, curve, invert, lognormal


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
