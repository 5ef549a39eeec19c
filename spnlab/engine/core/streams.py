"""Random streams: xoshiro256++ (Blackman and Vigna), seeded by NumPy's SeedSequence from (seed, index)."""

import math

import numpy as np

from spnlab.engine.native.jit import inline, routine
from spnlab.engine.native.primitives import likely
from spnlab.engine.native.struct import Floats, Struct, compiled_method

_LAYERS = 256
_TAIL = 7.69711747013104972  # where the base layer of a 256-layer exponential ziggurat ends


class Random(Struct):
    s0: np.uint64
    s1: np.uint64
    s2: np.uint64
    s3: np.uint64

    @compiled_method
    def uniform(self) -> float:
        return uniform(self)

    @compiled_method
    def exponential(self) -> float:
        return exponential(self)

    @compiled_method
    def normal(self) -> float:
        return normal(self)


def stream(seed: int, *index: int) -> Random:
    s0, s1, s2, s3 = np.random.SeedSequence(seed, spawn_key=index).generate_state(4, np.uint64)
    return Random(s0=s0, s1=s1, s2=s2, s3=s3)


def _ziggurat() -> Floats:
    """The right edges of layers of equal area under exp(-x) (Marsaglia and Tsang, 2000), from the base up."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    edges = [_TAIL + 1, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()


@inline
def _bits(random: Random) -> np.uint64:
    s0, s1, s2, s3 = random.s0, random.s1, random.s2, random.s3
    total = s0 + s3
    s2 ^= s0
    s3 ^= s1
    random.s0 = s0 ^ s3
    random.s1 = s1 ^ s2
    random.s2 = s2 ^ (s1 << np.uint64(17))
    random.s3 = (s3 << np.uint64(45)) | (s3 >> np.uint64(19))
    return ((total << np.uint64(23)) | (total >> np.uint64(41))) + s0


@inline
def _fraction(bits: np.uint64) -> float:
    return (np.int64(bits >> np.uint64(11)) | 1) * 2.0**-53


@inline
def uniform(random: Random) -> float:
    """Strictly between 0 and 1."""
    return _fraction(_bits(random))


@routine
def _exponential_edge(random: Random, layer: np.uint64, x: float) -> float:
    if layer == 0:
        return _TAIL - math.log(uniform(random))
    low, high = math.exp(-_EDGES[layer]), math.exp(-_EDGES[layer + np.uint64(1)])
    if low + uniform(random) * (high - low) < math.exp(-x):
        return x
    return -math.log(uniform(random))


@inline
def exponential(random: Random) -> float:
    """With mean 1."""
    bits = _bits(random)
    layer = bits & np.uint64(_LAYERS - 1)
    x = _fraction(bits) * _EDGES[layer]
    return x if likely(x < _EDGES[layer + np.uint64(1)]) else _exponential_edge(random, layer, x)


@routine
def normal(random: Random) -> float:
    """Standard, by Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(random) - 1, 2 * uniform(random) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)
