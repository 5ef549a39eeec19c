"""The places and transitions of a case, as the content of a net file.

Both structures have a place `Jobs` and a transition `finish`. Where servers or units are written as indexed
copies, these may be families, and a job in service is in `Busy(i)`.
"""

import math

from scipy import stats

from tests.crossings.delays import FAMILIES, exponential, fixed

TURN = 10  # how long a unit runs until its preventive timer ends
TEST_PERIOD = 4
CRASHES = {
    "missed coverage": (1e-3, 10),
    "failover": (1, 1e-3),
}  # the chance at a failure, and the mean length


def stop_and_resume_rates(features):
    """A load of 0.8 stays below 1, even if stopped work begins again."""
    return 0.2 / features.outage**2, 1 / features.outage


def peak_arrival_rate(features):
    return features.load * (3 if features.servers == "infinite" else features.servers)


def level(features):
    """The number of jobs that counts as the event: a long queue, or a system that is down."""
    if features.structure == "units":
        return features.down_from
    if features.servers == "infinite":
        return int(stats.poisson.isf(features.rarity / 2, peak_arrival_rate(features))) + 1
    return features.servers + int(math.log(features.rarity / 2, features.load))


def capacity(features):
    if features.thrashing:
        return 3 * level(features)
    return level(features) + 2 if features.bounded else math.inf


def second_station(features):
    """The chance to go there, and the mean stay. A detour adds a tenth of a service, however rare it is."""
    chance = features.rarity / 2
    return {None: (0, 0), "second station": (1, 1), "detour": (chance, 0.1 / chance)}[features.line]


def mean_life(features):
    """Under a preventive timer, what is rare is a life that ends first. Without one, lives are long."""
    quantile = FAMILIES[features.life].quantile
    if features.preventive_timer and quantile:
        return float(TURN / quantile(features.rarity / 2))
    return TURN / 2 / features.rarity


def shock_rate(features):
    return features.rarity / 2 / TURN if features.second_cause else 0


def can_share_a_place(features):
    """Units can be tokens of one place unless a firing must stop the very clock of its own unit."""
    return not features.preventive_timer and (
        features.second_cause != "own shock" or features.life == "exponential"
    )


def has_indexed_units(case):
    return case.features.structure == "units" and (case.has_copies or not can_share_a_place(case.features))


def places_of_jobs(net):
    """Those at the first station."""
    return [name for name in ("Hidden", "Jobs", "Busy") if {name, f"{name}(i)"} & set(net["places"])]


def modulated(case, value):
    """The value during the peak, and less at other times."""
    swing = case.features.swing
    return f"{value!r} if Peak else {value / swing!r}" if swing else value


def add_modulation(case, net):
    features = case.features
    period = features.period * case.time_unit
    low, high = (1 - features.peak) * period, features.peak * period
    if features.modulation == "schedule":
        values = {0: 1, high: 0} if case.starts_busy else {0: 0, low: 1}
        net["schedules"] = {"Peak": {"period": period, "values": values}}
    elif features.modulation == "schedule that ends":
        net["schedules"] = {"Peak": {"values": {0: int(case.starts_busy), low: 1}}}
    else:
        lasting = FAMILIES["deterministic" if features.modulation == "timers" else "exponential"].written
        net["places"]["Peak"] = int(case.starts_busy)
        # Their priority puts them before other clocks of the same instant, where a schedule's changes are.
        net["transitions"] |= {
            "rise": {"out": "Peak", "inhibit": "Peak", "priority": 2, "delay": lasting(low)},
            "fall": {"in": "Peak", "priority": 2, "delay": lasting(high)},
        }


def add_interruption(case, net):
    stop, resume = stop_and_resume_rates(case.features)
    net["places"]["Stopped"] = 0
    net["transitions"] |= {
        "stop": {"out": "Stopped", "inhibit": "Stopped", "delay": exponential(stop / case.time_unit)},
        "resume": {"in": "Stopped", "delay": exponential(resume / case.time_unit)},
    }


def add_unrelated_part(case, net):
    net["places"] |= {"Left": 1, "Right": 0}
    net["transitions"] |= {
        "go_right": {"in": "Left", "out": "Right", "delay": exponential(0.3 / case.time_unit)},
        "go_left": {"in": "Right", "out": "Left", "delay": exponential(0.01 / case.time_unit)},
    }


def service(case):
    """What every form of `finish` has: its delay, and what an interruption does to its clock."""
    interruption = case.features.interruption
    delay = {"delay": FAMILIES[case.features.work].written(case.time_unit)}
    if interruption == "speed":
        return delay | {"speed": "1 - Stopped"}
    return delay | ({"inhibit": "Stopped", "memory": interruption} if interruption else {})


