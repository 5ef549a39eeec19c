import math

import pytest

import spnlab
from spnlab.studies.quantity import Cell, Mark
from spnlab.studies.verdicts import Caveat, agrees, holds
from tests.report.studies import assessed, write


def around(value, half_width):
    return Cell(value, value - half_width, value + half_width)


@pytest.mark.parametrize(
    ("ours", "printed", "answer"),
    [
        (Cell.at(21.3375), "21.3", True),
        (Cell.at(21.3375), "21.30", False),
        (Cell.at(1.44e-10), "1.4e-10", True),
        (Cell.at(1.44e-10), "1.40e-10", False),
        (Cell.at(1e-13), "2.0e-13", False),
        (Cell.at(6.2), "6", False),
        (around(1.1, 0.1), "1.00", True),
        (around(1.15, 0.1), "1.00", Caveat.NEAR_MISS),
        (around(1.25, 0.1), "1.00", False),
        (around(1.0, 0.5), "1.00", Caveat.TOO_WIDE),
        (Cell(0.0, 0.0, 0.01), "1.6e-12", Caveat.TOO_WIDE),
        (Cell(1.0, math.nan, math.nan), "1.0", Caveat.NO_VALUE),
        (around(1.0, 0.01)._replace(marks=Mark.UNCONVERGED), "1.0", Caveat.UNCONVERGED),
    ],
)
def test_a_printed_value_stands_for_all_that_rounds_to_it(ours, printed, answer):
    assert agrees(ours, Cell.at(float(printed), printed)) is answer


@pytest.mark.parametrize(
    ("op", "left", "answer"),
    [
        ("<", around(1, 0.4), True),
        ("<=", around(1, 0.6), Caveat.OVERLAP),
        (">", around(1, 0.4), False),
        (">=", around(3, 0.4), True),
        ("<", Cell(3, 3, math.inf), False),
        ("==", around(2.1, 0.1), True),
        ("!=", around(9, 0.1), True),
    ],
)
def test_a_comparison_is_decided_only_throughout_both_intervals(op, left, answer):
    assert holds(op, left, around(2, 0.5)) is answer


def test_equal_points_satisfy_only_the_weak_comparisons():
    assert [holds(op, Cell.at(1), Cell.at(1)) for op in ("<=", ">=", "<", ">")] == [True, True, False, False]


CLAIMS = {
    "ours: one.x, paper: 1.00": ["reproduced"],
    "ours: one.x, paper: 1.00, calibrated: true": ["calibrated"],
    "ours: one.x, paper: 1.10, calibrated: true": ["not reproduced"],
    "ours: one.x, paper: 1.10, tolerance: 10%": ["within the tolerance"],
    "ours: one.x, paper: 1.00, tolerance: 10%": ["reproduced"],
    "ours: one.x, reference: 1.10, tolerance: 10%": ["inconclusive"],
    "ours: one.x, reference: 1.10, tolerance: 10%, where: Table 1": ["inconclusive"],
    "ours: one.x, reference: 1.30, tolerance: 10%": ["refuted"],
    "ours: 1.05, reference: 1.10, tolerance: 10%": ["within the tolerance"],
    "holds: one.x > 0, where: Lemma 1": ["reproduced"],
    "holds: one.x < 0, where: Lemma 1": ["not reproduced"],
    "ours: one.x, paper: 1.10, tolerance: 0.01": ["not reproduced"],
    "ours: 1.6e8 / 206, paper: 7.8e6, corrected: 7.8e5": ["misprint in the paper"],
    "ours: 1.6e8 / 206, paper: 7.8e6, corrected: 7.8e4": ["not reproduced"],
    "ours: 'g.y[seed=0]', reference: 2 * one.x": ["confirmed", "confirmed", "inconclusive"],
    "ours: 'g.x[seed=0]', paper: {by: size, values: {2: 1.00, 3: 1.00}}": ["reproduced", "inconclusive"],
    "ours: 0.667, paper: {by: k, values: {a: 0.67, b: 2/3, c: 2.001/3}}": [
        "reproduced",
        "not reproduced",
        "reproduced",
    ],
    "ours: one.formula, paper: truth * size + truth": ["reproduced"],
    "ours: one.formula, paper: truth * size, corrected: (1 + size) * truth": ["misprint in the paper"],
    "ours: 'slope(g.events[seed=0, size=(2, 4)], size)', reference: 2": ["confirmed"],
    "holds: '0 < g.events[seed=0] < 2000'": ["confirmed", "confirmed", "refuted"],
    "holds: 'g.events[seed=0, size=8] < 1e4'": ["inconclusive"],
    "holds: 'median(g.events[size=2], seed) < 500'": ["confirmed"],
    "holds: 'median(g.events[size=2, seed=(0, 1)], seed) < 500'": ["inconclusive"],
    "refused: odd, because: size is 13": ["confirmed"],
    "refused: odd, because: no single state": ["refuted"],
}


