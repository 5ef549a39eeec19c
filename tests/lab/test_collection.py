import numpy as np
import pytest
import xarray as xr

import spnlab
from spnlab import SpnlabError, SpnlabWarning
from spnlab.answers.answer import Interval
from spnlab.answers.pooling import pool
from spnlab.lab.store.stacking import separate, stack

pytestmark = pytest.mark.usefixtures("toy")


def run(size=2, truth=1.0, **arguments):
    return spnlab.estimate(spnlab.model("toy", size=size, truth=truth), "noisy", **arguments)


def test_swept_settings_become_dimensions_in_any_order_of_the_runs():
    runs = [run(size, seed=seed) for size in (10, 2) for seed in range(3)]
    collected = spnlab.collect(runs)
    assert dict(collected.estimate.sizes) == {"model.params.size": 2, "seed": 3, "measure": 2}
    assert collected["model.params.size"].values.tolist() == [2, 10]
    assert collected.events.sel({"model.params.size": 10, "seed": 2}) == 10_002
    xr.testing.assert_equal(spnlab.collect(runs[::-1]), collected)


def test_ragged_runs_are_padded_and_come_apart_as_they_were():
    with pytest.warns(SpnlabWarning):
        cut = run(4, measures="y", stop={"max_events": 5}, steps=[1, 2])
    other = run(3, seed=1).drop_vars("ladder").assign(efficiency=("measure", [1.0, 2.0]), extra=("p", [1, 2]))
    runs = [run(2), cut, other.assign_coords(p=np.array(["a long name", "b"], object))]
    spnlab.save_result(spnlab.collect(runs), "all.nc")
    collected = spnlab.load_result("all.nc")
    assert collected.present.sum() == 5 and collected.ladder.count() == 2 * 2 + 4
    again = {one.attrs["run_id"]: one for one in separate(collected)}
    for one in runs:
        xr.testing.assert_identical(again[one.attrs["run_id"]], one)


def test_a_sweep_over_measures_fills_the_one_dimension():
    runs = [run(measures=name, seed=seed) for name in "xy" for seed in (0, 1)]
    collected = spnlab.collect(runs)
    assert collected.estimate.dims == ("seed", "measure") and collected.present.all()
    xr.testing.assert_identical(separate(collected)[1], runs[2])


def test_longer_names_survive_loading_and_collecting_again():
    spnlab.save_result(run(measures="x"), "a.nc")
    net = spnlab.model("toy").with_measures(**{"a/much longer name": {"mean": "truth"}})
    spnlab.save_result(spnlab.collect("a.nc", spnlab.estimate(net, "noisy", seed=1)), "b.nc")
    assert "a/much longer name" in spnlab.load_result("b.nc").measure.values.tolist()


def test_runs_of_different_nets_are_never_pooled():
    edited = spnlab.model("toy").with_measures(x={"mean": "5"})
    collected = spnlab.collect(run(seed=0), spnlab.estimate(edited, "noisy", seed=1))
    assert collected.sizes["net"] == 2 and (collected.pooled_runs == 1).all()


def test_of_two_versions_of_a_run_the_newer_counts():
    old = run(seed=0).assign_attrs(run_id="old", code="old", finished="2001").assign(events=-1)
    assert spnlab.collect(run(seed=0), old, run(seed=1)).events.min() > 0
    with pytest.warns(SpnlabWarning, match="different versions of the code"):
        spnlab.collect(old, run(seed=1))


def test_filters_choose_runs():
    runs = [run(size, seed=seed) for size in (2, 3) for seed in range(3)]
    assert spnlab.collect(runs, where={"model.params.size": 3, "seed": [0, 2]}).events.values.tolist() == [
        900,
        902,
    ]
    with pytest.raises(SpnlabError, match="no run has seed=9"):
        spnlab.collect(runs, where={"seed": 9})
    with pytest.raises(SpnlabError, match='did you mean "seed"'):
        spnlab.collect(runs, where={"sed": 9})


@pytest.mark.parametrize("seeds", [2, 5, 30])
def test_pooled_intervals_cover_at_their_level_and_shrink_with_the_seeds(seeds):
    trials = np.random.default_rng(1).normal(size=(2000, seeds))
    pooled = np.array([pool([Interval(x, x - 1.96, x + 1.96) for x in trial]) for trial in trials])
    covered = np.mean((pooled[:, 1] <= 0) & (pooled[:, 2] >= 0))
    assert abs(covered - 0.95) < 4 * np.sqrt(0.95 * 0.05 / len(trials))
    assert np.median(pooled[:, 2] - pooled[:, 0]) == pytest.approx(1.96 / np.sqrt(seeds))


def test_runs_that_understate_their_errors_get_students_interval():
    pooled = pool([Interval(x, x - 0.01, x + 0.01) for x in (1.0, 2.0, 3.0)])
    assert pooled.upper - 2 == pytest.approx(4.302653 / np.sqrt(3))


def test_equal_bounds_do_not_shrink_and_a_missing_estimate_is_not_dropped():
    assert pool([Interval(0.0, 0.0, 0.01)] * 9) == (0.0, 0.0, 0.01)
    assert np.isnan(pool([Interval(1.0, 0.9, 1.1), Interval(np.nan, np.nan, np.nan)]).value)


def test_a_text_without_dimensions_stays_text():
    run = xr.Dataset({"estimate": ("measure", [1.0]), "method": "exact"}, {"measure": ["a"]})
    assert type(stack([run], {}, [()])["method"].item()) is str
