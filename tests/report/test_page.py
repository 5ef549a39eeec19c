import base64
import csv
import itertools
import math
import os
import re
import shlex
import shutil
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

import pytest
import yaml
from defusedxml import ElementTree
from markdown_it import MarkdownIt

import spnlab
from spnlab.report.page import condensed
from spnlab.report.plots import draw
from tests.report.studies import assessed, write

ODD = "<script>=1+1 a_b% $x^$ *[a](b)* | ``` {{ 7*7 }}"
TEXT = f"""
title: &odd "{ODD}"
paper: *odd
about: *odd
quantities:
  printed: {{by: size, values: {{2: 1.00, 4: 1.10}}}}
claims:
  - {{says: *odd, where: *odd, note: *odd, ours: "mean(g.x, seed)", paper: printed, corrected: 1.00}}
  - {{says: =1+1, refused: odd}}
tables:
  - {{title: *odd, note: *odd, columns: {{"{ODD}": printed, ours: "mean(g.x, seed)"}}}}
plots:
  - {{title: *odd, xlabel: *odd, ylabel: *odd, over: size, log: xy, lines: {{"_{ODD}": printed, ours: g.x}}}}
  - {{title: Names, over: name, lines: {{a: {{by: name, values: {{"{ODD}": 1, b: 2}}}}}}}}
  - {{title: Own axis, over: size_index, x: "g.ladder[seed=0] * 2", lines: {{a: "g.ladder[seed=0]"}}}}
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(toy, cli):
    write(TEXT, name="<b> a_b%.yaml")
    cli("reproduce '<b> a_b%.yaml'")
    return Path("spnlab-report")


def test_the_page_is_whole_in_itself_and_names_stay_text(report):
    page = Page((report / "report.html").read_text("utf-8"))
    assert not {"script", "link", "b"} & page.tags and page.text.count(ODD) >= 10
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert (
        page.text.index("Verdicts") < page.text.index("misprint in the paper") < page.text.index("Misprints")
    )
    plots = [base64.b64decode(link.partition(",")[2]) for link in page.links if link.startswith("data:")]
    texts = ["".join(ElementTree.fromstring(plot).itertext()) for plot in plots]
    assert [text.count(ODD) for text in texts] == [3, 1, 0]

    twin = Page(MarkdownIt().enable("table").render((report / "report.md").read_text("utf-8")))
    assert not {"script", "a", "b"} & twin.tags and twin.text.count(ODD) >= 10
    assert len(twin.links) == 3 and all((report / link).is_file() for link in twin.links)
    assert ",'=1+1," in (report / "verdicts.csv").read_text("utf-8")


def test_the_report_is_made_again_from_its_datasets_alone(report, cli):
    command = re.search("spnlab (run -m .*)", (report / "report.md").read_text("utf-8"))[1]
    assert "0 made, 3 found" in cli(command).out
    cli("archive v1 spnlab-report")
    shutil.rmtree("spnlab-runs")
    shutil.move("results/v1", "moved")
    cli("report moved --out again")
    assert not Path("spnlab-runs").exists()
    for name in ("report.html", "report.md", "verdicts.csv"):
        assert Path("again", name).read_bytes() == (report / name).read_bytes()
    assert "9 identical" in cli("verify moved").out


def test_the_report_opens_with_the_headline_and_keeps_our_checks_apart(toy):
    spnlab.reproduce(
        write(
            TEXT.replace("=1+1, refused", "Mine, refused")
            + "headline: {says: The main result, paper: about one, ours: {by us: 'printed[size=4] * 3'}}"
        )
    )
    for name in ("report.html", "report.md"):
        text = Path("spnlab-report", name).read_text("utf-8")
        opening, rest = re.split('## Verdicts|<h2 id="verdicts">', text)
        assert all(words in opening for words in ("The main result", "about one", "3.3", "by us", "svg"))
        claims, _, checks = rest.partition("Our own checks")
        assert "Mine" not in opening + claims and re.search(r"Mine.*?confirmed", checks, re.DOTALL)
        commands = re.findall("spnlab run .*", text)
        assert len(commands) == len(set(commands)) == 5


def test_a_headline_is_one_value(toy):
    with pytest.raises(spnlab.SpnlabError, match="choose a label on size and seed"):
        assessed("headline: {says: a, paper: b, ours: g.x}")


def test_legends_are_words_and_no_line_hides_another(toy):
    lines = "{a: {by: [size, refine], values: {1: {true: 1, false: 1}, 2: {true: 5, false: 5}}}}"
    svg = ElementTree.fromstring(
        draw(assessed(f"plots: [{{title: t, over: size, lines: {lines}}}]").plots[0])
    )
    words = "".join(svg.itertext())
    assert "with refine" in words and "without refine" in words and "=" not in words
    symbols = [node for node in svg.iter() if node.tag.endswith("use") and "fill" in node.get("style", "")]
    places = [(float(node.get("x")), float(node.get("y"))) for node in symbols]
    assert len(places) == 6  # two points and the legend's, for each line
    assert min(math.dist(*pair) for pair in itertools.combinations(places, 2)) > 5
    assert math.dist(places[0][1:], places[1][1:]) > 170  # points: the panel keeps its height


NET = """\
places: {A: 1}
transitions: {t: {in: A, out: A, delay: {dist: exponential, rate: %s}}}
measures: {flow: {throughput: t}}
"""


def test_an_archived_study_holds_its_net_files_and_runs_again_from_there(cli):
    paths = ["nets/a.yaml", "../a.yaml", "../other/a.yaml", str(Path("other/study.yaml").absolute())]
    for rate, path in enumerate(paths, 1):
        (file := Path(os.path.normpath(Path("paper", path)))).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(NET % rate)
    cases = {rate: {"model.path": path} for rate, path in enumerate(paths, 1)}
    study = {
        "runs": {"g": {"model": "file", "estimator": "exact", "grid": {"rate": cases}}},
        "claims": [{"says": "The rate", "ours": "g.flow", "reference": "rate"}],
    }
    Path("paper/mine.yaml").write_text(yaml.safe_dump(study))
    rows = spnlab.reproduce("paper/mine.yaml")
    assert [row["verdict"] for row in rows] == ["reproduced"] * 4
    for folder in ("paper", "other", "spnlab-runs"):
        shutil.rmtree(folder)
    Path("a.yaml").write_text(NET % 99)
    cli("archive v1 spnlab-report")
    shutil.move("results/v1", "moved")
    for source in ("moved", "moved/mine", "moved/mine/study.yaml"):
        assert spnlab.reproduce(source, out="again") == rows
    assert spnlab.reproduce("again", out="again") == rows
    cli("archive --check moved")


@pytest.mark.parametrize("record", ["{", "[]", '{"name": "a", "places": {"a.yaml": "../a.yaml"}}'])
def test_a_damaged_record_of_net_files_is_refused(report, cli, record):
    next(report.glob("*/study-files.json")).write_text(record)
    assert "study-files.json: it is damaged" in cli("report spnlab-report --out again", 2).err


def test_the_released_archive_still_gives_its_report(cli):
    cli(f"report {shlex.quote(str(Path(__file__).parents[2] / 'results/v0.1.0'))}")
    with open("spnlab-report/verdicts.csv", encoding="utf-8") as file:
        kinds = Counter(row["kind"] for row in csv.DictReader(file))
    assert kinds["own"] == 36 and kinds["paper"] > 150


def test_commands_that_differ_in_the_seed_become_one_sweep():
    commands = [
        f"spnlab run model={model} seed={seed} stop.precision=0.1" for model, seed in ["a0", "a2", "a1", "b7"]
    ]
    assert condensed(commands) == [
        "spnlab run -m model=a 'seed=range(0,3)' stop.precision=0.1",
        "spnlab run model=b seed=7 stop.precision=0.1",
    ]
