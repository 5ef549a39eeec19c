import getpass
import json
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

import spnlab
from spnlab import SpnlabError, SpnlabWarning, Stop

pytestmark = pytest.mark.usefixtures("toy")


def test_the_result_records_the_whole_config_and_the_net():
    net = spnlab.model("toy", size=3)
    result = spnlab.estimate(net, "noisy", "x", Stop(precision=0.1), seed=np.int64(7), bias=0.5)
    config = json.loads(result.attrs["config"])
    assert config["estimator"] == {"name": "noisy", "bias": 0.5, "fail_at": -1, "steps": None}
    assert (config["seed"], config["measure"], config["stop"]["confidence"]) == (7, ["x"], 0.95)
    assert spnlab.Net.from_dict(json.loads(result.attrs["net"])) == net
    assert json.loads(result.attrs["versions"])["numpy"] == np.__version__


def test_the_id_follows_config_and_net_but_not_workers_or_spelt_out_defaults():
    def run_id(truth=1.0, **arguments):
        return spnlab.estimate(spnlab.model("toy", truth=truth), "noisy", **arguments).attrs["run_id"]

    assert run_id() == run_id(workers=1) == run_id(bias=0.0, seed=0, stop={"precision": 0.01})
    others = [run_id(), run_id(seed=1), run_id(bias=1e-300), run_id(1 + 1e-15), run_id(measures="x")]
    assert len(set(others)) == len(others)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": True}, "seed must be a whole number"),
        ({"seed": 2**64}, "seed must be a whole number"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"bais": 1}, 'did you mean "bias"'),
        ({"bias": "x"}, "estimator.bias must be a number"),
        ({"fail_at": 0.5}, "must be a whole number"),
        ({"steps": [1, "a"]}, "a list, each item a whole number or null"),
        ({"steps": object()}, "found a object"),
        ({"measures": "z"}, 'unknown measure "z"'),
        ({"stop": 0.1}, "stop has fields"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(SpnlabError, match=message):
        spnlab.estimate(spnlab.model("toy"), "noisy", **arguments)


def test_a_budget_is_warned_of():
    with pytest.warns(SpnlabWarning, match="x, y: not converged: the budget stop.max_events"):
        spnlab.estimate(spnlab.model("toy"), "noisy", stop=Stop(max_events=10))


def test_an_estimator_that_breaks_the_schema_is_named():
    spnlab.register_estimator("broken", lambda *arguments: 0.5)
    with pytest.raises(SpnlabError, match="broken must return"):
        spnlab.estimate(spnlab.model("toy"), "broken")


def test_no_user_host_or_folder_is_stored(cli, tmp_path, monkeypatch):
    net = tmp_path / "alice" / "net.yaml"
    spnlab.save_net(spnlab.model("toy"), net)
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    cli(f"run model=file model.path={net} estimator=noisy output={work}/a.nc")
    recorded = " ".join(map(str, spnlab.load_result("a.nc").attrs.values()))
    assert "net.yaml" in recorded
    assert not any(secret in recorded for secret in ("alice", str(tmp_path), str(Path.home()) + "/"))
    assert not {getpass.getuser(), socket.gethostname()} & set(recorded.split())


def test_the_users_checkout_is_recorded(tmp_path):
    (tmp_path / "file").write_text("one")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init", "-q"], ["add", "file"], ["commit", "-qm", "first"]):
        subprocess.run(git + words, check=True)
    (tmp_path / "file").write_text("two")
    attrs = spnlab.estimate(spnlab.model("toy"), "noisy").attrs
    assert attrs["project_commit"] == subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    assert attrs["project_dirty"] == 1
