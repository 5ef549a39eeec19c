"""Whatever a file holds, loading it gives a Net or the project's own error."""

import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spnlab import Net, SpnlabError, load_net
from spnlab.formats.yaml.writing import yaml_text
from tests.formats.samples import gspn, labelled, measures_page, pipe, project, tag
from tests.net.examples import EVERYTHING

SOUND = {
    "yaml": yaml_text(Net.from_dict(EVERYTHING)),
    "pnpro": project(
        gspn(
            tag("template", name="K", type="INTEGER", last_binding=2),
            tag("constant", name="mu", consttype="REAL", value="K / 4"),
            tag("transition", name="g", type="GEN", delay="0.5 * I[mu] + 0.5 * TruncatedExp[1, K]"),
            tag("transition", name="i", type="IMM", priority="K", weight="when #A > 0 : 1; ever 2;"),
            delay="Min[#A, K] * mu",
            guard="#B < 2 && True",
        ),
        measures_page(tag("formula", language="PERFORMANCE_INDEX", expr="2 E{#A} + P{#B > 0} - X{t}")),
    ),
    "pnml": pipe(
        tag("definition", id="mu", name="mu", expression="2"),
        tag("referencePlace", id="r", ref="B"),
        labelled("transition", "value", '<toolspecific rateDefinition="mu"/>', id="u", priority=2),
        labelled("arc", source="r", target="u", inscription="Default,#(A)", type="inhibition"),
        b={"capacity": 4, "name": "b"},
    ),
}
WORDS = [
    *"-+*/,:;[](){}#&!<>\"'`\n\0",
    "",
    "0",
    "-1",
    "1e999",
    "9" * 500,
    "0.5",
    "²",
    "x",
    "A",
    "t",
    "K",
    "mu",
    "r",
    "deadlock",
]


def outcome(folder, content):
    (path := folder / "file").write_bytes(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            return load_net(path)
    except SpnlabError as error:
        assert str(path) in str(error)
        return error


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("junk")


@pytest.mark.parametrize("kind", SOUND)
def test_the_samples_are_sound(folder, kind):
    assert isinstance(outcome(folder, SOUND[kind].encode()), Net)


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=400)
@given(st.data())
def test_a_damaged_file(folder, kind, data):
    pieces = re.findall(r"\w+|\W", SOUND[kind])
    # Damage to XML's own syntax would stop most examples before they reach a reader.
    spots = [i for i, piece in enumerate(pieces) if kind == "yaml" or piece not in '<>"= /']
    for spot in data.draw(st.lists(st.sampled_from(spots), min_size=1, max_size=2)):
        pieces[spot] = data.draw(st.sampled_from(WORDS) | st.sampled_from(pieces))
    assert isinstance(outcome(folder, "".join(pieces).encode()), Net | SpnlabError)


@given(st.sampled_from([b"", b"<", b"\xff\xfe", b"# coding: hex\n\xff", b"places: "]), st.binary())
def test_any_bytes(folder, start, rest):
    assert isinstance(outcome(folder, start + rest), SpnlabError)
