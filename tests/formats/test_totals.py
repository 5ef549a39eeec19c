"""Rows of a CSV file that sum up the others."""

import random
import statistics
import warnings

import pytest

from spnlab import SpnlabError, load_net


@pytest.fixture
def read(tmp_path):
    """The values of a file whose lines are given with "/" between them, and all that is said of it."""

    def values_and_words(lines):
        (tmp_path / "times.csv").write_text(lines.replace("/", "\n"), "utf-8")
        delay = f"{{dist: empirical, file: times.csv{', column: s' * (not lines[0].isdigit())}}}"
        (tmp_path / "net.yaml").write_text(f"places: {{A: 1}}\ntransitions:\n  t: {{in: A, delay: {delay}}}")
        with warnings.catch_warnings(record=True, action="always") as caught:
            net = load_net(tmp_path / "net.yaml")
        return list(net.transitions["t"].delay.params["values"]), " ".join(str(w.message) for w in caught)

    return values_and_words


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ("job;s/1;10/2;20/3;30/Somme;60", "line 5"),
        ("job,s/1,10/2,20/3,30/Total,60/Count,3", "lines 5, 6"),
        ("job,s/1,10/2,20/3,30/,60", "line 5"),
        ("job,s/1,10/2,20/3,30//平均,20/最大,30/σ,8.2/P90,28", "lines 6, 7, 8, 9"),
        ("job,s/1,10/2,20/3,30/P90,28/Razem,60", "lines 5, 6"),
        ("job,s/1,10/2,20/3,30/Total,75", "line 5"),
        ("job,s/1,10/2,20/3,30/,60,Summa", "line 5"),
        ("job,s/1,10/2,20/3,30/6,60", "line 5"),
        ("job,s/J1,10/J2,20/J3,30/Minimo,10", "line 5"),
        ("s,day/10,2025-01-30/20,2025-01-31/30,2025-02-01/20,Mediana", "line 5"),
        ("who,s/Ann,10/Bob,20/Cy,30/Total,60", "line 5"),
        ("who,s/Ann,10/Bob,20/Cy,30/,20/,60", "lines 5, 6"),
        ("part,s/pump,10/pump,20/pump,30/Yhteensä,60", "line 5"),
        ("10/20/30//60/20", "lines 5, 6"),
        ("job,s/1,10/2,20/Zwischensumme,30/3,30/Zwischensumme,30/Endsumme,60", "lines 4, 6, 7"),
    ],
)
def test_totals_are_left_out_and_named(read, lines, named):
    values, words = read(lines)
    assert values == [10, 20, 30]
    assert f"{named}: left out" in words
    assert "read as data" not in words


@pytest.mark.parametrize(
    ("lines", "count", "named"),
    [
        ("1/2/3", 3, "line 3"),
        ("10/20/36/22/3", 5, "lines 4, 5"),
        ("1/2/4/8/16", 5, "line 5"),
        ("1.01/2.02/6.04/3.03", 4, "line 4"),
        ("10/20/30/60/7/5/90", 7, "line 4"),
        ("who,s/Ann,10/Bob,20/Cy,30", 3, "line 4"),
        ("job,s/1,10/2,20/3,30/P90,17", 4, "line 5"),
        ("job,s/1,10/2,20/,30", 3, "line 4"),
    ],
)
def test_a_row_in_doubt_is_kept_and_named(read, lines, count, named):
    values, words = read(lines)
    assert len(values) == count
    assert f"{named}: read as data" in words


@pytest.mark.parametrize(
    "lines",
    [
        "10/20/30/60",
        "10/20/30/,60",
        "10/20/36/66/22",
        "1.25/1.75/31.12/34.13",
        "0.2/0.5/0.4/3",
        "who,s/Bob,20/Cy,30/Ann,10/Razem,60",
        "job,s/1,10/2,20/3,30/Somme,600",
    ],
)
def test_a_likely_total_is_refused_and_can_be_settled(read, lines):
    has_header, rows = lines[0].isalpha(), lines.split("/")
    with pytest.raises(SpnlabError, match=f'line {4 + has_header}: .* start the line with "# "'):
        read(lines)
    values, _ = read("/".join(rows[: 3 + has_header] + [f"# {row}" for row in rows[3 + has_header :]]))
    assert len(values) == 3


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param("11/23/35/47/52/64/76/88/91/15/504", id="the sum of what was rounded"),
        pytest.param("11/23/35/47/52/64/76/88/91/15/2/9/28/2/543", id="the last value is also the least"),
    ],
)
def test_a_rounded_sum_is_left_out_and_no_other_row(read, lines):
    assert read(lines)[0] == [float(value) for value in lines.split("/")[:-1]]


@pytest.mark.parametrize(
    ("lines", "count"),
    [
        ("job,s/1,1/2,2/3,3", 3),
        ("3.5/1/2.5", 3),
        ("10/20/35/# 65", 3),
        ("5/5/5/5", 4),
        ("60/10/20/35", 4),
        ("job,s/1,10/2,20/3,30/4,60", 4),
        ("job,s,note/1,10,ok/2,20,ok/3,30,ok/4,20,", 4),
        ("day,s/2025-01-30,10/2025-01-31,20/2025-02-01,30", 3),
        ("who,s/Ann,10/Total rebuild,25/Cy,31", 3),
        ("1e308/1.5e308/1e-320/7", 4),
    ],
)
def test_data_is_read_without_a_word(read, lines, count):
    values, words = read(lines)
    assert (len(values), words) == (count, "")


@pytest.mark.parametrize(
    "statistic", [sum, len, min, max, statistics.mean, statistics.median, statistics.stdev]
)
@pytest.mark.parametrize("label", ["{},", "job {},", ""])
def test_a_rounded_statistic_of_rounded_values_is_never_data_without_a_word(read, statistic, label):
    rng = random.Random(1)
    times = [rng.expovariate(0.02) for _ in range(40)]
    rows = [f"{label.format(job)}{time:.2f}" for job, time in enumerate(times)]
    header, name = ("job,s/", "Итог,") if label else ("", "")
    values, words = read(f"{header}{'/'.join(rows)}/{name}{statistic(times):.1f}")
    assert f"line {41 + bool(label)}: " in words
    assert len(values) == 40 or (not label and statistic is not sum)
