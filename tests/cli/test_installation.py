"""The built wheel works by itself, from an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from spnlab.studies.shipped import shipped
from tests.lab.fixtures import SPNLAB

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_an_installed_copy_reproduces_the_shipped_studies(tmp_path):
    target, empty = tmp_path / "installed", tmp_path / "empty"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, ROOT], check=True
    )
    assert {path.stem for path in (target / "spnlab" / "experiments").glob("*.yaml")} == shipped().keys()
    empty.mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    imported = subprocess.check_output(
        [sys.executable, "-c", "import spnlab; print(spnlab.__file__)"], **options
    )
    assert imported.startswith(str(target))
    subprocess.run([*SPNLAB, "run", "model=atm", "estimator=exact", "stop=rough"], check=True, **options)
    subprocess.run([*SPNLAB, "run", "+experiment=repairman_formulas"], check=True, **options)
    subprocess.run([*SPNLAB, "compare", "problem=coverage"], check=True, **options)
    subprocess.run([*SPNLAB, "reproduce", "--quick"], check=True, **options)
    assert "reproduced" in (empty / "spnlab-report" / "report.html").read_text("utf-8")
