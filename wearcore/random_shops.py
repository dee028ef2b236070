"""Drawing the times, wear and due dates of random instances that are shaped like real shops.

In a real shop the machines resemble each other, and the due dates are widely spread. Each job gets
a base time and a base wear, which the shop's *kind* then varies from machine to machine:

- ``identical``: not at all.
- ``alike``: by up to 10%, for each job and machine apart.
- ``speeds``: each machine has its own speed, and a job's wear is in proportion to its time.
- ``types``: there are two types of machine, and each job varies by up to 30% on each type.
- ``products``: each machine has its own speed, and the jobs are repeats of a few products.
- ``unrelated``: by up to 80%, for each job and machine apart.

A ``key`` is the text that seeds the random numbers.
"""

import numpy as np

from wearcore.arrays import Floats
from wearcore.seeded_random import uniforms

SHOP_KINDS = ("identical", "alike", "speeds", "types", "products", "unrelated")

# The mean wear that a machine gathers from an even share of the jobs.
_WEAR_PER_MACHINE = {"none": 0.0, "low": 0.35, "high": 0.7}
_MOST_WEAR = 0.9
_SHORTEST_TIME = 5
_LONGEST_TIME = 99
_NUM_PRODUCTS = 6
# The horizon is this multiple of a machine's even share of the work.
_HORIZON_FACTOR = 1.15


def draw_shop(kind: str, jobs: int, machines: int, wear: str, key: str) -> tuple[Floats, Floats]:
    """Return random tables of times and of wear, by job and machine, for a shop of this kind.

    Times have one decimal, and wear has four. ``wear`` is "none", "low" or "high".
    """

    def draw(name: str, low: float, high: float, shape: tuple[int, ...]) -> Floats:
        """Return an array of uniform numbers from ``low`` to ``high``, seeded by its name."""
        draws = uniforms(f"{key}/{name}", int(np.prod(shape))).reshape(shape)
        return low + (high - low) * draws

    base_time = np.floor(draw("time", _SHORTEST_TIME, _LONGEST_TIME + 1, (jobs, 1)))
    mean_wear = _WEAR_PER_MACHINE[wear] * machines / jobs
    base_wear = draw("wear", 0, 2 * mean_wear, (jobs, 1))
    if kind == "products":
        product = draw("product", 0, min(jobs, _NUM_PRODUCTS), (jobs,)).astype(np.int64)
        base_time = base_time[product]
        base_wear = base_wear[product]
    elif kind == "speeds":
        base_wear = mean_wear * base_time / ((_SHORTEST_TIME + _LONGEST_TIME) / 2)

    # Two tables by job and machine: the factors on the time, and those on the wear.
    factors = np.ones((2, jobs, machines))
    if kind in ("speeds", "products"):
        factors[0] /= draw("speed", 0.7, 1.3, (machines,))
    elif kind == "types":
        machine_type = np.arange(machines) % 2
        factors *= draw("type", 0.7, 1.3, (2, jobs, 2))[:, :, machine_type]
    elif kind in ("alike", "unrelated"):
        width = 0.1 if kind == "alike" else 0.8
        factors *= draw("own", 1 - width, 1 + width, (2, jobs, machines))
    time_scale, wear_scale = factors
    times = np.rint(base_time * time_scale * 10) / 10
    fractions = np.minimum(np.rint(base_wear * wear_scale * 1e4) / 1e4, _MOST_WEAR)
    return times, fractions


def horizon(kind: str, times: Floats) -> float:
    """Return roughly when a good schedule ends: a little after a machine's even share of the work.

    A job counts with its mean time, or with its shortest if the machines are ``unrelated``.
    """
    machines = times.shape[1]
    # Tenths are summed as whole numbers, so that no platform rounds the horizon differently.
    tenths = np.rint(10 * times)
    work = tenths.min(axis=1).sum() if kind == "unrelated" else tenths.sum() / machines
    return float(_HORIZON_FACTOR * work / 10 / machines)


def draw_due_dates(kind: str, times: Floats, tightness: float, spread: float, key: str) -> Floats:
    """Return a random whole due date for each job.

    They are uniform around the horizon divided by ``tightness``, in a range that is ``spread``
    times as long as the horizon.
    """
    shares = 1 / tightness + spread * (uniforms(f"{key}/due", len(times)) - 0.5)
    due: Floats = np.rint(horizon(kind, times) * shares)
    return due + 0.0  # This turns -0.0 into 0.0.
