import re
import shlex

from spnlab import Delay, Mean, Net, Throughput, Transition, model, save_net
from spnlab.check import behaviour, check_file, check_net
from spnlab.cli import main
from tests.formats.samples import gspn, project, tag

EXP = Delay("exponential", rate=1)


def fixed(value):
    return Delay("deterministic", value=value)


def checked(net):
    """The text by heading, with its folded lines joined, and the exit status."""
    text, status = check_net(net)
    parts = re.findall(r"^(\S.{13})(.*(?:\n .*)*)", text, re.MULTILINE)
    return {heading.strip(): " ".join(body.split()) for heading, body in parts}, status


def test_a_sound_net():
    transitions = {
        "start": Transition(["Jobs", "Idle"], "Busy"),
        "finish": Transition("Busy", ["Idle", "Done"], delay=fixed(1)),
        "pack": Transition({"Done": 2}, {"Jobs": 2}, delay=EXP),
        "never": Transition({"Busy": 2}, {"Busy": 2}, delay=EXP),
    }
    said, status = checked(
        Net({"Jobs": "n", "Idle": 1, "Busy": 0, "Done": 0}, transitions, {"m": Mean("Busy")}, {"n": 2})
    )
    assert status == 0
    assert said["size"] == "4 places, 4 transitions (2 exponential, 1 immediate, 1 deterministic), 10 arcs"
    assert said["parameters"] == "n = 2"
    assert said["P-invariants"] == "Jobs + Busy + Done = 2 Idle + Busy = 1"
    assert said["bounds"] == "at most 1 token: Idle, Busy at most 2 tokens: Jobs, Done"
    assert said["reachable"] == "5 markings (3 tangible, 2 vanishing), 5 edges"
    assert (said["deadlocks"], said["never fire"], said["timeless trap"]) == ("none", "never", "none")
    assert "applies: batch_means" in said["measures"]
    assert re.search(r"not replications.*: it is a long-run measure", said["measures"])


def test_a_deadlock_comes_with_a_shortest_way():
    transitions = {"move": Transition("A", "B", delay=EXP), "back": Transition("B", "A", delay=EXP)}
    transitions["jam"] = Transition({"B": 3}, "C", delay=EXP)
    said, status = checked(Net({"A": 3, "B": 0, "C": 0}, transitions))
    assert (said["deadlocks"], status) == ("1: {C: 1}, after move (3 times), jam", 0)


def trap_behind(enter, leave):
    transitions = {"enter": Transition("A", "B", delay=enter), "leave": Transition("A", delay=leave)}
    return Net({"A": 1, "B": 0}, {**transitions, "spin": Transition("B", "B")})


def test_a_timeless_trap_makes_a_net_unusable():
    said, status = checked(trap_behind(EXP, fixed(1)))
    assert status == 2
    assert said["timeless trap"] == "immediate transitions (spin) fire for ever from {B: 1}, after enter"
    assert "time cannot advance" in said["error"]


def test_a_trap_that_the_delays_may_rule_out_is_no_error():
    said, status = checked(trap_behind(fixed(2), fixed(1)))
    assert status == 0
    assert "if the delays allow" in said["timeless trap"]


def test_a_loop_that_can_be_left_is_no_trap():
    said, status = checked(Net({"A": 1}, {"spin": Transition("A", "A"), "leave": Transition("A")}))
    assert (said["timeless trap"], status) == ("none", 0)


def test_a_net_that_goes_wrong_in_a_reachable_marking():
    said, status = checked(
        Net({"A": 0}, {"t": Transition([], "A", delay=Delay("exponential", rate="2.5 - A"))})
    )
    assert status == 2
    assert "{A: 3}" in said["error"]


def test_an_unbounded_net_claims_no_more_than_was_seen(monkeypatch):
    monkeypatch.setattr(behaviour, "MAX_MARKINGS", 1000)
    transitions = {
        "arrive": Transition([], "Queue", delay=EXP),
        "late": Transition({"Queue": 5000}, delay=EXP),
    }
    said, status = checked(Net({"Queue": 0}, transitions, {"m": Mean("Queue")}))
    assert status == 0
    assert "more than 1,000" in said["reachable"]
    assert "still growing: Queue" in said["reachable"]
    assert (said["deadlocks"], said["never fire"]) == ("none so far", "not so far: late")
    assert said["bounds"] == "no bound is known: Queue"


def test_an_untimed_net_has_no_traps():
    said, status = checked(Net({"A": 1}, {"t": Transition("A", "A")}, untimed=True))
    assert (said["reachable"], status) == ("1 marking, 1 edge", 0)
    assert "timeless trap" not in said
    assert "no delays" in said["measures"]


def test_exact_solvers_are_said_to_apply_only_where_they_do():
    measures = checked(model("atm"))[0]["measures"]
    assert re.search(r"applies: [^:]*exact not", measures)
    assert "not moments: the net is not semi-Markov" in measures
    clocks = {name: Transition("A", "A", delay=Delay("uniform", low=1, high=2)) for name in ("t", "u")}
    assert "not exact: " in checked(Net({"A": 1}, clocks, {"m": Throughput("t")}))[0]["measures"]


def suggested(text):
    return [
        shlex.split(line.partition("try: spnlab ")[2]) for line in text.splitlines() if "try: spnlab" in line
    ]


def test_the_suggested_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = gspn(tag("template", name="K", type="INTEGER"), name="my net, 2", nservers="K")
    (tmp_path / "a größer's (1).PNPRO").write_text(project(page, gspn()))
    save_net(Net({"my place": 1}, {"t": Transition("my place", "my place", delay=EXP)}), "bare.yaml")
    commands = suggested(check_file("a größer's (1).PNPRO", "my net, 2", {"K": 2})[0])
    commands += suggested(check_file("bare.yaml")[0])
    assert len(commands) >= 3
    assert [main(command) for command in commands] == [0] * len(commands)
