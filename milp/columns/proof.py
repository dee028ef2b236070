"""The log of a certified run, and the proof that is written from it. See docs/certificates.md."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from milp.bounds.items import make_items
from milp.bounds.tables import extent
from milp.columns.goal import Goal
from milp.columns.node import Groups, Priced, Rule, Step
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate

# The checker's integers hold this many ticks or units, with room for later finishes and for sums.
_TICKS, _UNITS = 2**50, 2**44


def write_proof(goal: Goal, root: list[Step]) -> tuple[float, dict[str, Any]]:
    """The best bound that the log supports, and a proof with only the steps that it needs."""
    supported = _supported_bounds(root)
    best = max((supported[id(step)] for step in root), default=-math.inf)
    target = goal.safe(min(goal.run.upper_bound, best))
    rules, cases = [], [root] if target > 0 else []
    while cases:
        enough = (step for step in cases.pop() if goal.safe(supported[id(step)]) >= target)
        step = min(enough, key=lambda step: len(step.cases))
        # Half of the margin is for the checker's pricing, and half for its duals.
        rules.append(step.rule(goal.margin / 2))
        cases += reversed(step.cases)
    span = max(evaluate(goal.instance, goal.incumbent).finish.max(), -goal.instance.due.min())
    largest = max([goal.run.upper_bound, *(max(rule.get("duals", [0])) for rule in rules)])
    scales = {"tick": _share(span, _TICKS), "unit": _share(largest, _UNITS)}
    scales |= {"shortcuts": True} if goal.shop.has_shortcuts else {}
    return max(0.0, target), scales | {"steps": rules}


def _share(value: float, parts: int) -> float:
    """A power of two, so that whole numbers stay exact."""
    return max(2.0 ** math.frexp(value)[1] / parts, 5e-324)


def _supported_bounds(root: list[Step]) -> dict[int, float]:
    """A case has the bound of its best step, and a step that of its worst case."""
    steps, bounds = list(root), dict[int, float]()
    for step in steps:
        steps += (later for case in step.cases for later in case)
    for step in reversed(steps):
        cases = (max((bounds[id(s)] for s in case), default=-math.inf) for case in step.cases)
        bounds[id(step)] = min([step.bound, *cases])
    return bounds


def lagrangian_step(
    groups: Groups, duals: Floats, priced: Priced, gap: float = 0.0, then: list[Step] | None = None
) -> Step:
    """The bound of these duals; or the columns within ``gap`` of it, for the steps of ``then``."""
    shop, members = groups.shop, groups.members
    pricing_bounds, net_duals = priced.pricing_bounds, priced.net_duals

    def group_hints(group: int, net: Floats, allowed: float) -> dict[str, Any]:
        machine = members[group][0]
        horizon, slowest = extent(make_items(shop, machine, duals, gap), net)
        ready, slowness, service, *_ = shop.machine[machine].item()
        return {
            "machines": members[group],
            "pricing_bound": float(pricing_bounds[group] - allowed / len(shop.time)),
            "net_duals": _rounded(net),
            "horizon": _rounded([ready + horizon])[0],
            "slowest": _rounded([slowest * (slowness if service == math.inf else 1)])[0],
        }

    def rule(allowed: float) -> Rule:
        written = {"rule": "bound" if then is None else "enumerate", "duals": duals.tolist()}
        if net_duals is None:
            return written
        return written | {"groups": [group_hints(*each, allowed) for each in enumerate(net_duals)]}

    return Step(
        rule, groups.lagrangian(duals, pricing_bounds) + gap, [] if then is None else [then]
    )


def plain_step(bound: float, cases: Iterable[list[Step]], **rule: Any) -> Step:
    return Step(lambda _: rule, bound, list(cases))


def _rounded(hints: Iterable[float]) -> list[float]:
    """These only steer the checker's tables. Rounding up keeps a whole dual whole."""
    return [float(f"{hint * (1 + 1e-7):.8g}") or 0 for hint in np.minimum(list(hints), 1e300)]
