"""A program that was written against release 0.1.0 keeps working."""

from pathlib import Path

import mypy.api
import pytest
import xarray as xr
import yaml

import spnlab
from spnlab import estimators, models
from spnlab.check import check_net
from spnlab.net.invariants import bounds
from tests.interface import interface

RELEASED = yaml.safe_load((Path(__file__).parent / "interface-0.1.0.yaml").read_text("utf-8"))


def breaks(then, now):
    """How calls that fit the old parameters may fail with the new ones."""
    by_position = [each for each in then if "POSITIONAL" in each]
    found = [f"lost or changed: {each}" for each in then if each not in now]
    found += [f"new and required: {each}" for each in now if each not in then and each.endswith(" required")]
    if now[: len(by_position)] != by_position:
        found.append("the order has changed")
    return found


def test_every_released_call_still_fits():
    today = interface()
    assert set(RELEASED) <= set(today)
    assert {name: why for name in RELEASED if (why := breaks(RELEASED[name], today[name]))} == {}


def test_what_counts_as_a_break():
    a, b, c = "a POSITIONAL_OR_KEYWORD required", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY None"
    assert not breaks([a, b], [a, b, c])
    for now in ([a], [b, a], [a, "b POSITIONAL_OR_KEYWORD 2"], [a, b, "c KEYWORD_ONLY required"]):
        assert breaks([a, b], now)


def test_every_public_name_is_documented():
    assert all(getattr(spnlab, name).__doc__ for name in spnlab.__all__)


@pytest.fixture
def forget_plug_ins(monkeypatch):
    for module in (estimators, models):
        for name, value in list(vars(module).items()):
            if isinstance(value, dict) and not name.startswith("__"):
                monkeypatch.setattr(module, name, dict(value))


def test_plug_ins_are_called_as_they_were(forget_plug_ins):
    def build(tokens: int = 2):
        return spnlab.Net(
            {"A": tokens},
            {"t": spnlab.Transition("A", delay=spnlab.Delay("exponential", rate=1))},
            {"m": spnlab.Mean("A")},
        )

    def guess(net, measures, stop, seed, runtime, *, offset=0.0):
        assert runtime.workers == 1
        value = ("measure", [net.initial["A"] + stop.precision + seed + offset])
        return xr.Dataset(
            {
                "estimate": value,
                "lower": value,
                "upper": value,
                "converged": ("measure", [True]),
                "events": 0,
                "seconds": 0.0,
            },
            coords={"measure": measures},
        )

    spnlab.register_model("draining", build)
    spnlab.register_estimator("guess", guess, lambda net, measure: [], "a guess")
    net = spnlab.model("draining", tokens=300)
    result = spnlab.estimate(net, "guess", stop=spnlab.Stop(0.5), seed=20, workers=1, offset=1.0)
    assert result.estimate.item() == 321.5


def test_what_the_manual_teaches():
    net = spnlab.model("machine_repairman")
    assert all(bound is not None for bound in bounds(net).values())
    assert "exact" in str(check_net(net))


def test_a_type_checker_sees_the_public_names(tmp_path):
    program = (
        "import spnlab\n"
        + "".join(f"spnlab.{name}\n" for name in spnlab.__all__)
        + "spnlab.Stop(precision='x')\n"
    )
    (tmp_path / "program.py").write_text(program)
    report, _, _ = mypy.api.run([str(tmp_path / "program.py")])
    assert report.count("error:") == 1 and 'Argument "precision" to "Stop"' in report
    assert Path(spnlab.__file__).with_name("py.typed").is_file()
