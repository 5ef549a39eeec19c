import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

import spnlab
from spnlab.lab.sweep.launchers import divide
from tests.lab.fixtures import SPNLAB, TOY
from tests.lab.processes import assert_same, checkpoints, start, stored, wait_for

pytestmark = pytest.mark.usefixtures("toy")

SWEEP = "run -m model=toy estimator=noisy model.params.size=2,3 seed=range(4)"


def test_finished_runs_are_not_made_again(cli):
    cli(SWEEP)
    before = stored()
    assert "10 runs in spnlab-runs: 2 made, 8 found" in cli(f"{SWEEP} seed=range(5) workers=1").out
    assert before.items() <= stored().items()
    assert "8 made" in cli(f"{SWEEP} --force").out


def test_an_edited_net_or_estimator_is_run_again(cli):
    for truth in (1.0, 2.0):
        spnlab.save_net(spnlab.model("toy").with_measures(x={"mean": truth}), "net.yaml")
        assert "stored as" in cli("run model.path=net.yaml estimator=noisy").out
    for edit in ("", "# edited"):
        Path("mine.py").write_text(TOY.read_text() + edit)
        out, _ = start("run model.path=net.yaml estimator=noisy", SPNLAB_PLUGINS="mine.py").communicate()
        assert ("stored as" if edit else "found in") in out


def test_failed_runs_leave_records_and_the_others_go_on(cli):
    ended = cli(f"{SWEEP} model.params.size=2,13 estimator.fail_at=1 output=all.nc", 2)
    assert "3 made, 0 found there, 5 failed" in ended.out
    assert ended.err.count("failed: spnlab run") == 5 and "ZeroDivisionError" in ended.err
    assert spnlab.load_result("all.nc").seed.values.tolist() == [0, 2, 3]
    assert cli("list").out.count(" failed: ") == 5


def test_a_damaged_file_is_named_and_made_again(cli):
    cli(f"{SWEEP} output=before.nc")
    damaged = Path("spnlab-runs", min(stored()))
    damaged.write_bytes(damaged.read_bytes()[:5000])
    listed = cli("list")
    assert damaged.name in listed.err and listed.out.count("done") == 7
    assert "1 made, 7 found" in cli(SWEEP).out
    assert_same("before.nc", "spnlab-runs")


