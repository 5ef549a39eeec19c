"""`compare` measures what is known of a plug-in, and its file works with the other commands."""

import math
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import spnlab
from spnlab.lab.store.result_file import save_result
from spnlab.report.comparison import comparison_figure
from spnlab.testbed.performance import PERFORMANCE
from tests.testbed.guess import SPREAD, estimate

pytestmark = pytest.mark.usefixtures("guess")


def assert_near(result, name, truth, largest_error):
    """Within four standard errors, which the variable's own interval gives."""
    error = float(result[f"{name}_upper"] - result[f"{name}_lower"]) / 2 / 1.96
    assert 0 < error < largest_error, name
    assert abs(float(result[name]) - truth) <= 4 * error, name


def test_each_summary_is_that_of_the_plug_in(suite):
    result = spnlab.compare(suite, "guess", range(200), "large", bias=0.02, width=0.8, gives_up=0.25)
    own, reach = result.sel(estimator="guess", problem="large/x"), 1.96 * 0.8
    assert own.truth == 1234.5
    assert_near(own, "answered", 0.75, 0.04)
    assert_near(own, "coverage", stats.norm.cdf(reach - 2) - stats.norm.cdf(-reach - 2), 0.05)
    assert_near(own, "wrong", stats.norm.sf(2 * reach - 2), 0.04)
    assert_near(own, "bias", 0.02, 0.001)
    assert_near(own, "error", math.hypot(0.02, SPREAD), 0.001)
    assert float(own.stated_error) == pytest.approx(0.8 * SPREAD)
    assert own.events_lower < own.events == 1099.5 < own.events_upper
    assert float(own.efficiency) == pytest.approx(float(1 / (own.error**2 * own.cpu_seconds)))
    assert own.efficiency_lower < own.efficiency < own.efficiency_upper


def test_intervals_a_third_too_narrow_are_exposed(suite, cli):
    line = "compare 'my suite' estimator=guess 'seed=range(100)' problem=small estimator.width=0.6667 output=c.nc"
    assert "guess covers less than 95%, by more than chance, over all problems" in cli(line).out
    result = spnlab.load_result("c.nc").sel(estimator="guess")
    assert_near(result, "overall_coverage", 2 * stats.norm.cdf(1.96 * 0.6667) - 1, 0.04)
    assert (result.error_ratio_lower > 1).all()


def test_with_a_fixed_budget_all_runs_are_judged(suite):
    options = {"seed": range(5), "problem": "large", "gives_up": 1.0}
    assert spnlab.compare(suite, "guess", **options).coverage.isnull().all()
    fixed = spnlab.compare(suite, "guess", stop={"precision": 0, "max_events": 10}, **options)
    assert (fixed.answered.item(), fixed.judged.item()) == (0, 5)
    assert fixed.coverage.notnull().all()


def test_a_refusal_is_nan_and_a_failure_is_no_answer(suite):
    with pytest.warns(spnlab.SpnlabWarning, match="2 of the runs failed.*as asked"):
        result = spnlab.compare(suite, ["guess", "rival", "exact"], range(4), fail_at=2)
    assert list(result.problem) == ["small/x", "small/y", "large/x", "unlucky/x"]
    np.testing.assert_equal(result.answered.values, [[0.75] * 3 + [np.nan], [1] * 3 + [np.nan], [1] * 4])
    for name in PERFORMANCE:
        assert result[name].sel(estimator="guess", problem="unlucky/x").isnull()
    assert (result.coverage.sel(estimator="exact") == 1).all()


def test_a_swept_setting_labels_the_estimators_that_have_it(suite, cli):
    cli("compare 'my suite' estimator=guess,rival estimator.bias=0,0.5 'kind=[a,b]' output=c.nc")
    result = spnlab.load_result("c.nc")
    assert list(result.problem) == ["small/x"]
    wrong = {label: result.wrong.sel(estimator=label).item() for label in result.estimator.values}
    assert wrong == {"guess bias=0": 0, "guess bias=0.5": 1, "rival": 0}


def test_runs_go_through_the_launchers_and_the_store(suite, cli):
    line = "compare 'my suite' estimator=guess 'seed=range(2)'"
    cli(f"{line} hydra/launcher=joblib hydra.launcher.n_jobs=1 output=first.nc")
    kept = {path: path.stat().st_mtime_ns for path in Path("spnlab-runs").rglob("*.nc")}
    assert len(kept) == 4
    again = spnlab.compare(suite, "guess", range(2))
    assert kept == {path: path.stat().st_mtime_ns for path in Path("spnlab-runs").rglob("*.nc")}
    xr.testing.assert_equal(spnlab.load_result("first.nc"), again)


