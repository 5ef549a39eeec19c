from pathlib import Path

import pytest

from spnlab.lab.config.plugins import load_plugins
from tests.lab.fixtures import cli, empty_folder  # noqa: F401

NET = """\
params: {truth: %s, size: %s}
places: {A: 1}
transitions:
  t: {in: A, out: A, delay: {dist: exponential, rate: size}}
measures:
  x: {mean: truth}
  y: {mean: 2 * truth}
"""


@pytest.fixture
def suite(empty_folder):  # noqa: F811
    """A suite whose answers are parameters. The plug-ins refuse the net `unlucky`."""
    folder = Path("my suite")
    folder.mkdir()
    for name, truth, size in (("small", 0.5, 2), ("large", 1234.5, 3), ("unlucky", 1, 13)):
        (folder / f"{name}.yaml").write_text(NET % (truth, size))
    rows = ["net,measure,value,kind", "small,x,0.5,a b", "small,y,1,a", "large,x,1234.5,b", "unlucky,x,1,"]
    (folder / "truths.csv").write_text("\n".join(rows) + "\n")
    return folder


@pytest.fixture
def guess(empty_folder, monkeypatch):  # noqa: F811
    """The estimators `guess` and `rival`, here and in the processes that a test starts."""
    monkeypatch.setenv("SPNLAB_PLUGINS", str(Path(__file__).with_name("guess.py")))
    load_plugins()
