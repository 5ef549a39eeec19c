"""Text and numbers as a paper gets them."""

import shutil
import subprocess

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from spnlab.answers.answer import Interval
from spnlab.answers.notation import interval_texts
from spnlab.lab.store.archive import create_archive
from spnlab.report.tables import Table, as_latex


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("λ_μ", r"$\lambda$\_$\mu$"),
        ("ΔΤ ≥ 5 µs", r"$\Delta$T $\geq$ 5 $\mu$s"),
        ("Größe", r"Gr\"{o}ße"),
        ("队", "{[}U+961F]"),
    ],
)
def test_a_name_in_latex(name, written):
    assert f"\n{written} \\\\\n" in as_latex(Table(["measure"], [[name]]))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_takes_every_character(tmp_path):
    codes = [*range(0x20, 0x500), *range(0x1E00, 0x2300), 0x4E2D, 0x1F600]
    table = as_latex(
        Table(["name"], [["".join(map(chr, codes[k : k + 20]))] for k in range(0, len(codes), 20)])
    )
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}", "utf-8"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-draftmode", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-600:]


def test_an_author_is_named_once(tmp_path):
    folder = create_archive(tmp_path, "v1", lambda path: path.mkdir(), authors=["A. B", "C", "A.  B ", " "])
    assert yaml.safe_load((folder / "CITATION.cff").read_text())["authors"] == [
        {"name": "A. B"},
        {"name": "C"},
    ]


def last_place(text):
    digits, _, exponent = text.partition("e")
    return int(exponent or 0) - len(digits.partition(".")[2])


@given(st.floats(0.95, 1.05), st.integers(-12, 4), st.floats(1e-5, 0.4), st.sampled_from([-1, 1]))
def test_a_row_is_rounded_at_one_place(mantissa, exponent, share, sign):
    value = sign * mantissa * 10.0**exponent
    numbers = value, value - share * abs(value), value + share * abs(value)
    texts = interval_texts(Interval(*numbers))
    [place] = set(map(last_place, texts))
    assert list(map(float, texts)) == pytest.approx(numbers, abs=0.51 * 10.0**place)
    assert 10.0**place <= share * abs(value)
