"""Judging schedules when each job's time is lognormal, with the stated time as its mean."""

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
from wearcore.kernels.shop import literal_shop
from wearcore.risk import Risk
from wearcore.streams import uniforms

_BATCH, _FEWEST_BATCHES, _MOST_BATCHES, _MOST_TIMES = 512, 8, 64, 10_000_000


def even_factors(jobs: int, count: int, variation: float, key: str) -> Floats:
    """Return samples for a search. Each job takes each of ``count`` quantiles once."""
    quantiles = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    factors = _factors(quantiles / quantiles.std(), variation)
    order = uniforms(key, jobs * count).reshape(jobs, count).argsort(axis=1)
    shuffled: Floats = (factors / factors.mean())[order]
    return shuffled


def check_can_vary(instance: Instance) -> None:
    """Raise ``InputError`` if the samples could not time this instance's schedules."""
    if instance.tools:
        raise InputError("--variation and --hedge do not know tools: leave them, or the tools, out")


def assess(known: Evaluation, variation: float, seed: int) -> Evaluation:
    """With its risk. Every schedule of an instance meets the same samples."""
    instance, totals = known.instance, []
    check_can_vary(instance)
    chances, expected, error = 1.0 * (known.tardiness > 0), known.total_tardiness, 0.0
    if variation:
        shop, late = literal_shop(instance), np.zeros(instance.num_jobs)
        plan = make_plan(shop, known.schedule)
        for factors in _fresh_factors(instance.num_jobs, variation, seed):
            samples = sample_plan(shop, plan, factors)
            tardiness = tardiness_at(samples.finish, instance.due[:, None])
            totals += (instance.weights[:, None] * tardiness).sum(axis=0).tolist()
            late += np.count_nonzero(tardiness, axis=1)
        scale = max(totals) or 1.0
        chances, expected = late / len(totals), math.fsum(totals) / len(totals)
        error = scale * float(np.std(np.divide(totals, scale), ddof=1)) / math.sqrt(len(totals))
    by_name = dict(zip(instance.jobs, chances.tolist(), strict=True))
    return dataclasses.replace(known, risk=Risk(variation, len(totals), expected, error, by_name))


def _fresh_factors(jobs: int, variation: float, seed: int) -> Iterator[Floats]:
    """Independent, so that the standard error is honest. The normals are Box and Muller's."""
    for batch in range(int(np.clip(_MOST_TIMES // _BATCH // jobs, _FEWEST_BATCHES, _MOST_BATCHES))):
        length, turn = uniforms(f"risk/{seed}/{batch}", jobs * _BATCH).reshape(2, jobs, -1)
        radius, angle = np.sqrt(-2 * np.log1p(-length)), 2 * np.pi * turn
        normals = np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
        yield _factors(normals, variation)


def _factors(normals: Floats, variation: float) -> Floats:
    spread = math.log1p(variation**2)
    factors: Floats = np.exp(math.sqrt(spread) * normals - spread / 2)
    return factors