def station(case):
    features = case.features
    places, transitions = {"Jobs": 3 * case.starts_busy}, {}
    finish = service(case)
    if features.thrashing:
        jobs = "(Jobs + Busy)" if case.has_copies else "Jobs"
        finish["speed"] = f"({finish.get('speed', 1)}) / (1 + ({jobs} / {level(features)}) ** 2)"
    if features.line:
        chance, stay = second_station(features)
        places["Away"] = 0
        ways = [{"out": "Away", "weight": chance}, {"weight": 1 - chance}]
        finish |= {"out": "Away"} if chance == 1 else {"outcomes": ways}
        delay = exponential(1 / (stay * case.time_unit))
        transitions["leave"] = {"in": "Away", "servers": "infinite", "delay": delay}
    if case.has_copies:
        each = {"for": f"i in range({features.servers})"}
        places["Busy(i)"] = each | {"tokens": 0}
        transitions["begin(i)"] = each | {"in": "Jobs", "out": "Busy(i)", "inhibit": "Busy(i)"}
        transitions["finish(i)"] = each | {"in": "Busy(i)"} | finish
    else:
        transitions["finish"] = {"in": "Jobs", "servers": features.servers} | finish
    rate = modulated(case, peak_arrival_rate(features) / case.time_unit)
    transitions["arrive"] = {"out": "Jobs", "delay": exponential(rate)}
    if features.bounded:
        inside = " + ".join(name.removesuffix("(i)") for name in places)
        transitions["arrive"]["guard"] = f"{inside} < {capacity(features)}"
    return {"places": places, "transitions": transitions}


def failures(case):
    """By name, the clocks that make one unit fail, without their arcs."""
    features, life = case.features, mean_life(case.features) * case.time_unit
    if features.life == "exponential":
        clocks = {"wear": {"delay": exponential(modulated(case, 1 / life))}}
    else:
        clocks = {"wear": {"delay": FAMILIES[features.life].written(life), "speed": modulated(case, 1)}}
    if features.second_cause == "own shock":
        clocks["shock"] = {"delay": exponential(modulated(case, shock_rate(features) / case.time_unit))}
    if features.crash:
        chance, _ = CRASHES[features.crash]
        ways = [{"weight": 1 - chance}] * (chance < 1) + [
            {"out": {"Crashed": "1 - Crashed"}, "weight": chance}
        ]
        clocks = {name: clock | {"outcomes": ways} for name, clock in clocks.items()}
    return clocks


def place_after_failure(features):
    return "Hidden" if features.inspected else "Jobs"


def units_in_one_place(case):
    features, failed = case.features, int(case.starts_busy)
    arcs = {"in": "Up", "out": place_after_failure(features), "servers": "infinite"}
    transitions = {name: arcs | clock for name, clock in failures(case).items()}
    transitions["finish"] = {"in": "Jobs", "out": "Up", "servers": features.servers} | service(case)
    return {"places": {"Up": features.units - failed, "Jobs": failed}, "transitions": transitions}


def indexed_units(case):
    features, failed = case.features, int(case.starts_busy)
    each = {"for": f"i in range({features.units})"}
    places = {"Up(i)": each | {"tokens": f"i >= {failed}"}, "Jobs(i)": each | {"tokens": f"i < {failed}"}}
    arcs = each | {"in": "Up(i)", "out": f"{place_after_failure(features)}(i)"}
    transitions = {f"{name}(i)": arcs | clock for name, clock in failures(case).items()}
    if features.servers == "infinite":
        transitions["finish(i)"] = each | {"in": "Jobs(i)", "out": "Up(i)"} | service(case)
    else:
        places |= {"Busy(i)": each | {"tokens": 0}, "Crew": features.servers}
        transitions["begin(i)"] = each | {"in": ["Jobs(i)", "Crew"], "out": "Busy(i)"}
        transitions["finish(i)"] = each | {"in": "Busy(i)", "out": ["Up(i)", "Crew"]} | service(case)
    if features.preventive_timer:
        places["Shop(i)"] = each | {"tokens": 0}
        overhaul = FAMILIES[features.work].written(case.time_unit)
        transitions["swap(i)"] = each | {
            "in": "Up(i)",
            "out": "Shop(i)",
            "delay": fixed(TURN * case.time_unit),
        }
        transitions["overhaul(i)"] = each | {"in": "Shop(i)", "out": "Up(i)", "delay": overhaul}
    return {"places": places, "transitions": transitions}


def units(case):
    features, indexed = case.features, has_indexed_units(case)
    net = indexed_units(case) if indexed else units_in_one_place(case)
    indices = [f"({i})" for i in range(features.units)] if indexed else [""]
    if features.inspected:
        copies = {"Hidden(i)": {"for": f"i in range({features.units})", "tokens": 0}}
        net["places"] |= copies if indexed else {"Hidden": 0}
        net["transitions"]["test"] = {
            "in": {f"Hidden{i}": f"Hidden{i}" for i in indices},
            "out": {f"Jobs{i}": f"Hidden{i}" for i in indices},
            "priority": 2,
            "delay": fixed(TEST_PERIOD * case.time_unit),
        }
    if features.second_cause == "common shock":
        net["transitions"]["shock"] = {
            "in": {f"Up{i}": f"Up{i}" for i in indices},
            "out": {f"{place_after_failure(features)}{i}": f"Up{i}" for i in indices},
            "delay": exponential(modulated(case, shock_rate(features) / case.time_unit)),
        }
    if features.crash:
        _, length = CRASHES[features.crash]
        reboot = FAMILIES[features.work if features.crash == "failover" else "exponential"]
        net["places"]["Crashed"] = 0
        net["transitions"]["reboot"] = {"in": "Crashed", "delay": reboot.written(length * case.time_unit)}
    return net


def net_of(case):
    net = {"station": station, "units": units}[case.features.structure](case)
    if case.features.modulation:
        add_modulation(case, net)
    if case.features.interruption:
        add_interruption(case, net)
    if case.has_unrelated_part:
        add_unrelated_part(case, net)
    return net
