"""True values by general results, with no help from spnlab.

Each result gives what it knows of a case, by the name of a reward or of a passage. `time` is None in the long
run, and the rewards are sums up to `time` where `is_summed` holds.
"""

import math

import numpy as np
from scipy import stats

from tests.crossings import nets
from tests.crossings.delays import FAMILIES
from tests.crossings.questions import PRICE, Answer, times_of
from tests.crossings.variants import forgets_its_start

ERROR = 1e-5  # relative; the quadrature is good to about 1e-7


def is_summed(features):
    return features.horizon in ("over", "total")


def is_long_run(features):
    return features.horizon in ("long run", "passage")


def is_steady(features):
    """Whether the rates are those of the peak, at all times that count."""
    return not features.modulation or (features.modulation == "schedule that ends" and is_long_run(features))


def mean_arrival_rate(features):
    share = 1 if is_steady(features) else features.peak + (1 - features.peak) / features.swing
    return share * nets.peak_arrival_rate(features)


def stay_with_no_queue(features):
    """The mean time at the first station, of a job that has a server to itself (Gaver 1962)."""
    if not features.interruption:
        return 1
    work, (stop, resume) = FAMILIES[features.work], nets.stop_and_resume_rates(features)
    worked = 1
    if features.interruption == "enabling":
        one_try = work.integral(lambda x: work.survival(x) * np.exp(-stop * x))
        worked = one_try / (1 - stop * one_try)
    return worked * (1 + stop / resume) + stop / (stop + resume) / resume


def flow_balance(features, time):
    """All that arrives is served. Little's law gives the jobs, with Pollaczek and Khinchine's wait at one server."""
    if features.structure != "station" or features.bounded or not is_long_run(features):
        return {}
    rate, work = mean_arrival_rate(features), FAMILIES[features.work]
    known, away = {"throughput": rate}, math.prod(nets.second_station(features))
    if features.servers == "infinite":
        known["mean"] = rate * (stay_with_no_queue(features) + away)
        if is_steady(features) and not features.interruption:
            known["probability"] = stats.poisson.sf(nets.level(features) - 1, rate)
    elif features.servers == 1 and is_steady(features) and not features.interruption:
        wait = rate * work.integral(lambda x: x * work.survival(x)) / (1 - rate)
        known["mean"] = rate * (wait + 1 + away)
    return known


def steps_of_arrival_rate(features, time):
    """How long before `time` the rate changed, and by how much."""
    peak = nets.peak_arrival_rate(features)
    if not features.modulation:
        return np.array([time]), np.array([peak])
    low, rise = peak / features.swing, (1 - features.peak) * features.period
    steps = [(0, low), (rise, peak - low)]
    if features.modulation != "schedule that ends":
        for start in np.arange(features.period, time, features.period):
            steps += [(start, low - peak), (start + rise, peak - low)]
    return np.array([(time - instant, size) for instant, size in steps if instant < time]).T


def infinite_servers(features, time):
    """In Mt/G/infinity the number of jobs is Poisson at every time (Eick, Massey and Whitt 1993)."""
    if features.structure != "station" or features.servers != "infinite" or time is None:
        return {}
    if features.bounded or features.interruption or features.modulation == "markov mode":
        return {}
    work, level = FAMILIES[features.work], nets.level(features)
    ages, sizes = steps_of_arrival_rate(features, time)
    present = work.integrated_survival()
    jobs = sizes @ present(ages)
    if is_summed(features):
        known = {"mean": sizes @ work.integrated_survival(2)(ages), "throughput": sizes @ ages - jobs}
        if not features.modulation:
            known["probability"] = work.integral(
                lambda t: stats.poisson.sf(level - 1, sizes * present(t)), time
            )
    else:
        known = {"mean": jobs, "probability": stats.poisson.sf(level - 1, jobs)}
        if not work.atoms:
            known["throughput"] = sizes @ (1 - work.survival(ages))
    if features.line:
        del known["mean"]
    return known


def survival_of(features, units):
    """That none of so many new units has failed by a time, which is given in mean lives."""
    shocks = nets.shock_rate(features) * (1 if features.second_cause == "common shock" else units)
    life, scale = FAMILIES[features.life], nets.mean_life(features)
    return lambda x: life.survival(x) ** units * np.exp(-shocks * scale * x)


def turn_of_a_unit(features):
    """The mean time for which a new unit runs, and the chance that a failure ends it."""
    life, scale, survival = FAMILIES[features.life], nets.mean_life(features), survival_of(features, 1)
    if not features.preventive_timer:
        return scale * life.integral(survival), 1
    return scale * life.integral(survival, nets.TURN / scale), 1 - survival(nets.TURN / scale)


