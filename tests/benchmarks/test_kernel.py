"""The kernel's speed through `spnlab.estimate`, beside its peers. Every run is checked to be right."""

import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import pytest

import spnlab
from spnlab import Delay, Mean, Net, Stop, Transition
from tests.benchmarks import peers
from tests.exact.nets import kanban, repairable
from tests.lab.fixtures import SPNLAB
from tests.rare_nets import exponential

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

FIRINGS = 60_000_000
ATM_LENGTH = 1.71872803
FIXED = Delay("deterministic", value=1)
M_D_1 = Net(
    {"Jobs": 0},
    {
        "arrive": Transition(outputs="Jobs", delay=exponential(peers.LOAD)),
        "serve": Transition("Jobs", delay=FIXED),
    },
    {"jobs": Mean("Jobs")},
)
DISPATCHER = Net(
    {"New": 0, "Fast": 0, "Slow": 0, "Up": 1},
    {
        "arrive": Transition(
            outputs="New", guard="New + Fast + Slow < 20", delay=exponential("2 / (1 + 0.05 * (Fast + Slow))")
        ),
        "to_fast": Transition("New", "Fast", guard="Fast <= Slow + 2 and Up", weight=2),
        "to_slow": Transition("New", "Slow", weight="1 + Fast"),
        "serve_fast": Transition("Fast", guard="Up", delay=exponential("0.6 * min(Fast, 2)")),
        "serve_slow": Transition("Slow", delay=exponential("sqrt(Slow)")),
        "fail": Transition("Up", delay=exponential("0.01 * (1 + Fast)")),
        "repair": Transition(outputs="Up", inhibitors="Up", delay=FIXED),
    },
    {"jobs": Mean("Fast + Slow")},
)


def speed_of(net, measure, truth=None, estimator="batch_means", workers=1, firings=FIRINGS, **options):
    truth = truth or spnlab.estimate(net, "exact", measures=measure).estimate.item()

    def speed():
        stop = Stop(0, max_events=firings)
        result = spnlab.estimate(net, estimator, measures=measure, stop=stop, workers=workers, **options)
        assert abs(result.estimate.item() - truth) < 4 * result.standard_error.item() < 0.25 * truth
        return float(result.events / result.seconds)

    return speed


def checked(run, truth, tolerance):
    def speed():
        rate, mean = run()
        assert mean == pytest.approx(truth, rel=tolerance)
        return rate

    return speed


def atm(**options):
    return speed_of(spnlab.model("atm"), "length", ATM_LENGTH, **options)


@pytest.mark.parametrize(
    ("name", "net", "measure", "truth", "target"),
    [
        ("atm", spnlab.model("atm"), "length", ATM_LENGTH, 1.5),
        ("kanban", kanban(3), "throughput", 0.233071166, 2),
    ],
    ids=["atm", "kanban"],
)
def test_a_net_beside_its_c_loop(speed_ratio, tmp_path, name, net, measure, truth, target):
    source, program = Path(__file__).with_name(f"{name}_loop.c"), tmp_path / "loop"
    subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
    loop = checked(lambda: map(float, subprocess.check_output([program, str(FIRINGS)]).split()), truth, 0.01)
    assert speed_ratio(speed_of(net, measure, truth, firings=4 * FIRINGS), loop) >= target


def with_repair(delay):
    return replace(
        DISPATCHER,
        transitions=DISPATCHER.transitions
        | {"repair": replace(DISPATCHER.transitions["repair"], delay=delay)},
    )


VOTER = repairable(exponential(0.1), 1e-3, 3, m=spnlab.Reach("Up < 2", within={"to": 1e4, "points": 101}))
IN_LOCK_STEP = {
    "dispatcher": (DISPATCHER, "jobs", "batch_means", 2),
    "dispatcher-weibull": (with_repair(Delay("weibull", shape=2, mean=1)), "jobs", "batch_means", 2),
    "voter-curve": (VOTER, "m", "replications", 3),
}


@pytest.mark.parametrize("case", IN_LOCK_STEP)
def test_the_chosen_engine_beside_the_event_kernel(speed_ratio, case):
    net, measure, estimator, target = IN_LOCK_STEP[case]
    chosen, event = (speed_of(net, measure, None, estimator, engine=engine) for engine in ("auto", "event"))
    assert speed_ratio(chosen, event) >= target


def line(stations, delay):
    transitions = {"arrive": Transition(outputs="Q0", delay=exponential(0.5))}
    for k in range(stations):
        transitions[f"serve{k}"] = Transition(f"Q{k}", f"Q{k + 1}" if k + 1 < stations else {}, delay=delay)
    return Net({f"Q{k}": 0 for k in range(stations)}, transitions, {"busy": spnlab.Probability("Q0")})


