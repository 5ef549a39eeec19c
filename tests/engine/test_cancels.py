import warnings
from dataclasses import replace

import pytest

import spnlab
from spnlab import Delay, Mean, Net, Passage, SpnlabError, SpnlabWarning, Stop, Throughput, Transition, models
from spnlab.check import check_net
from spnlab.check.meaning import meaning_warnings
from spnlab.errors import NotApplicable
from spnlab.models.queueing import Center, JobClass, queueing_network
from spnlab.net import Symmetry
from spnlab.net.analysis.symmetry import asymmetry
from tests.engine import probes
from tests.rare_nets import exponential
from tests.statistics import assert_agrees


def after(value):
    return Delay("deterministic", value=value)


def reneging(**settings):
    """One server, first come first served. Whoever has waited for 2 leaves."""
    transitions = {
        "arrive": Transition(outputs="Wait", delay=exponential(1.2)),
        "start": Transition(["Wait", "Free"], "Busy"),
        "finish": Transition("Busy", "Free", delay=exponential(1)),
        "give_up": replace(Transition("Wait", servers="infinite", delay=after(2)), **settings),
    }
    measures = {"lost": Throughput(["give_up"]), "wait": Passage(through="Wait")}
    return Net({"Wait": 0, "Free": 1, "Busy": 0}, transitions, measures)


@pytest.mark.parametrize("estimator", ["batch_means", "cycles"])
def test_impatient_customers_who_are_served_in_order(estimator):
    """The values are those of the M/M/1+D queue (Barrer, 1957)."""
    with warnings.catch_warnings(action="error", category=SpnlabWarning):
        result = spnlab.estimate(reneging(cancels="oldest"), estimator, stop=Stop(0.01))
    assert_agrees(result, lost=0.37418, wait=1.17181)


def test_each_job_keeps_its_own_clock():
    """All who give up have waited for exactly 2, so they are the atom of the waiting time there."""
    net = reneging(cancels="oldest").with_measures(wait=Passage(through="Wait", cdf=[1.999999]))
    result = spnlab.estimate(net, measures="wait", stop=Stop(0.01))
    assert_agrees(result, **{str(result.measure.values[-1]): 1 - 0.37418 / 1.2})


def test_newest_is_what_a_net_that_does_not_say_gets():
    unstated, newest, oldest = (
        list(probes.trace(reneging(cancels=cancels), 0, 300)) for cancels in (None, "newest", "oldest")
    )
    assert unstated == newest != oldest


@pytest.mark.parametrize(("cancels", "times"), [("oldest", [11, 12]), ("newest", [10, 13])])
def test_a_clock_that_keeps_its_age(cancels, times):
    """Jobs come at 0 and 1, and need 10. One of the two servers is away from 3 to 5."""
    transitions = {
        "second": Transition("Second", "Jobs", delay=after(1)),
        "leave": Transition("Early", "Away", delay=after(3)),
        "return": Transition("Away", delay=after(2)),
        "work": Transition("Jobs", delay=after(10), servers="2 - Away", memory="age", cancels=cancels),
    }
    now, ends = 0, []
    for wait, name, *_ in probes.trace(
        Net({"Jobs": 1, "Second": 1, "Early": 1, "Away": 0}, transitions), 0, 9
    ):
        now += wait
        if name == "work":
            ends.append(now)
    assert ends == times


def test_it_is_stored_only_where_it_is_stated(tmp_path):
    assert "cancels" not in str(reneging().to_dict())
    for cancels in ("oldest", "newest"):
        assert Net.from_dict(reneging(cancels=cancels).to_dict()).transitions["give_up"].cancels == cancels
    with pytest.raises(SpnlabError, match="GreatSPN has no servers"):
        spnlab.save_net(replace(reneging(cancels="oldest"), measures={}), tmp_path / "net.PNPRO")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cancels": "first"}, 'must be "oldest" or "newest"'),
        ({"cancels": ["oldest"]}, 'must be "oldest" or "newest"'),
        ({"cancels": "oldest", "delay": None, "servers": 1}, "needs a delay"),
    ],
)
def test_bad_values_are_named(settings, message):
    with pytest.raises(SpnlabError, match=f"cancels.*{message}"):
        reneging(**settings)


def test_a_symmetry_must_keep_it():
    def pair(cancels):
        there = Transition("A", "B", delay=after(1), servers=2)
        transitions = {"there": there, "back": replace(there, inputs="B", outputs="A", cancels=cancels)}
        symmetry = Symmetry(places=[["A", "B"]], transitions=[["there", "back"]])
        return Net({"A": 1, "B": 1}, transitions, symmetry=symmetry)

    assert asymmetry(pair("newest")) is None
    assert "cancels" in asymmetry(pair("oldest"))


def displacing(cancels):
    """A new job displaces another at once, so two clocks are set only in a vanishing marking."""
    transitions = {
        "arrive": Transition(outputs="Jobs", delay=exponential(1)),
        "drop": Transition("Jobs", guard="Jobs > 1"),
        "work": Transition("Jobs", delay=after(1), servers="infinite", cancels=cancels),
    }
    return Net({"Jobs": 0}, transitions, {"busy": Mean("Jobs")})