def renewal_and_reward(features, time):
    """Units that never wait for a crew are renewal processes, and independent unless a shock is common."""
    if features.structure != "units" or not is_long_run(features) or not is_steady(features):
        return {}
    waits_for_crew = features.servers != "infinite" and features.servers < features.units
    if features.interruption or features.inspected or waits_for_crew:
        return {}
    running, fails = turn_of_a_unit(features)
    failed = fails / (running + 1)  # Both a repair and an overhaul take 1.
    known = {"mean": features.units * failed, "throughput": features.units * failed}
    independent = features.second_cause != "common shock" and forgets_its_start(features)
    if (independent or features.units == 1) and not features.crash:
        known["probability"] = stats.binom.sf(features.down_from - 1, features.units, failed)
    return known


def first_failure(features, time):
    """Until the first unit fails, crews and coverage play no part."""
    if features.structure != "units" or features.down_from > 1 or features.modulation:
        return {}
    life, scale = FAMILIES[features.life], nets.mean_life(features)
    survival = survival_of(features, features.units)
    if features.horizon == "reach" and (not features.preventive_timer or time < nets.TURN):
        return {"reach": 1 - survival(time / scale)}
    if features.horizon == "first passage" and not features.preventive_timer:
        return {"first passage": scale * life.integral(survival)}
    if features.horizon == "first passage" and features.units == 1:
        running, fails = turn_of_a_unit(features)
        return {"first passage": (running + 1 - fails) / fails} if fails else {}
    return {}


def birth_and_death_rates(features):
    """By the number of jobs, or None if that is no Markov chain."""
    if features.work != "exponential" or features.interruption or features.line or not is_steady(features):
        return None
    if features.structure == "station":
        beyond = 30 if features.servers == "infinite" else 120  # The tail falls by 1e-11 in so many jobs.
        jobs = np.arange((nets.capacity(features) if features.bounded else nets.level(features) + beyond) + 1)
        births = nets.peak_arrival_rate(features) * (jobs < jobs[-1])
    elif features.life == "exponential" and not features.preventive_timer:
        if features.second_cause == "common shock" or features.crash or features.inspected:
            return None
        jobs = np.arange(features.units + 1)
        births = (features.units - jobs) * (1 / nets.mean_life(features) + nets.shock_rate(features))
    else:
        return None
    busy = jobs if features.servers == "infinite" else np.minimum(jobs, features.servers)
    return births, busy / (1 + (jobs / nets.level(features)) ** 2) if features.thrashing else busy


def exponential_of(matrix):
    """By a series and squaring. No term is negative, so even the smallest chances keep their digits."""
    shift, identity = -matrix.diagonal().min(), np.eye(len(matrix))
    steps = 2 ** max(4, math.ceil(math.log2(1 + 2 * shift)))
    term, total = identity, identity
    for order in range(1, 25):
        term = term @ (matrix + shift * identity) / (steps * order)
        total = total + term
    return np.linalg.matrix_power(total * math.exp(-shift / steps), steps)


def birth_and_death(features, time):
    if (rates := birth_and_death_rates(features)) is None:
        return {}
    (births, deaths), level = rates, nets.level(features)
    jobs = np.arange(len(births))
    weights = np.cumprod([1, *(births[:-1] / deaths[1:])])
    if features.horizon == "first passage":
        return {"first passage": np.sum(weights.cumsum()[:level] / (weights * births)[:level])}
    if features.horizon == "excursion":
        return {"excursion": 1 / np.cumprod([1, *(deaths[1:level] / births[1:level])]).sum()}
    generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
    if features.horizon == "reach":
        generator[level:] = 0
        return {"reach": exponential_of(generator * time)[0, level]}
    rewards = np.column_stack([jobs, jobs >= level, deaths])
    if time is None:
        values = weights @ rewards / weights.sum()
    else:
        # Three more columns gather the rewards (Van Loan 1978).
        row = exponential_of(time * np.block([[generator, rewards], [np.zeros((3, len(jobs) + 3))]]))[0]
        values = row[-3:] if is_summed(features) else row[:-3] @ rewards
    return dict(zip(["mean", "probability", "throughput"], values, strict=True))


RESULTS = [flow_balance, infinite_servers, renewal_and_reward, first_failure, birth_and_death]


def value_by(result, features, time):
    known = result(features, time)
    if features.horizon == "over":
        known = {name: value / time for name, value in known.items()}
    if "mean" in known and known.get("throughput"):
        known["firings"] = known["mean"] + PRICE * known["throughput"]
        known["passage"] = known["mean"] / known["throughput"]
    value = known.get(features.reward or features.horizon)
    if value is None or not features.formula:
        return value
    if features.formula == "square":
        return value**2
    return value / known["mean"] if known.get("mean") else None


def truth_by(result, features):
    values = [value_by(result, features, time) for time in times_of(features)]
    if None in values:
        return None
    values = np.array(values, float)
    return Answer(
        values, values * (1 - ERROR), values * (1 + ERROR), source=result.__name__.replace("_", " ")
    )


def truth_of(features):
    """By the first result that applies, or None."""
    return next(filter(None, (truth_by(result, features) for result in RESULTS)), None)
