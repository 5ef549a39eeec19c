import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spnlab
from spnlab.answers.notation import number
from spnlab.estimators import find
from spnlab.report.study_tables import fill
from spnlab.studies.arithmetic import apply
from spnlab.studies.notation import cell_text
from spnlab.studies.quantity import Cell, Mark
from spnlab.studies.reductions import fraction, median, slope
from tests.report.studies import assessed

COLUMNS = {
    "median(g.events, seed)": {
        "2": "401.0 [400.0, 402.0]",
        "4": "1601.0 [1600.0, 1602.0]",
        "8": "> budget (5000)",
    },
    "1e4 / g.events[seed=0]": {"2": "25", "4": "6.25", "8": "< 2"},
    "g.efficiency[seed=1, size=(2, 4)] * size": {
        "2": "4.00 [3.80, 4.20]",
        "4": "16.00 [15.60, 16.40]",
        "8": "",
    },
    "last(g.ladder[measure=x, seed=0, size=(2, 4)], size_index)": {"2": "2", "4": "4", "8": ""},
    "either(g.events[seed=0, size=(2, 4)], extrapolated(size))": {
        "2": "400",
        "4": "1600",
        "8": "8 (extrapolated)",
    },
    "point(1e4 / median(g.events, seed))": {"2": "24.9", "4": "6.25", "8": "< 2"},
    "point(median(g.events[size=(8,)], seed))": {"2": "", "4": "", "8": "> budget (5000)"},
    "sum(g.converged[measure=y], seed)": {"2": "3", "4": "3", "8": "0"},
    "largest(g.events[size=2], seed) - smallest(g.events[size=2], seed)": dict.fromkeys("248", "2"),
    "one.formula": dict.fromkeys("248", "truth * (size + 1)"),
    "covers(one.estimate[measure=x], size / 2)": {"2": "1", "4": "0", "8": "0"},
    "odd.x": dict.fromkeys("248", "refused"),
}


def test_expressions_over_runs(toy):
    columns = "".join(f'      c{n}: "{text}"\n' for n, text in enumerate(COLUMNS))
    header, rows = fill(assessed(f"tables:\n  - title: T\n    columns:\n{columns}").tables[0]).table
    assert header[:2] == ["size", "c0"]
    assert {text: {row[0]: row[n] for row in rows} for n, text in enumerate(COLUMNS, 1)} == COLUMNS


def test_a_table_has_the_rows_of_all_its_columns(toy):
    text = """
tables:
  - title: T
    columns:
      a: {by: [size, kind], values: {2: {on: 1.50, off: "> 9"}}}
      b: {by: size, values: {3: 8, 2: 7}}
"""
    rows = fill(assessed(text).tables[0]).table.rows
    assert rows == [
        ["2", "on", "1.50", "7"],
        ["2", "off", "> 9", "7"],
        ["3", "on", "", "8"],
        ["3", "off", "", "8"],
    ]


def test_the_last_phase_has_only_its_own_levels(toy):
    def phases(*arguments):
        thresholds = [[1, 2, 3], [4, 5, math.nan], [math.nan] * 3]
        return find("noisy").estimate(*arguments).assign(t=(("phase", "level"), thresholds))

    spnlab.register_estimator("phases", phases)
    text = "tables: [{title: T, columns: {t: 'last(g.t, phase)'}}]"
    table = fill(assessed(text, "runs: {g: {model: toy, estimator: phases}}\n").tables[0]).table
    assert table.rows == [["0", "4"], ["1", "5"]]


POINTS = st.lists(st.integers(-40, 40).map(lambda n: n / 8), min_size=4, max_size=4).map(sorted)


@pytest.mark.parametrize("op", ["+", "*", "/", "min", "max", "square", "neg", "abs", "exp", "log", "sqrt"])
@given(POINTS, POINTS)
def test_an_interval_holds_the_result_for_any_values_within_its_operands(op, first, second):
    operands = [first, second] if op in "+ * / min max" else [first, [2.0] * 4] if op == "square" else [first]
    op = op.replace("square", "**")
    carried = apply(op, *(Cell(inner, lower, upper) for lower, inner, _, upper in operands))
    other = apply(op, *(Cell.at(points[2]) for points in operands)).value
    assert math.isnan(other + carried.value) or carried.lower - 1e-12 <= other <= carried.upper + 1e-12


def test_the_interval_of_a_median_covers_the_true_one():
    samples = np.random.default_rng(0).exponential(size=(1000, 20))
    cells = [median(list(map(Cell.at, sample))) for sample in samples]
    # With 20 values, the 6th and the 15th enclose the median with this probability.
    level = 0.9586
    assert (
        abs(np.mean([c.lower <= math.log(2) <= c.upper for c in cells]) - level)
        < 4 * (level * 0.0414 / 1000) ** 0.5
    )


def test_a_fraction_has_the_clopper_pearson_interval():
    assert fraction([Cell.at(1)] * 8 + [Cell.at(0)] * 2)[:3] == pytest.approx(
        (0.8, 0.44390, 0.97479), abs=1e-5
    )


def test_a_slope_has_the_interval_of_a_regression():
    from scipy import stats

    xs, ys = [1, 2, 4, 8, 16], [3.1, 11.5, 49, 190, 800]
    line, cell = stats.linregress(np.log(xs), np.log(ys)), slope(list(map(Cell.at, ys)), xs)
    assert (cell.value, cell.upper - cell.value) == pytest.approx((line.slope, 3.182446 * line.stderr))


@pytest.mark.parametrize(("value", "text"), [(145053.2, "145000"), (18.93, "18.9"), (12345.0, "12345")])
def test_a_rough_number_has_three_digits_unless_it_is_a_count(value, text):
    assert cell_text(Cell(value, value, value, marks=Mark.ROUGH)) == text


def test_numbers_show_the_digits_that_their_intervals_leave():
    assert cell_text(Cell(1.6364946e-12, 1.48e-12, 1.8e-12)) == "1.64e-12 [1.48e-12, 1.80e-12]"
    assert cell_text(Cell(1.718728, 1.71851, 1.71894)) == "1.71873 [1.71851, 1.71894]"
    assert [number(x, 3) for x in (0.0, 4180.4, 1.5e7, -math.inf, 0.25)] == [
        "0",
        "4180",
        "1.5e7",
        "-inf",
        "0.25",
    ]