def test_the_other_commands_take_a_comparison(suite, cli):
    shown = cli("compare 'my suite' estimator=guess 'seed=range(2)' estimator.bias=1 output=c.nc").out
    assert "guess is wrong on large/x in 2 of 2" in shown
    assert cli("show c.nc").out in shown
    assert "large/x,guess,1234.5" in cli("export c.nc").out
    cli("plot c.nc -o c.svg")
    assert "large/x" in Path("c.svg").read_text("utf-8")
    assert "not a comparison" in cli("diff c.nc c.nc", 2).err
    cli("archive v1 c.nc --author 'A. Author'")
    shutil.rmtree("spnlab-runs")
    assert "identical" in cli("verify results/v1").out
    assert spnlab.collect(["results/v1/comparison.nc"]).sizes["seed"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("problem=smal", 'unknown problem "smal" (did you mean "small"'),
        ("kind=c", 'unknown kind "c"'),
        ("problem=unlucky kind=a", "no problem of those named is of the kinds a"),
        ("model=atm", "takes its nets and measures from the suite"),
        ("estimator=guess estimator.wdth=1", "wdth"),
        ("other", "compare takes one suite"),
    ],
)
def test_a_bad_request_names_its_fault(suite, cli, words, message):
    assert message in cli(f"compare 'my suite' {words}", 2).err


def test_errors_are_relative_to_the_size_of_a_negative_truth_at_any_confidence(suite):
    (suite / "small.yaml").write_text((suite / "small.yaml").read_text().replace("0.5", "-0.5"))
    (suite / "truths.csv").write_text("net,measure,value\nsmall,x,-0.5\n")
    result = spnlab.compare(suite, "guess", range(6), stop={"confidence": 0.99}, bias=0.5).squeeze()
    assert_near(result, "bias", -0.5, 0.02)
    assert float(result.stated_error) == pytest.approx(SPREAD)


def test_nets_that_err_together_under_one_seed_count_as_one(suite):
    for copy in "abcd":
        shutil.copy(suite / "small.yaml", suite / f"{copy}.yaml")
    (suite / "truths.csv").write_text("net,measure,value\n" + "".join(f"{net},x,0.5\n" for net in "abcd"))
    result = spnlab.compare(suite, "guess", range(12), width=0.4).squeeze("estimator")
    alone = result.isel(problem=0)
    assert 0 < alone.coverage < 1
    assert (
        result.overall_coverage_lower <= alone.coverage_lower
        and result.overall_coverage_upper >= alone.coverage_upper
    )


@pytest.mark.parametrize("width", [-1.0, math.nan])
def test_bounds_that_are_no_interval_are_no_answer(suite, width):
    def broken(net, measures, stop, seed, runtime):
        return estimate(net, measures, stop, seed, runtime, width=width)

    spnlab.register_estimator("broken", broken)
    result = spnlab.compare(suite, "broken", problem="large")
    assert (result.answered.item(), result.judged.item()) == (0, 0)


def test_the_cost_of_a_plug_in_is_the_cpu_time_of_its_whole_call(suite):
    def slow(net, measures, stop, seed, runtime):
        end = time.process_time() + 0.1
        while time.process_time() < end:
            pass
        return estimate(net, measures, stop, seed, runtime).assign(seconds=100.0, cpu_seconds=0.001)

    spnlab.register_estimator("slow", slow)
    result = spnlab.compare(suite, "slow", problem="large").squeeze()
    assert 0.1 <= result.cpu_seconds < 10
    assert float(result.efficiency) == pytest.approx(float(1 / (result.cpu_seconds * result.error**2)))


def test_coverage_is_held_against_the_confidence_that_was_asked_for(suite, cli):
    line = "compare 'my suite' estimator=guess 'seed=range(10)' problem=large stop.confidence=0.6"
    assert "covers less" not in cli(f"{line} estimator.width=4").out
    assert "guess covers less than 60%" in cli(f"{line} estimator.bias=0.5").out


def test_the_figure_counts_neither_wrong_answers_nor_refusals(suite):
    (suite / "truths.csv").write_text("net,measure,value\nsmall,x,0.5\nsmall,y,7\nunlucky,x,1\n")
    (profile,) = comparison_figure(spnlab.compare(suite, "guess", range(2))).axes[0].lines
    assert profile.get_ydata()[-1] == pytest.approx(1 / 3)


