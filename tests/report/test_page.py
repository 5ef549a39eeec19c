import base64
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from defusedxml import ElementTree
from markdown_it import MarkdownIt

from spnlab.report.page import condensed
from tests.report.studies import write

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


def test_commands_that_differ_in_the_seed_become_one_sweep():
    commands = [
        f"spnlab run model={model} seed={seed} stop.precision=0.1" for model, seed in ["a0", "a2", "a1", "b7"]
    ]
    assert condensed(commands) == [
        "spnlab run -m model=a 'seed=range(0,3)' stop.precision=0.1",
        "spnlab run model=b seed=7 stop.precision=0.1",
    ]
