"""The importance that a guide has learned, as a hash table for the kernel."""

import numpy as np

from spnlab.engine.compile.layout import NONE, Tables
from spnlab.engine.native.struct import Ints
from spnlab.estimators.rare.restart.importance import SCRAMBLE, Age, KeyShift, Lookup
from spnlab.estimators.rare.restart.learned.ageing import age_place
from spnlab.estimators.rare.restart.learned.guide import Guide
from spnlab.net import Net


def _slots(keys: Ints, size: int) -> Ints:
    """Where linear probing puts each key."""
    slots, taken, waiting = (
        (keys ^ (keys >> SCRAMBLE)) & (size - 1),
        np.zeros(size, bool),
        np.arange(len(keys)),
    )
    while len(waiting):
        wanted, first = np.unique(slots[waiting], return_index=True)
        placed = first[~taken[wanted]]
        taken[wanted] = True
        waiting = np.delete(waiting, placed)
        slots[waiting] = (slots[waiting] + 1) & (size - 1)
    return slots


def lookup_of(guide: Guide, net: Net, tables: Tables, horizon: float) -> Lookup:
    n_places, index_of = len(net.places), {place: index for index, place in enumerate(net.places)}
    random = np.random.default_rng(0)
    codes = random.integers(1 << 40, size=(len(guide.parts), n_places + 1))
    slices = max((part.outlook.ahead.shape[1] for part in guide.parts), default=1)
    keys, values = [np.zeros(0, np.int64)], [np.zeros((0, slices))]
    ages: list[Age] = []
    ages_from, starts = [0], list[float]()
    for code, (chain, outlook, stages, _) in zip(codes, guide.parts, strict=True):
        code[[index for place, index in index_of.items() if place not in chain.graph.net.places]] = 0
        code_of = dict(zip(net.places, code, strict=False))
        for name, begins in stages.items():
            code_of[age_place(name)] = own = int(random.integers(1 << 40))
            ages.append(Age(list(net.transitions).index(name), own, len(starts), len(starts) + len(begins)))
            starts += begins.tolist()
        ages_from.append(len(ages))
        markings = chain.graph.marking(chain.states[chain.explored])
        keys.append(markings @ [code_of[place] for place in chain.graph.net.places] + code[-1])
        importance = outlook.importance()[chain.explored]
        values.append(importance[:, np.arange(slices) * importance.shape[1] // slices])
    listed, table = np.concatenate(keys), np.concatenate(values)
    size = 4 << len(listed).bit_length()
    slots, stored, entries = _slots(listed, size), np.full(size, NONE), np.zeros(size, np.int64)
    stored[slots], entries[slots] = listed, slices * np.arange(1, len(listed) + 1)

    shifts, shifts_from = [], [0]
    for outcome in tables.outcomes:
        moves = [c for c in tables.changes[outcome.changes_from : outcome.changes_to] if c.cell < n_places]
        for part, code in enumerate(codes):
            delta = sum(int(code[move.cell]) * int(move.delta) for move in moves)
            varies = any(code[arc.place] for arc in tables.arcs[outcome.arcs_from : outcome.arcs_to])
            if delta or varies or guide.parts[part].stages:
                shifts.append(KeyShift(part, max(min(delta, 1 << 62), -(1 << 62)), varies))
        shifts_from.append(len(shifts))
    return Lookup(
        n_parts=len(guide.parts),
        n_slices=slices,
        slices_per_time=slices / horizon if horizon else 0,
        mask=size - 1,
        codes=codes.ravel(),
        shifts_from=shifts_from,
        shifts=shifts,
        ages_from=ages_from,
        ages=ages,
        starts=starts,
        keys=stored,
        entries=entries,
        values=np.concatenate([np.full(slices, table.min(initial=0)), table.ravel()]),
    )
