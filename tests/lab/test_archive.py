import json
import shutil
from pathlib import Path

import pytest
import yaml


@pytest.fixture
def archive(toy, cli):
    cli("run -m model=toy estimator=noisy seed=1,2,3")
    cli("archive v1.0 seed=1,2 --title 'a: <b>' --author 'Ünal, A.'")
    return Path("results/v1.0")


def test_an_archive_is_checked_and_replayed_after_a_move(archive, cli):
    shutil.move(archive, "elsewhere")
    shutil.rmtree("spnlab-runs")
    cli("archive --check elsewhere")
    assert cli("verify elsewhere").out.count("identical") == 2
    assert len(json.loads(Path("elsewhere/manifest.json").read_text())["files"]) == 3
    citation = yaml.safe_load(Path("elsewhere/CITATION.cff").read_text("utf-8"))
    assert (citation["title"], citation["version"], citation["authors"]) == (
        "a: <b>",
        "v1.0",
        [{"name": "Ünal, A."}],
    )


def test_each_change_is_named(archive, cli):
    next(archive.glob("*.nc")).unlink()
    (archive / "manifest.json").chmod(0o644)
    (archive / "manifest.json").write_text("{}")
    (archive / "notes.txt").touch()
    for command in ("archive --check", "verify"):
        out = cli(f"{command} {archive}", 1).out
        assert ".nc: missing" in out and "manifest.json: changed" in out and "notes.txt: added" in out


@pytest.mark.parametrize(
    "line",
    [
        "archive v1.0",
        "archive ../v2",
        "archive v2 missing.nc",
        "reproduce --out results/v1.0",
        "collect -o results/v1.0/all.nc",
    ],
)
def test_an_archive_is_never_changed_and_a_failed_one_leaves_nothing(archive, cli, line):
    cli(line, 2)
    cli("archive --check v1.0")
    assert list(Path("results").iterdir()) == [archive]
