"""Random instances shaped like real shops: similar machines, and widely spread due dates."""

import numpy as np

from wearcore.arrays import Floats
from wearcore.streams import uniforms

SHOP_KINDS = ("identical", "alike", "speeds", "types", "products", "unrelated")

# The mean wear that a machine gathers from an even share of the jobs.
_WEAR_A_MACHINE = {"none": 0.0, "low": 0.35, "high": 0.7}
_MOST_WEAR = 0.9
_SHORTEST, _LONGEST = 5, 99
_PRODUCTS = 6


def draw_shop(kind: str, jobs: int, machines: int, wear: str, key: str) -> tuple[Floats, Floats]:
    """Times and wear, each with a row for each job."""

    def between(name: str, low: float, high: float, *shape: int) -> Floats:
        draws = uniforms(f"{key}/{name}", int(np.prod(shape))).reshape(shape)
        return low + (high - low) * draws

    base = np.floor(between("time", _SHORTEST, _LONGEST + 1, jobs, 1))
    mean_wear = _WEAR_A_MACHINE[wear] * machines / jobs
    strain = between("wear", 0, 2 * mean_wear, jobs, 1)
    factors = np.ones((2, jobs, machines))
    if kind == "products":
        product = between("product", 0, min(jobs, _PRODUCTS), jobs).astype(np.int64)
        base, strain = base[product], strain[product]
    if kind == "speeds":
        strain = mean_wear * base / ((_SHORTEST + _LONGEST) / 2)
    if kind in ("speeds", "products"):
        factors[0] /= between("speed", 0.7, 1.3, machines)
    elif kind == "types":
        factors *= between("type", 0.7, 1.3, 2, jobs, 2)[:, :, np.arange(machines) % 2]
    elif kind in ("alike", "unrelated"):
        width = 0.1 if kind == "alike" else 0.8
        factors *= between("own", 1 - width, 1 + width, 2, jobs, machines)
    fractions = np.minimum(np.rint(strain * factors[1] * 1e4) / 1e4, _MOST_WEAR)
    return np.rint(base * factors[0] * 10) / 10, fractions


def horizon(kind: str, times: Floats) -> float:
    """A little more than a machine's even share of the work."""
    # Tenths are summed as whole numbers, so that no platform rounds the horizon differently.
    tenths, machines = np.rint(10 * times), times.shape[1]
    work = tenths.min(axis=1).sum() if kind == "unrelated" else tenths.sum() / machines
    return float(1.15 * work / 10 / machines)


def draw_due_dates(kind: str, times: Floats, tightness: float, spread: float, key: str) -> Floats:
    """Uniform around the horizon divided by ``tightness``, over ``spread`` times the horizon."""
    shares = 1 / tightness + spread * (uniforms(f"{key}/due", len(times)) - 0.5)
    due: Floats = np.rint(horizon(kind, times) * shares)
    return due + 0.0
