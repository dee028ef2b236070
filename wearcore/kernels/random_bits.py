"""Hashes and seeded random numbers inside compiled kernels, by the SplitMix64 generator."""

import numpy as np
from numpy.typing import NDArray

from wearcore.kernels.jit import inlined
from wearcore.seeded_random import uniforms

# An array of one counter, so that a kernel can advance it in place.
RandomState = NDArray[np.uint64]
# SplitMix64's increment: 2**64 divided by the golden ratio.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def random_state(key: str) -> RandomState:
    """Return the state of a new random generator, which the text ``key`` alone decides."""
    return np.ldexp(uniforms(key, 1), 53).astype(np.uint64)


@inlined
def _scramble(bits: np.uint64) -> np.uint64:
    """Return SplitMix64's hash of 64 bits, in which each depends on all that were given."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def extend_hash(hash_so_far: int, word: int) -> int:
    """Return a hash extended by one more whole number. The order of the numbers matters."""
    return int(np.int64(_scramble(np.uint64(hash_so_far) * _GOLDEN + np.uint64(word))))


@inlined
def uniform(state: RandomState) -> float:
    """Return the next random number in [0, 1), and advance the state."""
    state[0] += _GOLDEN
    return float(np.int64(_scramble(state[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def random_below(state: RandomState, limit: int) -> int:
    """Return a random whole number from 0 to ``limit`` - 1, and advance the state."""
    return int(uniform(state) * limit)
