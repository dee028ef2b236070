"""Seeded random numbers that are the same on every platform and with every version of numpy."""

import hashlib

import numpy as np

from wearcore.arrays import Floats


def uniforms(key: str, count: int) -> Floats:
    """Return ``count`` uniform random numbers in [0, 1), which the text ``key`` alone decides.

    Each is made of the top 53 bits of the next 8 bytes of the key's SHAKE-256 hash.
    """
    words = np.frombuffer(hashlib.shake_256(key.encode()).digest(8 * count), dtype="<u8")
    numbers: Floats = np.ldexp((words >> np.uint64(11)).astype(np.float64), -53)
    return numbers
