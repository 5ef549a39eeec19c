"""Directed graphs as arrays of edges. Weights are floats, or exact numbers in arrays of objects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

Array = NDArray[Any]


def total_by(index: Array, values: Array, size: int) -> Array:
    """The sum of `values` for each index below `size`."""
    totals = np.zeros(size, values.dtype)
    np.add.at(totals, index, values)
    return totals


def dot(x: Array, y: Array) -> float:
    """Not BLAS's, whose last bits depend on the number of threads."""
    return np.einsum("i,i", x, y)


def offsets(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def onward(nodes: Array, source: Array, size: int) -> tuple[Array, Array]:
    """Every pair of an index into `nodes` and an edge that leaves that node. `source` is in rising order."""
    fan = np.bincount(source, minlength=size)
    counts = fan[nodes]
    ends = offsets(counts)
    edges = np.repeat(offsets(fan)[nodes] - ends[:-1], counts) + np.arange(ends[-1])
    return np.repeat(np.arange(len(nodes)), counts), edges


def indicator(size: int, members: Any) -> Array:
    mask = np.zeros(size, bool)
    mask[members] = True
    return mask


def matrix(size: int, source: Array, target: Array, weights: Array | None = None) -> csr_array:
    """A sparse matrix that keeps parallel edges apart, and edges of weight zero. It may share its arguments' memory."""
    weights = np.zeros(len(source)) if weights is None else weights
    if (source[1:] < source[:-1]).any():
        order = np.argsort(source, kind="stable")
        source, target, weights = source[order], target[order], weights[order]
    first = np.searchsorted(source, np.arange(size + 1, dtype=source.dtype)).astype(np.int32)
    return csr_array((weights, target.astype(np.int32, copy=False), first), shape=(size, size))


def reachable(links: csr_array, start: Array) -> Array:
    """Which nodes a path leads to from those where `start` holds."""
    size, seeds = len(start), np.flatnonzero(start).astype(np.int32)
    targets = np.concatenate([links.indices, seeds])
    first = np.append(links.indptr, len(targets)).astype(np.int32)
    rooted = csr_array((np.zeros(len(targets)), targets, first), shape=(size + 1, size + 1))
    return indicator(size + 1, csgraph.breadth_first_order(rooted, size, return_predecessors=False))[:size]


def reaching(links: csr_array, goal: Array) -> Array:
    """Which nodes a path leads from to those where `goal` holds."""
    pattern = csr_array((np.ones(len(links.indices), bool), links.indices, links.indptr), shape=links.shape)
    return reachable(pattern.T.tocsr(), goal)


def strong_components(size: int, source: Array, target: Array) -> Array:
    """For each node, the number of the set within which paths lead from every node to every other."""
    links = matrix(size, source, target.copy())
    links.sum_duplicates()  # SciPy's search may not end on parallel edges.
    return csgraph.connected_components(links, connection="strong")[1]


def closed_classes(size: int, source: Array, target: Array) -> Array:
    """For each node, the number of the class that it can never leave, or -1 if it is transient."""
    component = strong_components(size, source, target)
    tails = component[source]
    closed = ~indicator(component.max(initial=-1) + 1, tails[tails != component[target]])
    return np.where(closed, np.cumsum(closed) - 1, -1)[component]
