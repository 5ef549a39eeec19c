"""A study that names problems of a suite."""

import shutil
from pathlib import Path

import pytest

import spnlab
from spnlab.studies.assessment import assess
from spnlab.studies.runs import load_studies

pytestmark = pytest.mark.usefixtures("guess")

STUDY = """\
suite: my suite
runs:
  tried:
    estimator: guess
    grid: {problem: [small/y, large/x], estimator.bias: [0.001, 0.5], seed: range(6)}
claims:
  - {says: None is wrong, holds: point(tried.wrong) == 0}
tables:
  - {title: All, columns: {coverage: tried.coverage, bias: tried.bias, truth: tried.truth}}
"""


def test_a_study_has_the_summaries_of_compare_and_needs_no_suite_again(suite, cli):
    Path("study.yaml").write_text(STUDY)
    rows = spnlab.reproduce("study.yaml", out="report")
    assert [row["verdict"] for row in rows] == ["reproduced", "not reproduced"] * 2
    compared = spnlab.compare(suite, "guess", range(6), "large/x", bias=0.001).squeeze()
    (table,) = assess(*load_studies(Path("report"))).tables
    for name in ("coverage", "bias"):
        expected = [float(compared[name + end]) for end in ("", "_lower", "_upper")]
        assert list(table.quantities[name].cells["large/x", 0.001][:3]) == expected
    assert table.quantities["truth"].cells["small/y", 0.5].value == 1

    shutil.rmtree(suite)
    cli("archive v1 report --author 'A. Author'")
    assert spnlab.reproduce("results/v1", out="again") == rows
    for path in Path("results").rglob("*.json"):
        assert str(Path.cwd()) not in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("small/y", "small/z", 'unknown problem "small/z"'),
        ("estimator: guess", "model.params.truth: 3", "set no model or measure beside it"),
        ("my suite", "nowhere", "it is no suite"),
    ],
)
def test_a_fault_is_named(suite, old, new, message):
    Path("study.yaml").write_text(STUDY.replace(old, new))
    with pytest.raises(spnlab.SpnlabError, match=message):
        spnlab.reproduce("study.yaml")


def test_a_failed_run_leaves_a_claim_open(suite):
    Path("study.yaml").write_text(STUDY.replace("estimator: guess", "estimator: {name: guess, fail_at: 2}"))
    assert {row["verdict"] for row in spnlab.reproduce("study.yaml")} == {"inconclusive"}


def test_the_estimate_is_that_of_the_point_that_the_problem_names(empty_folder):
    Path("unit.yaml").write_text(
        "places: {Up: 1}\ntransitions: {fail: {in: Up, delay: {dist: exponential, rate: 1}}}\n"
        "measures: {up: {mean: Up, at: [1, 3]}}\n"
    )
    Path("truths.csv").write_text("net,measure,time,value\nunit,up,1,0.36787944\n")
    Path("study.yaml").write_text(
        "suite: .\nruns: {solved: {estimator: exact, problem: unit/up}}\n"
        "claims: [{says: It is right, ours: solved.estimate, reference: solved.truth}]\n"
    )
    assert [row["verdict"] for row in spnlab.reproduce("study.yaml")] == ["reproduced"]
