import re
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import spnlab
from spnlab import Delay, Mean, Net, SpnlabError, SpnlabWarning, Throughput, Transition, load_net, save_net
from spnlab.formats import convert
from spnlab.formats.greatspn.expressions import GreatSpnWriter
from spnlab.formats.greatspn.syntax import GreatSpnNames, GreatSpnParser
from spnlab.formats.yaml.text import parse_yaml
from spnlab.formats.yaml.writing import yaml_text
from spnlab.net.expression import evaluate
from spnlab.net.expression.syntax import quote
from tests.formats.samples import at, gspn, pipe, project
from tests.net.examples import EVERYTHING, trees


def saved(net, path):
    save_net(net, path)
    return load_net(path)


def test_yaml_holds_everything(tmp_path):
    net = Net.from_dict(EVERYTHING)
    assert saved(net, tmp_path / "net.yaml") == net


@given(
    st.sampled_from(["no", "1e-3", "0,5", "null", "~", "<<", "a: b", "#x", "010", "- x"])
    | st.text(min_size=1)
)
def test_yaml_holds_any_name(name):
    assume(name.strip() and "\0" not in name)
    net = Net({name: 1}, {name: Transition(name, [name, name])}, {name: Mean(quote(name))}, name=name)
    assert Net.from_dict(parse_yaml(yaml_text(net), "file").data) == net


@pytest.mark.parametrize(
    "content", [project(gspn(type="GEN", delay="TruncatedExp[1, 2]")), pipe(b={"capacity": 2})]
)
def test_other_tools_files_convert_to_the_same_net(tmp_path, content):
    (source := tmp_path / "source.xml").write_text(content)
    assert convert(source, tmp_path / "net.yaml").startswith("wrote")
    assert load_net(tmp_path / "net.yaml") == load_net(source)
    assert convert(source) == (tmp_path / "net.yaml").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:wrote a number")
@pytest.mark.parametrize("name", ["atm", "redundant_database"])
def test_pnpro_holds_shipped_models(tmp_path, name):
    net = spnlab.model(name)
    again = saved(net, tmp_path / "net.PNPRO")
    assert (again.initial, again.values, list(again.measures)) == (
        net.initial,
        net.values,
        list(net.measures),
    )
    for key, transition in net.transitions.items():
        assert replace(again.transitions[key], delay=None, servers=1) == replace(
            transition, delay=None, servers=1
        )
        if transition.servers == 1:
            assert parts(again, key) == parts(net, key)


def parts(net, name):
    components = net.transitions[name].delay.components()
    total = sum(at(net, c.weight) for c in components)
    return [
        x for c in components for x in (at(net, c.weight) / total, c.family, *(at(net, a) for a in c.args))
    ]


def simple(**transition):
    return Net(
        {"P": "n"}, {"t": Transition("P", **transition)}, {"flow": Throughput("t")}, {"n": 2, "rate": 2}
    )


@pytest.mark.parametrize(
    "delay",
    [
        Delay("exponential", mean="n"),
        Delay("deterministic", value=1e-7),
        Delay("uniform", low="1 / n", high="P"),
        Delay("erlang", phases=3, mean="rate"),
        Delay("triangular", low=1, mode=2, high=3),
        Delay("pareto", shape=3, scale=1),
        Delay("truncated_exponential", rate="rate", high=3),
        Delay("empirical", values=[1, 2, 4], weights=[1, "n", 3]),
    ],
)
def test_pnpro_holds_delays(tmp_path, delay):
    net = simple(delay=delay)
    again = saved(net, tmp_path / "net.pnpro")
    assert parts(again, "t") == pytest.approx(parts(net, "t"))
    assert again.measures == net.measures
    assert load_net(tmp_path / "net.pnpro", params={"rate": 0.5}).values["rate"] == 0.5


@pytest.mark.parametrize("servers", ["infinite", 2, "n"])
@pytest.mark.parametrize(
    "delay", [{"mean": 2}, {"mean": "life"}, {"rate": "life"}, {"rate": "n"}, {"rate": "Up"}]
)
def test_servers_keep_their_meaning_in_greatspn(tmp_path, delay, servers):
    """The reader gives one server to a rate that is an expression, as GreatSPN does."""
    transitions = {
        "fail": Transition({"Up": 2}, {"Down": 2}, delay=Delay("exponential", **delay), servers=servers),
        "mend": Transition("Down", "Up", guard="Down < 3 * n", delay=Delay("exponential", rate=1)),
    }
    net = Net({"Up": 7, "Down": 0}, transitions, {"down": Mean("Down")}, {"life": 4, "n": 2})
    save_net(net, path := tmp_path / "net.pnpro")
    for params in ({}, {"life": 0.5, "n": 3}):
        written, meant = (
            spnlab.estimate(x, "exact").estimate.item()
            for x in (load_net(path, params=params), net.with_params(**params))
        )
        assert written == pytest.approx(meant)


