"""Hashes and seeded random numbers inside kernels, from SplitMix64."""

import numpy as np
from numpy.typing import NDArray

from wearcore.kernels.jit import inlined
from wearcore.streams import uniforms

RandomState = NDArray[np.uint64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def random_state(key: str) -> RandomState:
    return np.ldexp(uniforms(key, 1), 53).astype(np.uint64)


@inlined
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def mix(hash_so_far: int, word: int) -> int:
    return int(np.int64(_scramble(np.uint64(hash_so_far) * _GOLDEN + np.uint64(word))))


@inlined
def uniform(state: RandomState) -> float:
    state[0] += _GOLDEN
    return float(np.int64(_scramble(state[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def below(state: RandomState, limit: int) -> int:
    return int(uniform(state) * limit)