def gains_over_the_event_kernel():
    """By net, of those that get lock step. The lines are the longest that do."""
    nets = [(spnlab.model("atm"), "length", ATM_LENGTH), (kanban(3), "throughput", 0.233071166)]
    nets += [(line(28, exponential(1)), "busy", 0.5), (line(5, FIXED), "busy", 0.5)]
    nets += [(net, measure, None, estimator) for net, measure, estimator, _ in IN_LOCK_STEP.values()]
    speeds = [
        [speed_of(*net, firings=FIRINGS // 2, engine=engine) for engine in ("auto", "event")] for net in nets
    ]
    return [round(chosen() / event(), 2) for chosen, event in speeds]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is of that processor")
def test_the_chosen_engine_with_avx2_only(benchmark):
    code = f"from {__name__} import gains_over_the_event_kernel as gains; print(*gains())"
    limits = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt"}
    command, options = [sys.executable, "-W", "ignore", "-c", code], {"env": os.environ | limits}
    gains = [float(x) for x in benchmark.pedantic(subprocess.check_output, [command], options).split()]
    benchmark.extra_info["gains"] = gains
    assert min(gains) > 1


def test_m_d_1_beside_cimba(speed_ratio):
    # cimba's models do not compile in a process where Numba has already compiled other code.
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        cimba = checked(lambda: other.submit(peers.with_cimba, 4e6).result(), peers.MEAN_JOBS, 0.02)
        assert speed_ratio(speed_of(M_D_1, "jobs", peers.MEAN_JOBS), cimba) >= 4


def test_m_d_1_beside_simpy(speed_ratio):
    simpy = checked(lambda: peers.with_simpy(3e5), peers.MEAN_JOBS, 0.05)
    assert speed_ratio(speed_of(M_D_1, "jobs", peers.MEAN_JOBS), simpy) >= 100


def test_guards_immediates_and_varying_rates_beside_the_atm_net(speed_ratio):
    assert speed_ratio(atm(engine="event"), speed_of(DISPATCHER, "jobs", engine="event")) <= 3


@pytest.mark.parametrize(
    ("estimator", "net", "measure"),
    [
        ("batch_means", spnlab.model("atm"), "length"),
        ("replications", spnlab.model("tandem", capacity=4), "overflow_first"),
        ("restart", spnlab.model("atm"), "full"),
    ],
    ids=["batch_means", "replications", "restart"],
)
def test_two_cores_beside_one(speed_ratio, estimator, net, measure):
    two, one = (speed_of(net, measure, None, estimator, workers, 2 * FIRINGS) for workers in (2, 1))
    assert speed_ratio(two, one) > 1


def test_a_run_ten_times_as_long(benchmark):
    def cost(firings):
        code = f"""if 1:
            import resource, spnlab
            stop = spnlab.Stop(0, max_events={firings})
            result = spnlab.estimate(spnlab.model("atm"), "batch_means", measures="length", stop=stop)
            print(float(result.seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"""
        return [
            float(x) for x in subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]).split()
        ]

    cost(1)
    short, long = cost(10**8), benchmark.pedantic(cost, [10**9], rounds=1)
    benchmark.extra_info |= {"time": long[0] / short[0], "memory": long[1] / short[1]}
    assert long[0] < 12 * short[0]
    assert long[1] < 1.02 * short[1]


def test_a_net_ten_times_as_large(benchmark):
    """The time to build a ring, flatten it and start a run."""

    def set_up(ports):
        started = time.perf_counter()
        net = spnlab.model("token_ring", ports=ports)
        spnlab.estimate(net, "batch_means", measures="throughput", stop=Stop(max_events=100_000))
        return time.perf_counter() - started

    set_up(8)
    small, large = set_up(100), benchmark.pedantic(set_up, [1000], rounds=1)
    benchmark.extra_info |= {"time": large / small, "seconds": large}
    assert large < 15 * small


@pytest.mark.parametrize("line", ["measure=length", "estimator=restart measure=full"])
def test_the_first_run_ever(benchmark, tmp_path, line):
    command = [*SPNLAB, "run", "model=atm", "stop.precision=0.1", *line.split()]
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    done = benchmark.pedantic(
        subprocess.run, [command], options | {"capture_output": True, "check": True}, rounds=1
    )
    benchmark.extra_info["seconds"] = benchmark.stats["min"]
    assert b"compiling" in done.stderr
    assert benchmark.stats["min"] < 45


@pytest.mark.parametrize("ending", [{"events": 100_000}, {"time": 100_000}], ids=["events", "time"])
def test_the_simulator_beside_the_event_kernel(speed_ratio, ending):
    simulator = spnlab.Simulator(M_D_1)
    simulator.advance(**ending)

    def speed():
        began = time.perf_counter()
        firings = int(simulator.advance(300, **ending).events.sum())
        return firings / (time.perf_counter() - began)

    truth = peers.LOAD + peers.LOAD**2 / (2 * (1 - peers.LOAD))
    assert speed_ratio(speed, speed_of(M_D_1, "jobs", truth, engine="event")) >= 0.8
