"""Judging a schedule by simulation, when the jobs' times vary.

Each job's time is its stated one, times a lognormal *factor* with a mean of 1. The *variation* is
that factor's standard deviation. A *sample* has one factor for each job, and arrays of factors are
by job and sample.
"""

import dataclasses
import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from wearcore.arrays import Floats
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, tardiness_at
from wearcore.instance import Instance
from wearcore.kernels.plan import make_plan
from wearcore.kernels.sampled import sample_plan
from wearcore.kernels.shop import shop_as_stated
from wearcore.risk import Risk
from wearcore.seeded_random import uniforms

# A simulation runs in rounds of so many samples. Within its limits, the number of rounds is such
# that samples times jobs come to the last number.
_SAMPLES_PER_ROUND = 512
_FEWEST_ROUNDS = 8
_MOST_ROUNDS = 64
_SAMPLED_TIMES = 10_000_000


def check_can_vary(instance: Instance) -> None:
    """Raise ``InputError`` if the instance has tools, which the simulation cannot time."""
    if instance.tools:
        raise InputError("--variation and --hedge do not know tools: leave them, or the tools, out")


def assess(known: Evaluation, variation: float, seed: int) -> Evaluation:
    """Return the evaluation with its risk: the expected tardiness, and each job's chance of any.

    For one ``seed``, every schedule of an instance meets the same samples.
    """
    instance = known.instance
    check_can_vary(instance)
    if variation:
        totals, late_counts = _simulate(known, variation, seed)
        samples = len(totals)
        late_chances = late_counts / samples
        expected = math.fsum(totals) / samples
        # Scaling keeps the squares of huge totals from overflowing.
        scale = max(totals) or 1.0
        error = scale * float(np.std(np.divide(totals, scale), ddof=1)) / math.sqrt(samples)
    else:
        samples = 0
        late_chances = np.where(known.tardiness > 0, 1.0, 0.0)
        expected = known.total_tardiness
        error = 0.0
    by_name = dict(zip(instance.jobs, late_chances.tolist(), strict=True))
    return dataclasses.replace(known, risk=Risk(variation, samples, expected, error, by_name))


def _simulate(known: Evaluation, variation: float, seed: int) -> tuple[list[float], Floats]:
    """Return a schedule's weighted tardiness in each sample, and how often each job is late."""
    instance = known.instance
    shop = shop_as_stated(instance)
    plan = make_plan(shop, known.schedule)
    totals: list[float] = []
    late_counts = np.zeros(instance.num_jobs)
    for factors in _independent_factors(instance.num_jobs, variation, seed):
        samples = sample_plan(shop, plan, factors)
        tardiness = tardiness_at(samples.finish, instance.due[:, None])
        totals += (instance.weights[:, None] * tardiness).sum(axis=0).tolist()
        late_counts += np.count_nonzero(tardiness, axis=1)
    return totals, late_counts


def _independent_factors(jobs: int, variation: float, seed: int) -> Iterator[Floats]:
    """Yield each round's factors. They are independent, as the standard error assumes."""
    rounds = np.clip(_SAMPLED_TIMES // _SAMPLES_PER_ROUND // jobs, _FEWEST_ROUNDS, _MOST_ROUNDS)
    for number in range(int(rounds)):
        draws = uniforms(f"risk/{seed}/{number}", jobs * _SAMPLES_PER_ROUND)
        # The Box-Muller transform turns two uniform numbers into two normal ones.
        for_radius, for_angle = draws.reshape(2, jobs, -1)
        radius = np.sqrt(-2 * np.log1p(-for_radius))
        angle = 2 * np.pi * for_angle
        normals = np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
        yield _lognormal_factors(normals, variation)


def stratified_factors(jobs: int, count: int, variation: float, key: str) -> Floats:
    """Return ``count`` samples as a Latin hypercube, whose mean is steadier than independent ones'.

    Each job takes each of ``count`` evenly spaced quantiles once, in an order that ``key`` seeds.
    """
    quantiles = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    factors = _lognormal_factors(quantiles / quantiles.std(), variation)
    order = uniforms(key, jobs * count).reshape(jobs, count).argsort(axis=1)
    shuffled: Floats = (factors / factors.mean())[order]
    return shuffled


def _lognormal_factors(normals: Floats, variation: float) -> Floats:
    """Turn standard normal numbers into lognormal ones of mean 1 and deviation ``variation``."""
    log_variance = math.log1p(variation**2)
    factors: Floats = np.exp(math.sqrt(log_variance) * normals - log_variance / 2)
    return factors