@pytest.mark.parametrize("runs", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_killed_sweep_resumes_to_the_dataset_of_an_undisturbed_one(cli, runs):
    line = f"{SWEEP} seed=range({runs // 2})"
    with start(line) as process:
        wait_for(lambda: len(stored()) >= runs // 2, process)
        process.kill()
    assert not cli("list").err
    finished = len(stored())
    assert f"{runs - finished:,} made, {finished:,} found" in cli(line).out
    cli(f"{line} store=undisturbed")
    assert_same("spnlab-runs", "undisturbed")


def test_two_sweeps_share_a_store_and_make_each_run_once(cli):
    processes = [start(f"{SWEEP} seed=range(20)") for _ in range(2)]
    summaries = [process.communicate()[0].splitlines()[-1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0]
    assert sum(int(line.split()[4]) for line in summaries) == len(stored()) == 40
    assert not cli("list").err


def test_a_full_disk_spoils_nothing_and_the_estimates_are_still_shown(cli):
    cli("run model=toy estimator=noisy seed=1 output=kept.nc")
    before = stored(), Path("kept.nc").read_bytes()
    done = subprocess.run(
        [*SPNLAB, "run", "model=toy", "estimator=noisy", "seed=2", "output=kept.nc"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "cannot write it" in done.stderr and "Traceback" not in done.stderr
    assert "converged" in done.stdout
    assert (stored(), Path("kept.nc").read_bytes()) == before and not list(Path().rglob("*.partial"))


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT])
def test_a_long_run_resumes_from_its_checkpoint_to_the_same_answer(cli, sent, monkeypatch):
    line = "run model=atm measure=length stop.precision=0 stop.max_events=3e7 workers=1"
    assert "resumed" not in cli(f"{line} store=undisturbed").out
    with start(line, SPNLAB_CHECKPOINT_SECONDS="0.1") as process:
        saved = set()  # The first checkpoint may come before the first firing.
        wait_for(
            lambda: saved.update(path.stat().st_mtime_ns for path in checkpoints()) or len(saved) > 1, process
        )
        process.send_signal(sent)
        assert "Traceback" not in process.communicate()[1]
    assert not stored() and process.returncode == (130 if sent == signal.SIGINT else -sent)
    seen = []
    monkeypatch.setattr("spnlab.cli.terminal._LOG_SECONDS", 0)
    monkeypatch.setattr("spnlab.cli.terminal._progress_text", lambda *state: seen.append(state[2]) or "")
    assert "resumed from a checkpoint" in cli(line).out
    assert seen[1].events > 0
    assert_same("spnlab-runs", "undisturbed")
    assert not checkpoints()


def test_a_study_says_that_a_run_resumed(cli, monkeypatch):
    def interrupt(store, result):
        raise KeyboardInterrupt

    Path("study.yaml").write_text("runs: {one: {model: atm, measure: length, stop: rough}}")
    with monkeypatch.context() as patch:
        patch.setenv("SPNLAB_CHECKPOINT_SECONDS", "0")
        patch.setattr("spnlab.lab.store.folder.Store.add", interrupt)
        cli("reproduce study.yaml", 130)
    assert "1 of the runs resumed" in cli("reproduce study.yaml").out


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_results_and_failures_of_a_serial_sweep(cli, launcher):
    line = f"{SWEEP} estimator.fail_at=2"
    serial = cli(f"{line} store=serial", 2)
    with start(f"{line} hydra/launcher={launcher}") as process:
        _, errors = process.communicate()
    assert process.returncode == 2 and errors.endswith(serial.err)
    assert stored().keys() == stored("serial").keys()
    assert_same("spnlab-runs", "serial")
    assert sorted(path.name for path in Path().iterdir()) == ["serial", "spnlab-runs"]


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_job_for_each_run_gives_the_failures_of_a_serial_sweep(cli, launcher):
    line = "run -m model=toy estimator=noisy model.params.size=2,13 seed=0,1 estimator.fail_at=1"
    serial = cli(f"{line} store=serial", 2)
    ended = cli(f"{line} hydra.job.chdir=true hydra/launcher={launcher}", 2)
    assert "1 made, 0 found there, 3 failed" in ended.out and ended.err.endswith(serial.err)
    assert_same("spnlab-runs", "serial")


def test_a_job_that_dies_costs_only_its_own_runs(cli, monkeypatch):
    monkeypatch.setattr("spnlab.lab.sweep.launchers.available_cores", lambda: 2)
    monkeypatch.setenv("TOY_KILLED_AT", "0")
    ended = cli("run -m model=toy estimator=noisy seed=range(80) hydra/launcher=submitit_local", 2)
    assert "40 made, 0 found there, 40 failed" in ended.out and "logs:" in ended.err


@pytest.mark.parametrize("workers", [None, 1, 3, 99])
@pytest.mark.parametrize(("runs", "asked"), [(1, -1), (3, -1), (100, -1), (100, -2), (100, 2), (100, 64)])
def test_cores_are_never_oversubscribed(workers, runs, asked):
    joblib = divide({"_target_": "a.JoblibLauncher", "n_jobs": asked}, runs, workers, cores=8)
    local = divide({"_target_": "a.LocalLauncher"}, runs, workers, cores=8)
    for shares, at_once, each in (joblib, local):
        assert 1 <= at_once * each <= 8 and at_once <= shares <= runs
    assert local.shares == local.at_once


def test_a_slurm_job_uses_the_cores_that_it_was_given():
    slurm = {"_target_": "a.SlurmLauncher", "array_parallelism": 256}
    assert divide(slurm | {"cpus_per_task": 4}, 2000, None, cores=64) == (256, 256, 4)
    assert divide(slurm | {"cpus_per_task": None}, 3, None, cores=64) == (3, 3, 1)