def test_exact_honours_newest_and_refuses_oldest():
    assert spnlab.estimate(displacing("newest"), "exact").estimate.item() == pytest.approx(0.5)
    with pytest.raises(NotApplicable, match='"work" cancels the oldest'):
        spnlab.estimate(displacing("oldest"), "exact")
    assert_agrees(spnlab.estimate(displacing("oldest")), busy=1 - 1 / 2.718281828)


def test_a_run_and_check_warn_where_it_is_not_stated():
    with pytest.warns(SpnlabWarning, match='"give_up" loses some .* when "start" fires.*cancels: oldest'):
        result = spnlab.estimate(reneging(), stop=Stop(0.1))
    assert "cancels: oldest" in result.attrs["warnings"]
    text, status = check_net(displacing(None))
    assert ("whose clock stops" in " ".join(text.split()), status) == (True, 0)
    assert "warning" not in check_net(displacing("newest"))[0]


def shop(capacity, jobs=0, work=None, **others):
    """Jobs in service side by side, and a switch that goes off and on."""
    transitions = {
        "arrive": Transition(outputs="Jobs", guard=capacity and f"Jobs < {capacity}", delay=exponential(1)),
        "work": replace(Transition("Jobs", delay=after(1), servers=3), **work or {}),
        "off": Transition("Up", "Down", delay=exponential(1)),
        "on": Transition("Down", "Up", delay=exponential(1)),
    }
    return Net({"Jobs": jobs, "Up": 1, "Down": 0}, transitions | others)


STEAL = Transition("Jobs", delay=exponential(1))
MATTERS = {
    "stolen": {"steal": STEAL},
    "stolen, and keeps its age": {"steal": STEAL, "work": {"memory": "age"}},
    "halved": {"halve": replace(STEAL, inputs={"Jobs": "Jobs // 2"})},
    "a server fails": {"work": {"servers": "1 + Up"}},
    "jobs grow": {"work": {"inputs": {"Jobs": "1 + Down"}}},
    "its own firing takes servers": {"work": {"servers": "1 if Jobs < 4 else 3"}},
    "far from the start": {"steal": STEAL, "jobs": 1_000_000},
}
CANNOT_MATTER = {
    "nobody else takes": {},
    "stated": {"steal": STEAL, "work": {"cancels": "newest"}},
    "exponential": {"steal": STEAL, "work": {"delay": exponential(1)}},
    "one server": {"steal": STEAL, "work": {"servers": 1}},
    "one token": {"work": {"inputs": ["Jobs", "Up"], "outputs": "Up"}, "steal": STEAL},
    "a guard": {"work": {"guard": "Up"}},
    "an inhibitor": {"work": {"inhibitors": "Down", "memory": "age"}},
    "a speed": {"work": {"speed": "Up"}},
    "only read": {"look": replace(STEAL, outputs="Jobs")},
    "flushed": {"flush": replace(STEAL, inputs={"Jobs": "Jobs"})},
    "flushed one by one": {"flush": Transition("Jobs", guard="Down")},
}
ONLY_THE_MARKINGS_SHOW = {
    "all servers fail": {"work": {"servers": "3 * Up"}},
    "stolen while all stand still": {"work": {"guard": "Up"}, "steal": replace(STEAL, guard="Down")},
    "only those who wait are taken": {"steal": replace(STEAL, guard="Jobs > 3")},
}


@pytest.mark.parametrize("capacity", [6, None])
@pytest.mark.parametrize("case", MATTERS)
def test_where_the_choice_can_matter(case, capacity):
    (warning,) = meaning_warnings(shop(capacity, **MATTERS[case]))
    assert warning.startswith('transition "work"')


@pytest.mark.parametrize("capacity", [6, None])
@pytest.mark.parametrize("case", CANNOT_MATTER)
def test_where_it_cannot(case, capacity):
    assert meaning_warnings(shop(capacity, **CANNOT_MATTER[case])) == []


@pytest.mark.parametrize("case", ONLY_THE_MARKINGS_SHOW)
def test_an_unbounded_net_is_judged_by_its_arcs(case):
    assert meaning_warnings(shop(6, **ONLY_THE_MARKINGS_SHOW[case])) == []
    (warning,) = meaning_warnings(shop(None, **ONLY_THE_MARKINGS_SHOW[case]))
    assert "may lose" in warning


@pytest.mark.parametrize("name", models.SUMMARIES)
def test_no_shipped_model_leaves_it_open(name):
    assert meaning_warnings(spnlab.model(name)) == []


@pytest.mark.parametrize("preempt", ["repeat", "resume"])
def test_a_center_preempts_its_latest_job_and_says_so(preempt):
    classes = {
        "high": JobClass(service=exponential(1), next="away", jobs=1),
        "low": JobClass(service=after(1), next="cpu_low", jobs=3, preempt=preempt),
    }
    away = Center(JobClass(service=exponential(1), next="cpu_high"))
    net = queueing_network({"cpu": Center(classes, servers=2), "away": away})
    assert net.transitions["serve_cpu_low"].cancels == "newest"
    assert meaning_warnings(net) == []
