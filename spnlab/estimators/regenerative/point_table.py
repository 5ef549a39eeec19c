"""A regeneration point and its images to the table that `regeneration` matches them by."""

from collections.abc import Sequence

import numpy as np

from spnlab.engine.compile.layout import NONE, Kind
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.native.struct import Ints
from spnlab.estimators.regenerative.driver import (
    CLEAR,
    PRODUCTS,
    SLOT_SHIFT,
    UNDER_WAY,
    Cycles,
    Point,
    Survey,
    Target,
)
from spnlab.net import Net, Regeneration, Transition
from spnlab.net.expression import names
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.drivers.routing import firings_of

_SPARSE = 32  # slots for each image, so that a marking that is none of them is nearly always told at once
_SURVEY_SLOTS, _SURVEY_CELLS = 1 << 12, 1 << 21  # a large net gets fewer slots, to bound the memory


def _reads_marking(net: Net, transition: Transition) -> bool:
    parts = transition.delay.components() if transition.delay and transition.is_general else []
    return any(names(term) & net.places.keys() for part in parts for term in (part.weight, *part.args))


def _targets(keys: Ints, transitions: Sequence[int]) -> list[Target]:
    size = 1 << (_SPARSE * len(keys)).bit_length()
    targets = [Target(0, NONE, NONE)] * size
    for image, (key, transition) in enumerate(zip(keys.tolist(), transitions, strict=True)):
        slot = (key >> SLOT_SHIFT) % size
        while targets[slot].image != NONE:
            slot = (slot + 1) % size
        targets[slot] = Target(key, image, transition)
    return targets


def point_table(
    compiled: Compiled,
    images: Sequence[Regeneration],
    bases: Sequence[int],
    areas: Sequence[Feed],
    counts: Sequence[Feed],
) -> Point:
    """The markings of the `images` must be numbers. With no images, a survey considers every marking."""
    net, firings = compiled.net, list(firings_of(compiled))
    index_of = {place: index for index, place in enumerate(net.places)}
    number_of: dict[str | None, int] = {name: index for index, name in enumerate(net.transitions)}
    keys = np.random.SeedSequence(0).generate_state(len(index_of), np.uint64).view(np.int64) | 1
    loose = sorted({index_of[place] for firing in firings for place in firing.varying()})
    tight = keys.copy()
    tight[loose] = 0
    changes = [firing.changes() for firing in firings]
    markings = np.zeros((len(images), len(index_of)), np.int64)
    for marking, image in zip(markings, images, strict=True):
        marking[[index_of[place] for place in image.marking]] = list(image.marking.values())
    targets = _targets(markings @ keys, [number_of.get(image.transition, NONE) for image in images])
    return Point(
        initial_key=tight @ np.array(list(net.initial.values()), np.int64),
        n_images=len(images),
        mask=len(targets) - 1,
        n_loose=len(loose),
        n_pooled=(np.asarray(compiled.tables.transitions)["kind"] == Kind.CLOCKS).sum(),
        n_columns=len(bases),
        n_areas=len(areas),
        n_counts=len(counts),
        keys=keys,
        steps=[
            tight[[index_of[p] for p in change]] @ np.array(list(change.values()), np.int64)
            for change in changes
        ],
        loose=loose,
        targets=targets,
        markings=markings.ravel(),
        reads_marking=[_reads_marking(net, transition) for transition in net.transitions.values()],
        bases=bases,
        areas=areas,
        counts=counts,
    )


def new_cycles(net: Net, point: Point) -> Cycles:
    """The counts of a path that is in its initial marking."""
    return Cycles(
        key=point.initial_key,
        last_key=point.keys @ np.array(list(net.initial.values()), np.int64),
        cause=NONE,
        obstacle=CLEAR,
        totals=1 + PRODUCTS * point.n_columns,
        visits=point.n_images,
    )


def new_survey(net: Net, wanted: bool) -> Survey:
    places = len(net.places)
    slots = min(_SURVEY_SLOTS, 1 << (_SURVEY_CELLS // places).bit_length()) if wanted else 0
    return Survey(
        slots=slots, candidates=slots, markings=slots * places, barred=len(net.transitions) - UNDER_WAY
    )
