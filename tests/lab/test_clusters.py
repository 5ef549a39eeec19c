"""File systems without locks, and jobs that Slurm or submitit start, time out and cancel."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import spnlab
from spnlab.lab.store.folder import Store
from tests.lab.processes import assert_same, checkpoints, start, stored, wait_for

pytestmark = pytest.mark.usefixtures("toy")

SWEEP = "run -m model=toy estimator=noisy seed=range(3)"
LONG_RUN = "run -m model=atm measure=length stop.precision=0 workers=1"


def without_locks(error):
    """The environment of a process in which flock fails, for HDF5 as for Python."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("it needs Linux and a C compiler")
    source = f"#include <errno.h>\nint flock(int file, int how) {{ errno = {error}; return -1; }}"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", "flock.so"], input=source.encode(), check=True
    )
    return {"LD_PRELOAD": str(Path("flock.so").absolute())}


@pytest.mark.parametrize("error", ["ENOLCK", "ENOSYS"])
def test_a_store_works_without_locks(cli, error):
    environment = without_locks(error)
    cli(f"{SWEEP} store=locked")
    cli(f"{SWEEP} seed=0")
    for name in stored("locked"):  # what a process leaves that is killed on another host
        Path("spnlab-runs/.work", name).with_suffix(".lock").write_text("1234\nanother-host\n")
    with start(f"{SWEEP} output=all.nc", **environment) as process:
        try:
            out, errors = process.communicate(timeout=100)
        finally:
            process.kill()
    assert "2 made, 1 found" in out and not errors
    assert_same("locked", "spnlab-runs")
    assert_same("locked", "all.nc")


def test_a_process_says_that_it_waits_for_another(cli):
    cli(f"{SWEEP} seed=0 store=other")
    (name,) = stored("other")
    (store := Store.at()).open()
    with store.claim(name.removesuffix(".nc")):
        process = start(f"{SWEEP} seed=0")
        assert "waiting for another process" in process.stderr.readline()
        store.add(spnlab.load_result(f"other/{name}"))
    assert "0 made, 1 found" in process.communicate()[0]


@pytest.fixture
def slurm():
    """The environment of a Slurm that queues jobs and never starts them. Its commands log their arguments."""
    answers = {"sbatch": "Submitted batch job 7", "srun": "", "scancel": "", "sacct": "JobID|State|NodeList"}
    Path("bin").mkdir()
    for name, answer in answers.items():
        Path("bin", name).write_text(f'#!/bin/sh\necho "$@" >> {name}.log\necho "{answer}"\n')
        Path("bin", name).chmod(0o755)
    return {"PATH": f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}"}


def interrupt_when_queued(line, slurm):
    with start(f"{line} hydra/launcher=submitit_slurm", **slurm) as process:
        wait_for(Path("sacct.log").exists, process)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in errors
    return errors


@pytest.mark.parametrize("words", ["", "hydra.job.chdir=true"], ids=["shares", "a job for each run"])
def test_ctrl_c_cancels_the_jobs_on_slurm(slurm, words):
    assert "jobs are cancelled" in interrupt_when_queued(f"{SWEEP} {words}", slurm)
    assert Path("scancel.log").read_text().split() == ["7_0", "7_1", "7_2"]


@pytest.mark.slow
def test_jobs_that_cannot_be_cancelled_are_named(slurm):
    Path("bin/scancel").write_text("#!/bin/sh\nexit 1")
    assert "go on: 7_0, 7_1, 7_2" in interrupt_when_queued(SWEEP, slurm)


@pytest.mark.slow
def test_a_large_sweep_writes_little_for_its_jobs(slurm):
    interrupt_when_queued("run -m model=atm seed=range(2000)", slurm)
    files = [path for path in Path("spnlab-runs").rglob("*") if path.is_file()]
    assert sum(path.suffix == ".pkl" for path in files) == 256
    assert sum(path.stat().st_size for path in files) < 30e6


def time_out_job(process):
    """Wait for a new checkpoint, and send the job the signal that submitit sends before a time-out."""
    earlier = {path.stat().st_mtime_ns for path in checkpoints()}
    wait_for(lambda: {path.stat().st_mtime_ns for path in checkpoints()} - earlier, process)
    job = int(Path("job.pid").read_text())
    os.kill(job, signal.SIGUSR2)
    wait_for(lambda: not Path(f"/proc/{job}").exists() or process.poll() is not None, process)


@pytest.fixture
def local_job():
    """Words that start a job on this machine, which tells its process id."""
    if sys.platform != "linux":
        pytest.skip("it needs /proc")
    Path("tell.py").write_text("import os\nopen('job.pid', 'w').write(str(os.getpid()))")
    return "hydra/launcher=submitit_local hydra.launcher.timeout_min=9 --plugin tell.py"


@pytest.mark.slow
def test_a_requeued_job_goes_on_from_its_checkpoint(cli, local_job):
    line = f"{LONG_RUN} stop.max_events=2e8"
    cli(f"{line} store=undisturbed")
    with start(f"{line} {local_job}", SPNLAB_CHECKPOINT_SECONDS="0.2") as process:
        time_out_job(process)
        out, _ = process.communicate()
    assert "1 made, 0 found there, 0 failed; 1 resumed from a checkpoint" in out
    assert_same("spnlab-runs", "undisturbed")


@pytest.mark.slow
def test_a_job_begins_no_other_run_after_its_last_time_out(cli, local_job):
    line = f"{LONG_RUN} stop.max_events=1e12 seed=0,1 workers={os.cpu_count()} {local_job}"
    with start(line, SPNLAB_CHECKPOINT_SECONDS="0.2") as process:
        for _ in range(4):  # submitit requeues a job three times.
            time_out_job(process)
        out, errors = process.communicate()
    assert process.returncode == 2 and "2 failed" in out and "ran out of time" in errors
    assert len(checkpoints()) == 1
