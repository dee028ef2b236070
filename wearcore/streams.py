"""Random numbers that no library upgrade can change."""

import hashlib

import numpy as np

from wearcore.arrays import Floats


def uniforms(key: str, count: int) -> Floats:
    """``count`` numbers in [0, 1): the top 53 bits of each 8 bytes of SHAKE-256 of ``key``."""
    words = np.frombuffer(hashlib.shake_256(key.encode()).digest(8 * count), dtype="<u8")
    numbers: Floats = np.ldexp((words >> np.uint64(11)).astype(np.float64), -53)
    return numbers
