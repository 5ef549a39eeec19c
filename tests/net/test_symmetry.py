from dataclasses import replace

import pytest

import spnlab
from spnlab import (
    Delay,
    Mean,
    Net,
    NotApplicable,
    Outcome,
    Passage,
    Regeneration,
    Symmetry,
    Throughput,
    Transition,
)
from spnlab.net.analysis.symmetry import asymmetry, measure_asymmetry, passage_images, point_images

RING = spnlab.model("token_ring", ports=3)


def altered(name, **changes):
    return replace(RING, transitions={**RING.transitions, name: replace(RING.transitions[name], **changes)})


def test_the_ring_is_symmetric_however_it_is_written():
    outcomes = RING.transitions["observe2"].outcomes[::-1]
    assert asymmetry(RING) is None
    assert asymmetry(Net.from_dict(RING.to_dict())) is None
    assert (
        asymmetry(altered("observe2", outcomes=outcomes, delay=Delay("deterministic", value="1 / 10")))
        is None
    )
    assert asymmetry(altered("arrive3", delay=Delay("exponential", rate=1 / 6))) is None


@pytest.mark.parametrize(
    ("trait", "value"),
    [
        ("inputs", {"Packet2": 1}),
        ("outputs", {"Empty2": 1, "Token2": 2}),
        ("inhibitors", {"Token1": 1}),
        ("outcomes", [Outcome("Token1")]),
        ("delay", Delay("deterministic", value=1.0001)),
        ("guard", "Empty1 > 0"),
        ("speed", 2),
        ("servers", "infinite"),
        ("memory", "age"),
        ("priority", 2),
        ("weight", 2),
    ],
)
def test_the_first_difference_is_named(trait, value):
    with pytest.raises(NotApplicable, match=f'"finish1" maps to "finish2", whose {trait} should then be'):
        spnlab.estimate(altered("finish2", **{trait: value}), "blocks")


@pytest.mark.parametrize(
    ("symmetry", "fault"),
    [
        (None, "declares no symmetry"),
        (Symmetry([["Token1"]]), "moves nothing"),
        (Symmetry([["Token1", "Token2", "Token3"], ["Empty1", "Empty2"]]), "not cyclic"),
        (
            replace(RING.symmetry, transitions=[cycle[::-1] for cycle in RING.symmetry.transitions]),
            "not symmetric",
        ),
    ],
)
def test_a_wrong_permutation_is_refused(symmetry, fault):
    assert fault in asymmetry(replace(RING, symmetry=symmetry))


@pytest.mark.parametrize(
    ("measure", "fault"),
    [
        (Mean("Packet1 + (Packet3 + Packet2)"), None),
        (Mean("Packet1 > 0 or 0 < Packet2 or Packet3 > 0"), None),
        (Throughput(["finish2", "finish3", "finish1"]), None),
        (Mean("Packet1"), "it is not symmetric: Packet1 maps to Packet2"),
        (
            Throughput(["finish1", "finish2"]),
            'it is not symmetric: it counts "finish2" but not its image "finish3"',
        ),
    ],
)
def test_the_symmetry_of_a_measure(measure, fault):
    assert measure_asymmetry(RING, RING.with_measures(m=measure).query("m")) == fault


def test_jobs_must_be_passed_on_in_the_same_order():
    transitions = {"a": Transition(["A", "B"], ["A", "B"]), "b": Transition(["B", "A"], ["A", "B"])}
    symmetry = Symmetry([["A", "B"]], [["a", "b"]])
    net = Net({"A": 1, "B": 1}, transitions, {"t": Passage(through="A", jobs=["A", "B"])}, symmetry=symmetry)
    assert asymmetry(net) is None
    assert "other orders" in measure_asymmetry(net, net.query("t"))


def test_images_are_distinct():
    ends = [
        (image.start.transitions, image.stop.after)
        for image in passage_images(RING, RING.measures["access_time"])
    ]
    assert ends == [((f"arrive{j}",), f"Sending{j}") for j in (1, 2, 3)]
    assert len(passage_images(RING, Passage(through=["Packet2", "Packet1", "Packet3"]))) == 1
    everywhere = {f"Empty{j}": 1 for j in (1, 2, 3)}
    assert [len(point_images(RING, Regeneration(everywhere, by))) for by in (None, "finish1")] == [1, 3]
