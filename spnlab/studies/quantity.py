"""Quantities: values with intervals, labelled along axes."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spnlab.answers.answer import Interval
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.settings import Label

Key = tuple[Label, ...]


class Mark(Flag):
    """What is known of a cell beside its numbers. It passes to all that is computed from the cell."""

    NONE = 0
    EXTRAPOLATED = auto()
    BUDGET = auto()  # a cost that a budget has cut, so that it is only a bound
    UNCONVERGED = auto()
    FAILED = auto()
    ROUGH = auto()  # random but without an interval, so that few of its digits count
    FEW = auto()  # a median or a mean of too few random values to show their scatter


class Cell(NamedTuple):
    """`text` is a published value as printed, or a formula. `commands` run what the cell comes from.

    An estimate has the `length` of its run, by which it is pooled.
    """

    value: float
    lower: float
    upper: float
    text: str = ""
    marks: Mark = Mark.NONE
    commands: frozenset[str] = frozenset()
    length: float = math.nan

    @classmethod
    def at(cls, value: float, text: str = "") -> "Cell":
        return cls(value, value, value, text)

    @property
    def interval(self) -> Interval:
        return Interval(self.value, self.lower, self.upper)

    def derived_from(self, sources: Iterable["Cell"]) -> "Cell":
        """This cell with the marks and commands of its sources."""
        marks, commands = self.marks, set(self.commands)
        for source in sources:
            marks |= source.marks
            commands |= source.commands
        return self._replace(marks=marks, commands=frozenset(commands))


NOTHING = Cell.at(math.nan)


def _index(labels: Iterable[Label]) -> NDArray[np.object_]:
    """Labels keep their own types, so that an axis can hold both 2 and "auto"."""
    return np.array(list(dict.fromkeys(labels)), object)


@dataclass(frozen=True, eq=False)
class Quantity:
    """`array` holds a Cell at each combination of labels that has one, and NaN at the others."""

    array: xr.DataArray

    @classmethod
    def from_cells(
        cls,
        axes: Sequence[str],
        cells: Mapping[Key, Cell],
        order: Mapping[str, Iterable[Label]] | None = None,
    ) -> "Quantity":
        """Labels stand in the `order` given for their axis, and otherwise as they first occur."""
        indexes = {
            axis: _index([*(order or {}).get(axis, ()), *(key[n] for key in cells)])
            for n, axis in enumerate(axes)
        }
        positions = [{label: n for n, label in enumerate(index)} for index in indexes.values()]
        values = np.full([len(index) for index in indexes.values()], math.nan, object)
        for key, cell in cells.items():
            values[tuple(own[label] for own, label in zip(positions, key, strict=True))] = cell
        return cls(xr.DataArray(values, indexes, tuple(axes)))

    @classmethod
    def of(cls, cell: Cell) -> "Quantity":
        return cls.from_cells((), {(): cell})

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(map(str, self.array.dims))

    @cached_property
    def cells(self) -> dict[Key, Cell]:
        entries = zip(_keys(self.array), self.array.values.flat, strict=True)
        return {key: cell for key, cell in entries if isinstance(cell, Cell)}

    @property
    def void(self) -> bool:
        """Whether no run gave a value, so that a variable's own axes are not known."""
        return all(Mark.FAILED in cell.marks for cell in self.cells.values())

    def position(self, axis: str) -> int:
        if axis not in self.axes:
            hint = "" if self.axes else " (the quantity has none)"
            raise SpnlabError(unknown("axis", axis, self.axes) + hint)
        return self.axes.index(axis)

    def labels(self, axis: str) -> list[Label]:
        """Those that have a cell."""
        at = self.position(axis)
        return list(dict.fromkeys(key[at] for key in self.cells))

    def select(self, axis: str, labels: Collection[Label]) -> "Quantity":
        kept = [n for n, label in enumerate(self.array.indexes[axis]) if label in labels]
        return Quantity(self.array.isel({axis: kept}))

    def along(self, axis: str) -> tuple[tuple[str, ...], dict[Key, dict[Label, Cell]]]:
        """The other axes, and for each of their keys the cells along this one."""
        at = self.position(axis)
        lines: dict[Key, dict[Label, Cell]] = {}
        for key, cell in self.cells.items():
            lines.setdefault(key[:at] + key[at + 1 :], {})[key[at]] = cell
        return self.axes[:at] + self.axes[at + 1 :], lines

    def without(self, axis: str, cells: Mapping[Key, Cell]) -> "Quantity":
        """These cells over the other axes, whose labels keep their order."""
        others = [other for other in self.axes if other != axis]
        return Quantity.from_cells(others, cells, {other: self.array.indexes[other] for other in others})

    def lookup(self, axes: Sequence[str], key: Key) -> Cell | None:
        """The cell at a key over axes that include this quantity's."""
        return self.cells.get(tuple(key[axes.index(axis)] for axis in self.axes))


