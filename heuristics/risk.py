"""Judging schedules when each job's time is lognormal, with the stated time as its mean."""

import dataclasses
import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from wearcore.arrays import Floats
from wearcore.evaluation import Evaluation, tardiness_at
from wearcore.kernels.plan import Plan, make_plan
from wearcore.kernels.sampled import Samples, make_samples, resample, sampled_shop
from wearcore.kernels.shop import Shop
from wearcore.risk import Risk
from wearcore.schedule import Schedule
from wearcore.streams import uniforms

_BATCH, _FEWEST_BATCHES, _MOST_BATCHES, _MOST_TIMES = 512, 8, 64, 10_000_000


def even_samples(jobs: int, count: int, variation: float, key: str) -> Samples:
    """For a search. Each job takes each of ``count`` quantiles once: a Latin hypercube."""
    quantiles = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    factors = _factors(quantiles / quantiles.std(), variation)
    order = uniforms(key, jobs * count).reshape(jobs, count).argsort(axis=1)
    return make_samples((factors / factors.mean())[order])


def sampled_plan(shop: Shop, schedule: Schedule, samples: Samples) -> Plan:
    """Its costs are means over the samples, whose finishes it sets."""
    plan = make_plan(shop, schedule)
    for machine in range(len(plan.length)):
        resample(shop, plan, samples, machine, 0)
    return plan


def assess(known: Evaluation, variation: float, seed: int) -> Evaluation:
    """With its risk. Every schedule of an instance meets the same samples."""
    instance, totals = known.instance, []
    chances, expected, error = 1.0 * (known.tardiness > 0), known.total_tardiness, 0.0
    if variation:
        shop, late = sampled_shop(instance), np.zeros(instance.num_jobs)
        for samples in _fresh_samples(instance.num_jobs, variation, seed):
            sampled_plan(shop, known.schedule, samples)
            tardiness = tardiness_at(samples.finish, instance.due[:, None])
            totals += (instance.weights[:, None] * tardiness).sum(axis=0).tolist()
            late += np.count_nonzero(tardiness, axis=1)
        scale = max(totals) or 1.0
        chances, expected = late / len(totals), math.fsum(totals) / len(totals)
        error = scale * float(np.std(np.divide(totals, scale), ddof=1)) / math.sqrt(len(totals))
    by_name = dict(zip(instance.jobs, chances.tolist(), strict=True))
    return dataclasses.replace(known, risk=Risk(variation, len(totals), expected, error, by_name))


def _fresh_samples(jobs: int, variation: float, seed: int) -> Iterator[Samples]:
    """Independent, so that the standard error is honest. The normals are Box and Muller's."""
    for batch in range(int(np.clip(_MOST_TIMES // _BATCH // jobs, _FEWEST_BATCHES, _MOST_BATCHES))):
        length, turn = uniforms(f"risk/{seed}/{batch}", jobs * _BATCH).reshape(2, jobs, -1)
        radius, angle = np.sqrt(-2 * np.log1p(-length)), 2 * np.pi * turn
        normals = np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
        yield make_samples(_factors(normals, variation))


def _factors(normals: Floats, variation: float) -> Floats:
    spread = math.log1p(variation**2)
    factors: Floats = np.exp(math.sqrt(spread) * normals - spread / 2)
    return factors
