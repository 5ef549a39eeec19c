"""The items of a list are parameters like any other."""

from pathlib import Path

import pytest

import spnlab

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

UNITS = """
params: {lam: [0.001, 0.002], mu: [[0.1], [0.1]], count: [1, 1]}
places:
  U(i): {for: i in range(2), tokens: count(i)}
transitions:
  f(i): {for: i in range(2), in: U(i), delay: {dist: exponential, rate: lam(i)}}
  r(i): {for: i in range(2), out: U(i), inhibit: U(i), delay: {dist: exponential, rate: "mu(i, 0)"}}
measures:
  down: {probability: U == 0}
"""
ELASTICITIES = {"lam_0": 100 / 101, "lam_1": 100 / 102, "mu_0_0": -100 / 101, "mu_1_0": -100 / 102}


@pytest.fixture(autouse=True)
def units(cli):
    Path("net.yaml").write_text(UNITS)


def elasticities(result):
    return result.elasticity.sel(measure="down").to_series().to_dict()


def test_the_command_and_the_function_name_the_same_items(cli):
    assert 'left out "count_0"' in cli("sensitivity net.yaml output=s.nc").out
    for result in (spnlab.load_result("s.nc"), spnlab.sensitivity("net.yaml")):
        assert elasticities(result) == pytest.approx(ELASTICITIES)
    assert "different" not in cli("verify s.nc spnlab-runs").out
    cli("plot s.nc")
    assert "mu_1_0" in Path("s.svg").read_text()


def test_wrt_takes_an_item_or_a_whole_list(cli):
    cli("sensitivity net.yaml 'wrt=[lam,mu_1_0]' 'model.params.lam=[0.1,0.2]' model.params.lam_1=0.3 -o s.nc")
    net = spnlab.load_net("net.yaml").with_params(lam=[0.1, 0.3])
    for result in (spnlab.load_result("s.nc"), spnlab.sensitivity(net, wrt=["lam", "mu_1_0"])):
        assert elasticities(result) == pytest.approx({"lam_0": 0.5, "lam_1": 0.25, "mu_1_0": -0.25})


def test_items_are_searched(cli):
    ranges = "'model.params.mu_1_0=interval(0.1,0.5)' 'model.params.count_0=interval(0,1)'"
    cli(f"optimize net.yaml maximize=down {ranges} output=best.nc")
    by_function = spnlab.optimize("net.yaml", {"mu_1_0": (0.1, 0.5), "count_0": (0, 1)}, maximize="down")
    for result in (spnlab.load_result("best.nc"), by_function):
        assert result.best.sel(parameter="mu_1_0") == 0.1
        assert set(result.tried.sel(parameter="count_0").values) == {0, 1}
    assert "identical" in cli("verify best.nc").out
    cli("plot best.nc")
    assert "mu_1_0" in Path("best.svg").read_text()


def test_the_list_of_a_builder(cli, monkeypatch):
    def build(lam=(0.001, 0.002)):
        return spnlab.load_net("net.yaml").with_params(lam=list(lam))

    monkeypatch.setitem(spnlab.models.SUMMARIES, "units", "")
    monkeypatch.setitem(spnlab.models._registered, "units", build)
    cli("sensitivity model=units estimator=exact output=s.nc")
    assert elasticities(spnlab.load_result("s.nc")) == pytest.approx({"lam_0": 100 / 101, "lam_1": 100 / 102})
    cli("sensitivity model=units estimator=exact '++model.params.lam=[0.1,0.3]' output=set.nc")
    assert elasticities(spnlab.load_result("set.nc")) == pytest.approx({"lam_0": 0.5, "lam_1": 0.25})
