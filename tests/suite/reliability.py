"""Systems that fail. A function with the name of a net gives its truths."""

from math import exp, expm1

import numpy as np
from scipy import integrate, signal, stats

from tests.suite.chains import (
    Chain,
    OneClock,
    curve,
    fixed,
    invert,
    lognormal,
    reach_within,
    restarting,
    stopped,
    sum_until,
    uniform,
)


def at_least(failed, units, chance):
    """The probability that so many of some independent units have failed."""
    return stats.binom.sf(failed - 1, units, chance)


def share_down(life, repair):
    return repair / (life + repair)


def many_crews():
    return {"unavailability": at_least(3, 9, share_down(1e5, 1))}


def unbalanced():
    quick, rare = share_down(100, 1) ** 4, share_down(1e5, 10) ** 2
    return {"U": quick + rare - quick * rare}


def standby():
    def moves(state):
        up, switching = state
        return [] if switching else [(1e-4 * (up > 0), (up - 1, up == 2)), (0.25 * (up < 2), (up + 1, False))]

    delays = {"failover": fixed(0.01)}
    pair = OneClock(
        (2, False), moves, lambda s: "failover" if s[1] else None, lambda s: (s[0], False), delays
    )
    return {"down": pair.mean(lambda state: state[0] == 0 or state[1])}


def two_timers():
    """The periods are coprime, so all pairs of whole ages are equally likely. The ages share their fraction."""
    fractions, weights = uniform(0, 1)
    a, b = (
        -np.expm1(-1e-5 * (np.arange(period)[:, None] + fractions)).mean(axis=0) for period in (8760, 8761)
    )
    return {"PFD": weights @ (a * b)}


def slow_repairs():
    moves = restarting(3, lambda up: [(1e-5 * up, up - 1)], lambda up: up == 0)
    delays = {"repair": lognormal(1, 2)}
    system = OneClock(3, moves, lambda up: "repair" if 0 < up < 3 else None, lambda up: up + 1, delays)
    return {"mttf": 1 / system.mean(lambda up: up == 0) - 1}


def weibull_failed(time, shape, scale):
    return -expm1(-((time / scale) ** shape))


def availability():
    down = share_down(1e4, 8) ** 3
    return {"A": 1 - down, "minutes_down": 525600 * down}


def unavailability():
    down = share_down(1e4, 8) ** 3
    return {"U": down, "outages": down * 3 / 8, "outage_length": 8 / 3}


def cluster200():
    return {"U": at_least(11, 200, share_down(4000, 24))}


def erasure_10_4():
    return {"U": at_least(5, 14, share_down(20000, 24))}


def database_down(redundancy):
    """A unit's two modes keep it down for 1 + 2 in each mean time to a failure of one mode."""
    small = at_least(redundancy, redundancy, share_down(50 * redundancy, 3))
    large = at_least(redundancy, redundancy + 2, share_down(150 * redundancy, 3))
    return {"unavailability": -np.expm1(4 * np.log1p(-small) + 6 * np.log1p(-large))}


def redundant_database2():
    return database_down(2)


def redundant_database4():
    return database_down(4)


def many_crews_mission():
    """The long-run rate of outages times the mission, which leaves out that the first repair time is safer."""
    return {"unreliability": 1000 * 9 / (1e5 + 1) * stats.binom.pmf(2, 8, share_down(1e5, 1))}


def ageing_outages():
    return {"outages": 4 / 50008 * stats.binom.pmf(2, 3, share_down(50000, 8))}


def ageing_curve():
    return curve("lost", [100, 250, 500], lambda time: weibull_failed(time, 2, 10000) ** 3)


def mission_weibull():
    return {"lost": at_least(3, 4, weibull_failed(1000, 1.5, 20000))}


def bridge():
    def cut(time):
        failed = weibull_failed(time, 2, 1000)
        return 2 * failed**2 + 2 * failed**3 - 5 * failed**4 + 2 * failed**5

    return curve("failed", [400, 700, 1000], cut) | {"mttf": integrate.quad(lambda t: 1 - cut(t), 0, 6000)[0]}


def age_replacement():
    failed = weibull_failed(500, 2.5, 1000)
    cycle = integrate.quad(lambda age: 1 - weibull_failed(age, 2.5, 1000), 0, 500)[0]
    return {"cost": (10 * failed + (1 - failed)) / cycle}


def wear():
    def failed(age):
        return -expm1(-((age / 1000) ** 4) - 1e-8 * age)

    return {"failures": 2 * failed(30) / (30 - integrate.quad(failed, 0, 30)[0] + 2)}


def failover5():
    """Wald's identity, over cycles of a life and a failover. The five steps add up to a gamma time."""
    steps = stats.gamma(5 * 4.001, scale=1 / 4.001)
    cycle = 1000 + (1 - 1e-7) * integrate.quad(steps.sf, 0, 13)[0]
    return {"mttf": cycle / (1e-7 + (1 - 1e-7) * steps.sf(13))}


def cold_standby():
    in_time = exp(-0.1 * 4)
    return {"mttf": 10 + 10 / (1 - in_time), "up": 1 / (in_time + 0.1 * 4)}


def fixed_repair():
    def up(time):
        return sum(stats.poisson.pmf(k, 0.1 * (time - 2 * k)) for k in range(time // 2 + 1))

    return curve("up", [1, 3, 10], up)


def lognormal_law(mean, cv):
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))


