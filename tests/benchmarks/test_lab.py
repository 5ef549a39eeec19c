"""What the laboratory adds to a run, how `collect` grows, and how soon the command starts."""

import itertools
import subprocess
import time

import pytest

import spnlab
from tests.lab.fixtures import SPNLAB, cli, empty_folder, toy  # noqa: F401

RUNS = 1000
SWEEP = "run -m model=toy estimator=noisy model.params.size=2,3"


@pytest.mark.usefixtures("toy")
def test_overhead_of_a_run(benchmark, cli):  # noqa: F811
    """The toy estimator does no work, so all the time of this sweep is overhead."""
    benchmark.pedantic(cli, [f"{SWEEP} seed=range({RUNS // 2})"], rounds=1)
    benchmark.extra_info["ms_per_run"] = per_run = 1e3 * benchmark.stats["min"] / RUNS
    assert per_run < 100


@pytest.mark.usefixtures("toy")
def test_collect_is_linear_in_the_runs(benchmark, cli):  # noqa: F811
    for runs in (200, 2000):
        cli(f"{SWEEP} seed=range({runs // 2}) store={runs}")
    started = time.perf_counter()
    spnlab.collect("200")
    small = time.perf_counter() - started
    assert benchmark.pedantic(spnlab.collect, ["2000"], rounds=1).present.sum() == 4000
    benchmark.extra_info["times_slower_for_ten_times_the_runs"] = growth = benchmark.stats["min"] / small
    assert growth < 15


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize(
    ("line", "limit"),
    [("--help", 0.5), ("run model=atm measure=length stop=rough seed={}", 3.0)],
    ids=["help", "run"],
)
def test_start_up(benchmark, line, limit):
    seeds = itertools.count()

    def start():
        subprocess.run(SPNLAB + line.format(next(seeds)).split(), check=True, capture_output=True)

    benchmark.pedantic(start, rounds=5, warmup_rounds=1)
    assert benchmark.stats["median"] < limit