def test_a_parameter_in_a_guard_is_an_integer(tmp_path):
    save_net(simple(guard="P < rate"), path := tmp_path / "net.pnpro")
    assert 'name="rate" consttype="INTEGER"' in path.read_text()


def test_what_must_be_a_number_in_greatspn_becomes_one_and_that_is_told(tmp_path):
    net = Net({"P": "n + 1"}, {"t": Transition("P")}, params={"n": 2, "half": "n / 4"})
    with pytest.warns(SpnlabWarning, match='the tokens of "P", the parameter "half"'):
        again = saved(net, tmp_path / "net.pnpro")
    assert (again.places, again.params) == ({"P": 3}, {"n": 2, "half": 0.5})


def test_names_that_greatspn_cannot_hold_are_mapped_and_that_is_told(tmp_path):
    places = {"Größe 1": 1, "Groe_1": 2, "If": 3, "5": "µ", "t": 5}
    t = Transition(list(places), guard="`Größe 1` < µ")
    net = Net(places, {"t": t}, {"flow": Throughput("t")}, {"µ": 4})
    with pytest.warns(SpnlabWarning, match='"If" to If_2'):
        again = saved(net, tmp_path / "net.pnpro")
    assert again.initial == {"Groe_1_2": 1, "Groe_1": 2, "If_2": 3, "P5": 4, "t": 5}
    assert again.transitions == {"t_2": Transition(list(again.places), guard="Groe_1_2 < P")}
    assert again.measures == {"flow": Throughput("t_2")}


def test_priorities_below_one_keep_their_order(tmp_path):
    net = Net({"P": 1}, {"low": Transition("P", priority=0), "high": Transition("P", priority=1)})
    again = saved(net, tmp_path / "net.pnpro")
    assert [again.constant(t.priority) for t in again.transitions.values()] == [1, 2]


@settings(max_examples=300)
@given(trees(["P", "n", "y"]), st.booleans())
def test_expressions_keep_their_value_in_greatspn(tree, integer):
    values = {"P": 3, "n": -2, "y": 5}
    writer = GreatSpnWriter(["P"], ["y"])
    try:
        text = writer.number(tree, integer)
    except SpnlabError as error:
        assert re.search("wants an integer|towards zero|log", str(error))
        return
    scope = GreatSpnNames(["P"], {"n": True, "y": "y" in writer.integers})
    again = GreatSpnParser(text, scope, real=not integer).whole()
    assert evaluate(again, values) == pytest.approx(evaluate(tree, values), nan_ok=True)


@pytest.mark.parametrize(
    ("net", "said"),
    [
        (simple(delay=Delay("lognormal", mu=0, sigma=1)), 'transition "t": GreatSPN has no lognormal'),
        (simple(delay=Delay("triangular", low=0, mode=1, high=3)), "peak midway"),
        (simple(delay=Delay("deterministic", value=1), memory="age"), "no memory"),
        (simple(guard="P > 0.5"), "wants an integer"),
        (simple(guard="P > rate").with_params(rate=0.5), 'parameter "rate": GreatSPN wants an integer'),
        (simple(outputs={"P": "(1 - P) // 2"}), "towards zero"),
        (simple(weight="log(n)"), 'has no "log"'),
        (simple(priority="P"), "cannot depend on the marking"),
        (simple(outputs={"P": "P / 2"}), "wants an integer"),
        (replace(simple(), untimed=True), "no delays"),
        (spnlab.model("tandem"), "no reach measure"),
        (Net.from_dict(EVERYTHING), "regeneration"),
    ],
)
def test_pnpro_is_refused_where_it_would_lose_something(tmp_path, net, said):
    (path := tmp_path / "net.pnpro").write_text("older")
    with pytest.raises(SpnlabError, match=said):
        save_net(net, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_bad_targets(tmp_path):
    save_net(simple(), source := tmp_path / "net.yaml")
    for target, said in (
        ("net.txt", "must end in"),
        ("net.yaml", "being converted"),
        ("net.yaml/x.yaml", "cannot write"),
    ):
        with pytest.raises(SpnlabError, match=said):
            convert(source, tmp_path / target)