def test_an_objection_to_one_measure_leaves_the_others_of_its_net(suite):
    spnlab.register_estimator("choosy", estimate, lambda net, measure: ["it is y"] if measure == "y" else [])
    result = spnlab.compare(suite, "choosy", problem="small").sel(estimator="choosy")
    np.testing.assert_equal(result.answered.values, [1, np.nan])


def test_a_refusal_at_run_time_leaves_the_other_measures_and_gives_its_reason(suite, cli):
    def choosy(net, measures, stop, seed, runtime):
        if "y" in measures:
            raise spnlab.NotApplicable("y is too hard")
        return estimate(net, measures, stop, seed, runtime)

    spnlab.register_estimator("choosy", choosy)
    result = spnlab.compare(suite, "choosy", range(2), "small").sel(estimator="choosy")
    np.testing.assert_equal(result.answered.values, [1, np.nan])
    assert "y is too hard" in cli("compare 'my suite' estimator=choosy problem=small/y").out
    assert "the size is 13" in cli("compare 'my suite' estimator=guess problem=unlucky").out


def test_a_measure_that_is_left_out_is_not_answered(suite):
    def forgetful(net, measures, stop, seed, runtime):
        return estimate(net, measures[:1], stop, seed, runtime)

    spnlab.register_estimator("forgetful", forgetful)
    result = spnlab.compare(suite, "forgetful", problem="small").sel(estimator="forgetful")
    assert list(result.answered) == [1, 0]


def test_an_estimate_outside_its_interval_is_no_answer(suite):
    def outside(net, measures, stop, seed, runtime):
        return estimate(net, measures, stop, seed, runtime).assign(estimate=("measure", [50.0]))

    spnlab.register_estimator("outside", outside)
    result = spnlab.compare(suite, "outside", problem="large")
    assert (result.answered.item(), result.judged.item()) == (0, 0)


def test_one_run_that_misses_may_be_chance_but_not_several_under_one_seed(suite, cli):
    line = "compare 'my suite' estimator=guess estimator.bias=0.5"
    assert "by more than chance" not in cli(f"{line} problem=small").out
    for copy in "abcd":
        shutil.copy(suite / "small.yaml", suite / f"{copy}.yaml")
    rows = "".join(f"{net},x,0.5\n" for net in "abcd")
    (suite / "truths.csv").write_text(f"net,measure,value,relative_error\n{rows}small,x,0.75,0.1\n")
    assert "by more than chance, over all problems" in cli(line).out


def test_a_standard_error_of_zero_gives_way_to_the_interval(suite):
    def modest(net, measures, stop, seed, runtime):
        return estimate(net, measures, stop, seed, runtime).assign(standard_error=("measure", [0.0]))

    spnlab.register_estimator("modest", modest)
    result = spnlab.compare(suite, "modest", range(2), "large").squeeze()
    assert list(result.run_stated_error.values) == pytest.approx([SPREAD] * 2)
    assert list(result.run_events) == [1000, 1001]
    assert float(result.error_ratio) == pytest.approx(float(result.error) / SPREAD)


def test_an_error_within_that_of_the_truth_has_no_ratio_and_no_efficiency(suite):
    (suite / "truths.csv").write_text("net,measure,value\nsmall,x,0.5000001\nsmall,y,1.1\n")
    result = spnlab.compare(suite, "exact").sel(estimator="exact")
    np.testing.assert_equal(result.error_ratio.values, [np.nan, np.inf])
    assert list(result.efficiency.isnull()) == [True, False]


@pytest.mark.parametrize("name", ["run_estimate", "run_lower", "run_upper"])
def test_verify_holds_a_comparison_against_its_runs(suite, cli, name):
    result = spnlab.compare(suite, "guess", output="c.nc")
    assert "its truths and summaries are not checked" in cli("verify c.nc").out
    result[name].loc[{"problem": "small/y"}] = 7
    save_result(result, Path("c.nc"))
    assert "the comparison has another answer to small/y" in cli("verify c.nc", 1).out


def test_the_table_has_the_error_ratio_and_no_percent_sign_on_an_absolute_error(suite, cli):
    (suite / "truths.csv").write_text("net,measure,value\nsmall,x,0\n")
    shown = cli("compare 'my suite' estimator=guess 'seed=range(3)'").out.splitlines()
    assert "error ratio" in shown[0]
    row = next(line for line in shown if line.startswith("small/x"))
    assert row.count("%") == 3  # answered, coverage and wrong