def unit_down(life, repair, horizon, step):
    """The chance that a unit is down at each multiple of the step, from the renewal equation on that grid."""
    times = step * np.arange(round(horizon / step) + 1)
    lives, repairs = (np.diff(law.cdf(times + step / 2), prepend=0) for law in (life, repair))
    cycles = signal.convolve(lives, repairs)[: len(times)]
    failures = signal.lfilter([1], signal.unit_impulse(len(times)) - cycles, lives)
    unfinished = np.append(0.5, repair.sf(times[1:]))  # Half of the last cell lies in the future.
    return signal.convolve(failures, unfinished)[: len(times)]


def extrapolated(answer, step):
    """Richardson's extrapolation of an answer whose error goes with the square of the step."""
    return (4 * answer(step / 2) - answer(step)) / 3


def wear_voter():
    life, repair = stats.weibull_min(2, scale=1000), lognormal_law(24, 0.8)
    down = extrapolated(lambda step: unit_down(life, repair, 3000, step)[:: round(1 / step)], 1)
    return curve("down", [250, 1000, 3000], lambda time: at_least(2, 3, down[time]))


def yearly_downtime():
    def hours(step):
        down = unit_down(stats.expon(scale=1e4), lognormal_law(8, 0.5), 200, step)
        return np.trapezoid(down**3, dx=step) + (8760 - 200) * share_down(1e4, 8) ** 3

    return {"hours": extrapolated(hours, 0.1)}


def markov_system(start, moves, down, mission):
    return {
        "U": Chain(start, moves).mean(down),
        "mttf": sum_until(start, moves, down),
        "R": reach_within(start, moves, down, mission),
    }


def coverage():
    def moves(state):
        down, crashed = state
        if crashed:
            yield 2, (down, False)
        else:
            yield 1e-4 * (4 - down) * 0.999999, (down + 1, False)
            yield 1e-4 * (4 - down) * 0.000001, (down + 1, True)
            yield 0.25 * (down > 0), (down - 1, False)

    return markov_system((0, False), moves, lambda state: state[0] >= 3 or state[1], 1000)


def latent():
    def moves(state):
        up, watched = state
        yield 1e-5 * up, (up - 1, watched)
        yield 0.5 * (up == 0 or (up == 1 and watched)), (up + 1, watched)
        yield 1e-8 if watched else 2e-5, (up, not watched)

    return markov_system((2, True), moves, lambda state: state[0] == 0, 175200)


def storms():
    def moves(state):
        up, storm = state
        yield 1 / (2 if storm else 200), (up, not storm)
        yield up * (1e-5 + 1e-3 * storm), (up - 1, storm)
        yield (up < 3 and not storm) / 8, (up + 1, storm)

    return markov_system((3, False), moves, lambda state: state[0] == 0, 8760)


def voter():
    def moves(up):
        return [(1e-3 * up, up - 1), (0.1 * (up < 3), up + 1)]

    def down(up):
        return up < 2

    def cost(up):
        return 2000 * down(up) + 500 * 0.1 * (up < 3)

    chain = Chain(3, moves)
    outages = chain.mean(lambda up: 2e-3 * (up == 2))
    return {
        "down": chain.mean(down),
        **curve("down_at", [1, 10, 100], lambda time: chain.at(time, down)),
        "down_over": chain.total(100, down) / 100,
        **curve("failed", [100, 1000, 10000], lambda time: reach_within(3, moves, down, time)),
        "mttf": sum_until(3, moves, down),
        "cost": chain.mean(cost),
        "bill": chain.total(8760, cost),
        "repairs_before_failure": sum_until(3, moves, down, lambda up: 0.1 * (up < 3)),
        "outages": outages,
        "outage_length": chain.mean(down) / outages,
    }


def rejuvenation():
    """States 0 to 2 are the phases of ageing, and 3 is aged."""
    rates = {phase: (3 / 240, phase + 1) for phase in range(3)}
    rates |= {3: (1 / 720, "failed"), "failed": (1 / 4, 0), "restarting": (1 / 0.25, 0)}

    def clock(state):
        return "timer" if state in range(4) else None

    process = OneClock(
        0, lambda state: [rates[state]], clock, lambda state: "restarting", {"timer": fixed(200)}
    )
    return {"down": process.mean(lambda state: clock(state) is None)}


def one_crew():
    """A state lists the kinds of the failed units: the one under repair, and then the others by priority."""
    repairs = {"A": lognormal(1, 0.5, step=0.25), "B": uniform(0.5, 1.5), "C": fixed(1)}

    def moves(failed):
        return [
            (1e-5 * (3 - failed.count(k)), (failed + k)[0] + "".join(sorted((failed + k)[1:]))) for k in "ABC"
        ]

    def down(failed):
        return len(failed) >= 3

    def system(moves, halts):
        def clock(failed):
            return failed[0] if failed and not (halts and down(failed)) else None

        return OneClock("", moves, clock, lambda failed: failed[1:], repairs)

    mission = system(stopped(moves, down), halts=True)
    return {
        "unavailability": system(moves, halts=False).mean(down),
        "unreliability": invert(lambda s: mission.transform(s, down), 1000),
        "mttf": 1 / system(restarting("", moves, down), halts=True).mean(down) - 1,
    }


def two_fates():
    return {"down": 49 / 50 * 1 / 101 + 1 / 50 * 50 / 150}


def pareto_repairs():
    return {"down": 1 / 11}


def spares_run_out():
    return {"down": 4 / 5}


def service_during_repair():
    return {"both": 1 / (1e6 + 1) / (1e7 + 1)}