def _keys(array: xr.DataArray) -> Iterator[Key]:
    return itertools.product(*(array.indexes[axis].astype(object) for axis in array.dims))


def _broadcast(arrays: Sequence[xr.DataArray]) -> tuple[xr.DataArray, ...]:
    return xr.broadcast(*xr.align(*arrays, join="inner"))


def align(quantities: Sequence[Quantity]) -> tuple[tuple[str, ...], dict[Key, tuple[Cell, ...]]]:
    """All the axes, and the cells of the quantities at each key where every one has a cell."""
    arrays = _broadcast([quantity.array for quantity in quantities])
    rows = zip(_keys(arrays[0]), zip(*(array.values.flat for array in arrays), strict=True), strict=True)
    complete = {key: cells for key, cells in rows if all(isinstance(cell, Cell) for cell in cells)}
    return Quantity(arrays[0]).axes, complete


def combine(function: Callable[..., Cell], *operands: Quantity) -> Quantity:
    """The function of the operands' cells, wherever all have one."""

    def entry(*cells: Cell | float) -> Cell | float:
        present = [cell for cell in cells if isinstance(cell, Cell)]
        return function(*present).derived_from(present) if len(present) == len(cells) else math.nan

    arrays = _broadcast([operand.array for operand in operands])
    entries = map(entry, *(array.values.flat for array in arrays))
    return Quantity(arrays[0].copy(data=np.fromiter(entries, object).reshape(arrays[0].shape)))


def _all_labels(quantities: Sequence[Quantity], axis: str) -> NDArray[np.object_]:
    """Numbers go by their size, and other labels as they came."""
    labels = [label for quantity in quantities if axis in quantity.axes for label in quantity.labels(axis)]
    numeric = all(type(label) in (int, float) for label in labels)
    return _index(sorted(labels) if numeric else labels)


def union(quantities: Sequence[Quantity]) -> tuple[tuple[str, ...], list[Key]]:
    """All the axes, and each key at which one of the quantities has a cell."""
    axes = tuple(dict.fromkeys(axis for quantity in quantities for axis in quantity.axes))
    indexes = {axis: _all_labels(quantities, axis) for axis in axes}
    present = xr.DataArray(np.zeros([len(index) for index in indexes.values()], bool), indexes, axes)
    masks = [q.array.reindex({axis: indexes[axis] for axis in q.axes}).notnull() for q in quantities]
    whole = [mask for mask in masks if mask.ndim == len(axes)]
    for mask in whole:
        present = present | mask
    # A quantity that lacks some axes adds keys only where the others give it none.
    for mask in (mask for mask in masks if mask.ndim < len(axes)):
        reached = present.any([axis for axis in axes if axis not in mask.dims])
        present = present | (mask & ~reached if whole else mask)
    return axes, list(itertools.compress(_keys(present), present.values.flat))


def paired_lines(
    values: Quantity, abscissa: Quantity | None, axis: str
) -> tuple[tuple[str, ...], dict[Key, list[tuple[Label, Cell]]]]:
    """The other axes, and the points along this one. A point's x is its label, or else the abscissa's value."""
    if abscissa is None:
        others, lines = values.along(axis)
        return others, {key: list(line.items()) for key, line in lines.items()}
    axes, pairs = align([values, abscissa])
    others, lines = Quantity.from_cells(axes, {key: y for key, (y, _) in pairs.items()}).along(axis)
    _, xs = Quantity.from_cells(axes, {key: x for key, (_, x) in pairs.items()}).along(axis)
    return others, {
        key: [(xs[key][label].value, y) for label, y in line.items()] for key, line in lines.items()
    }
