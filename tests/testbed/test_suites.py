"""A user's suite: truths.csv as people save it, its faults, and the points of curves."""

import math
from pathlib import Path

import pytest

import spnlab

CLEAN = "net,measure,value\nsmall,x,0.5\nlarge,x,1234.5\n"
SAVED = {
    "Excel": ("\ufeff" + CLEAN.replace("\n", "\r\n")).encode(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": b"net;measure;value\nsmall;x;0,5\nlarge;x;1.234,5\n",
    "thousands": b'net,measure,value\nsmall,x,50%\nlarge,x,"1,234.5"\n',
    "untidy": b"# mine\n\n Value , Net,Measure,who\n5E-01, small.yaml , x,me\n,,,\n1234.5,large,x,\n\n",
    "R": b'"","net","measure","value","time"\n"1","small","x",0.5,NA\n"2","large","x",1234.5,NA\n',
    "quotes": b'net,measure,value,source\nsmall,x,0.5,"Ross,\n""Models"""\nlarge,x,1234.5,"Queues" p. 3',
    "commas in a source": "net,measure,value,source\nsmall,x,0.5,Müller, p. 3\nlarge,x,1234.5".encode(
        "cp1252"
    ),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")
def test_a_file_as_it_is_saved_gives_the_same_problems(suite, saved):
    (suite / "truths.csv").write_bytes(SAVED[saved])
    result = spnlab.compare(suite, "exact")
    assert result.truth.to_series().to_dict() == {"small/x": 0.5, "large/x": 1234.5}
    assert (result.coverage == 1).all()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("smal,y,1", 'line 4: unknown net "smal" (did you mean "small"'),
        ("../small,y,1", "line 4: unknown net"),
        ("small,z,1", 'line 4: small.yaml: unknown measure "z"'),
        (",y,1", "line 4: it has no net"),
        ("small,,1", "line 4: it has no measure"),
        ("small,y,one", 'line 4: the value "one" is no number'),
        ("small,y,1,5", "line 4"),
        ("small,x,0.6", "line 4: small/x already has a truth, on line 2"),
    ],
)
def test_a_bad_row_is_an_error_with_its_line(suite, row, message):
    (suite / "truths.csv").write_text(CLEAN + row)
    with pytest.raises(spnlab.SpnlabError, match=r"truths\.csv") as error:
        spnlab.compare(suite, "exact")
    assert message in str(error.value)


def test_a_truth_may_be_off_by_its_own_error(suite):
    (suite / "truths.csv").write_text(
        "net,measure,value,relative_error\nsmall,x,0.51,0.03\nsmall,y,1.02,0.01"
    )
    result = spnlab.compare(suite, "exact").sel(estimator="exact")
    assert (list(result.coverage), list(result.wrong)) == ([1, 0], [0, 1])


def test_a_curve_is_judged_at_its_last_point_or_at_the_time_given(empty_folder):
    Path("unit.yaml").write_text(
        "places: {Up: 1}\ntransitions: {fail: {in: Up, delay: {dist: exponential, rate: 1}}}\n"
        "measures: {up: {mean: Up, at: [1, 2, 3]}}\n"
    )
    rows = f"net,measure,time,value\nunit,up,1,{math.exp(-1)}\nunit,up,2,0.5\nunit,up,,{math.exp(-3)}\n"
    Path("truths.csv").write_text(rows)
    coverage = spnlab.compare(".", "exact").coverage.sel(estimator="exact")
    assert coverage.to_series().to_dict() == {"unit/up@1": 1, "unit/up@2": 0, "unit/up": 1}
    Path("truths.csv").write_text(rows + "unit,up,2.5,0.1\n")
    with pytest.raises(spnlab.SpnlabError, match=r'line 5: "up" has no time 2\.5'):
        spnlab.compare(".", "exact")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('net,measure,value,source\nsmall,x,0.5,"Ross\nsmall,y,1,Cox\n', "line 2: a quote is not closed"),
        ('net;measure;value;source\nsmall;x;0,5;"Ross\nsmall;y;1;"Cox"', "line 2: a quote is not closed"),
        ('net,measure,value,source\nsmall,x,0.5,"Ross"\nsmall,y,1,"Cox', "line 3: a quote is not closed"),
        ("net;measure;value\nsmall;x;0;5\n", "line 2: it has 4 cells, and the header 3"),
        ("small,x,0.5\n", 'it needs a header such as "net,measure,value"'),
    ],
)
def test_a_file_that_would_be_misread_is_an_error(suite, text, message):
    (suite / "truths.csv").write_text(text)
    with pytest.raises(spnlab.SpnlabError, match=message):
        spnlab.compare(suite, "exact")


@pytest.mark.parametrize("column", ["source", "note"])
def test_a_decimal_comma_that_spills_into_the_next_column_is_pointed_out(suite, column):
    (suite / "truths.csv").write_text(f"net,measure,value,{column}\nsmall,x,0,5\n")
    with pytest.warns(spnlab.SpnlabWarning, match="line 2: the value is read as 0"):
        spnlab.compare(suite, "exact")


@pytest.mark.parametrize("column", ["at", "t"])
def test_a_column_that_may_be_meant_as_the_time_is_pointed_out(suite, column):
    (suite / "truths.csv").write_text(f"net,measure,value,{column}\nsmall,x,0.5,3\n")
    with pytest.warns(spnlab.SpnlabWarning, match=f'left out .* "{column}" .did you mean "time"'):
        spnlab.compare(suite, "exact")
