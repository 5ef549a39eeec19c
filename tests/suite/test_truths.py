"""Every truth of the suite is computed again, without spnlab, and names a measure of its net."""

import csv
from pathlib import Path

import pytest

from spnlab import load_net
from spnlab.net.measures.measure import labels
from tests.suite import inventories, networks, papers, populations, queues, reliability

SUITE = Path(__file__).parents[2] / "suite"
ROWS = list(csv.DictReader((SUITE / "truths.csv").read_text().splitlines()))
NETS = sorted({row["net"] for row in ROWS})
FAMILIES = [inventories, networks, papers, populations, queues, reliability]
PUBLISHED = {"cluster64", "cluster128", "kanban5"}
"""Too large for the solvers here."""

ONE_OF = [
    {"queue", "network", "reliability", "inventory", "population"},
    {"markov", "general"},
    {"long_run", "transient"},
]
ANY_OF = {"passage", "formula", "rare", "schedule", "unbounded", "heavy_tail", "ageing", "paper", "quick"}


def rows_of(net):
    return [row for row in ROWS if row["net"] == net]


def test_every_file_has_truths():
    assert sorted(path.stem for path in SUITE.glob("*.yaml")) == NETS


def test_no_truth_is_given_twice():
    assert len({(row["net"], row["measure"], row["time"]) for row in ROWS}) == len(ROWS)


def test_kinds_are_known():
    for row in ROWS:
        tags = set(row["kind"].split())
        assert all(len(tags & group) == 1 for group in ONE_OF), row
        assert tags <= ANY_OF.union(*ONE_OF), row


@pytest.mark.parametrize("name", NETS)
def test_a_net_loads_and_has_the_measures_of_its_truths(name):
    path = SUITE / f"{name}.yaml"
    entries = {label for key, measure in load_net(path).measures.items() for label in labels(key, measure)}
    assert {row["measure"] for row in rows_of(name)} == entries
    assert path.read_text().startswith("# ")


@pytest.mark.parametrize("name", sorted(set(NETS) - PUBLISHED))
def test_truths_are_those_of_the_separate_solvers(name):
    (solver,) = [getattr(family, name) for family in FAMILIES if hasattr(family, name)]
    listed = {
        (row["measure"], float(row["time"])) if row["time"] else row["measure"]: float(row["value"])
        for row in rows_of(name)
    }
    assert listed == pytest.approx(solver(), rel=1e-7, abs=0)
