"""Checking a certificate, and that it is about the instance that the user has in mind."""

import dataclasses
import json
import math
import os
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from pathlib import Path

import numpy as np

from wearcheck import claim
from wearcheck.limits import Budget, NotACertificate, Unproved
from wearcheck.verdict import Verdict, check
from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance

_ROUNDING = 1e-11


def verify(
    path: PathLike,
    instance: Instance | PathLike | None = None,
    *,
    time_limit: float | None = Budget.seconds,
    memory_limit: float = Budget.megabytes,
    progress: Callable[[str], None] | None = None,
) -> Verdict:
    """Check a certificate from ``solve``, trusting nothing of the solver.

    Args:
        path: The certificate.
        instance: If given, the certificate must be about this instance, or this file of jobs.
        time_limit: Seconds, or None. A check that needs more is not valid, and says why.
        memory_limit: Likewise, in MB.
        progress: Called with a line of text every two seconds.

    Raises:
        InputError: The file is not a certificate, or an argument is invalid.
    """
    from wearfiles import read

    seconds = math.inf if time_limit is None else time_limit
    for name, value, least in ("time", seconds, 0), ("memory", memory_limit, 1):
        if not (isinstance(value, Real) and value >= least):
            raise InputError(f"the {name} limit must be a number of {least} or more, not {value!r}")
    expected = instance if instance is None or isinstance(instance, Instance) else read(instance)
    try:
        source = Path("/dev/stdin" if os.fspath(path) == "-" else path)
        verdict = check(source, Budget(seconds, memory_limit, progress))
    except NotACertificate as error:
        raise InputError(f"cannot read {path} as a certificate: {error}") from None
    if (
        expected is not None
        and verdict.instance
        and (fault := _difference(verdict.instance, expected))
    ):
        return dataclasses.replace(
            verdict, valid=False, reason=f"it is about another instance: {fault}"
        )
    return verdict


def edge_warning(evaluation: Evaluation) -> str | None:
    """The evaluator forgives a rounding error at the edge of downtime or of a least performance.

    The checker forgives nothing, and may then find the schedule dearer, or invalid.
    """
    instance = evaluation.instance
    if not (any(instance.downtime) or instance.min_performance.any()):
        return None
    exact = _as_claimed(instance)
    schedule = claim.parse_schedule(exact, evaluation.schedule.to_dict(instance))
    with suppress(Unproved):
        cost = claim.evaluate(exact, schedule, Budget(math.inf, math.inf))[0]
        slack = _ROUNDING * float(instance.weights @ evaluation.finish)
        if cost <= evaluation.total_tardiness + slack:
            return None
    return (
        "verify will not confirm this plan: in exact arithmetic it passes the start of downtime, "
        "or a least performance, by a last digit. Ease that limit a little, as by a second"
    )


def _as_claimed(instance: Instance) -> claim.Instance:
    from wearfiles.writing.instance_json import instance_json

    text = instance_json(instance, instance.format_version)
    return claim.parse_instance(json.loads(text, parse_float=Decimal), Budget(math.inf, math.inf))


def _difference(certified: claim.Instance, instance: Instance) -> str | None:
    """Jobs and machines go by name, so their order does not matter."""
    ours, order = _as_claimed(instance), {}
    for axis in "jobs", "machines":
        places = {name: place for place, name in enumerate(getattr(certified, axis))}
        for name in sorted(places.keys() ^ set(getattr(ours, axis)))[:1]:
            return f"only one of the two has {name!r} among its {axis}"
        order[axis] = [places[name] for name in getattr(ours, axis)]
    for key, axes in claim.AXES.items():
        theirs = getattr(certified, key)[np.ix_(*(order[axis] for axis in axes))]
        for cell in np.argwhere(theirs != getattr(ours, key))[:1]:
            names = (getattr(ours, axis)[place] for axis, place in zip(axes, cell, strict=True))
            return f"its {key} differs for {' on '.join(map(repr, names))}"
    for key, axis in claim.LISTS.items():
        for name, place, own in zip(
            getattr(ours, axis), order[axis], getattr(ours, key), strict=True
        ):
            if not np.array_equal(getattr(certified, key)[place], own):
                return f"its {key} differs for {name!r}"
    return None