def claims(rules):
    return "claims:\n" + "".join(f"  - {{says: claim {n}, {rule}}}\n" for n, rule in enumerate(rules))


def test_each_rule_gives_its_verdicts(toy):
    found = [[str(row.verdict) for row in judged.findings] for judged in assessed(claims(CLAIMS)).claims]
    assert dict(zip(CLAIMS, found, strict=True)) == CLAIMS


def test_quick_runs_less_and_what_it_leaves_out_is_inconclusive(toy):
    study = assessed(
        claims(["ours: g.x, paper: 1.0", "holds: 'g.x[size=4] > 0'", "refused: odd"]), quick=True
    )
    assert [[row.verdict for row in found] for _, found in study.claims] == [
        ["reproduced"],
        *[["inconclusive"]] * 2,
    ]
    assert study.claims[0].findings[0].cell.upper > 1.05


@pytest.mark.parametrize(
    ("rule", "status"),
    [("paper: 1.00", 0), ("paper: 2.00", 1), ("paper: 2.00, expected: false", 0), ("paper: 1.017", 0)],
)
def test_only_an_expected_claim_that_is_refuted_gives_status_1(toy, cli, rule, status):
    write(claims([f"ours: one.x, {rule}"]), "runs: {one: {model: toy, estimator: noisy}}\n")
    assert ("expected to hold" in cli("reproduce study.yaml", status).err) == bool(status)


def test_rows_keep_their_words_and_tell_our_own_checks_from_the_papers_claims(toy):
    rules = [
        "holds: one.x > 0",
        "holds: one.x < 0",
        "holds: one.x > 0, where: Lemma 1",
        "ours: one.x, paper: 1.10, tolerance: 10%",
    ]
    rows = spnlab.reproduce(write(claims(rules)))
    assert [(row["verdict"], row["kind"], row["remark"]) for row in rows] == [
        ("reproduced", "own", ""),
        ("not reproduced", "own", ""),
        ("reproduced", "paper", ""),
        ("reproduced", "paper", "within the tolerance"),
    ]


@pytest.mark.parametrize(
    ("excuse", "status", "said"),
    [
        ("except: {size: [4, 8]}", 0, ""),
        ("except: [{size: 4}, {size: 8}]", 0, ""),
        ("except: {size: 8}", 1, "expected to hold, but refuted"),
        ("expected: false", 0, "yet it does for size=2"),
        ("except: {size: 3}", 2, "it names no cell"),
        ("except: {sise: 4}", 2, "it names no cell"),
        ("except: 4", 2, "expected axes with their labels"),
    ],
)
def test_an_excuse_covers_only_the_cells_that_it_names(toy, cli, excuse, status, said):
    write(claims([f"holds: 'g.events[seed=0] < 1000', {excuse}"]))
    errors = cli("reproduce study.yaml", status).err
    assert said in errors and ("hold" in errors) == ("hold" in said or "yet" in said)


@pytest.mark.parametrize("excuse", ["expected: false", "except: {size: 2}"])
def test_an_excuse_that_no_cell_needs_gives_status_1(toy, cli, excuse):
    write(claims([f"holds: 'g.events[seed=0] > 0', {excuse}"]))
    assert "yet it does" in cli("reproduce study.yaml", 1).err


def test_a_failed_run_confirms_nothing_and_a_run_that_is_not_refused_refutes(toy, cli):
    runs = "runs: {g: {model: toy, estimator: noisy, estimator.fail_at: 1, refused: true, grid: {seed: [0, 1]}}}\n"
    rules = [
        "ours: 'mean(g.x, seed)', paper: 1.0",
        "holds: 'fraction(covers(g.x, 1), seed) > 0'",
        "refused: g",
    ]
    found = [[row.verdict for row in rows] for _, rows in assessed(claims(rules), runs).claims]
    assert found == [["inconclusive"], ["inconclusive"], ["refuted", "inconclusive"]]
    write(claims(rules[:1]), runs)
    assert "ZeroDivisionError" in cli("reproduce study.yaml", 2).err
