"""The log of a certified run, and the proof that is written from it. See docs/certificates.md.

Each node of the search tree has a *log*: a list of *steps*, any one of which proves some bound for
the node. A step may rest on *cases*, which are the logs of the node's children. The proof picks one
step from each log that it needs, for an independent checker to confirm in integer arithmetic.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer.
"""

import math
from collections.abc import Iterable
from typing import Any

from milp.bounds.items import make_items
from milp.bounds.tables import extent
from milp.columns.goal import Goal
from milp.columns.node import Groups, Priced, ProofStep, Rule
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate

# The checker counts time in whole *ticks*, and cost in whole *units*. The largest time and cost are
# about so many of those, which leaves its integers room for later finishes and for sums.
_TICKS = 2**50
_UNITS = 2**44
_SMALLEST_FLOAT = 5e-324
_LARGEST_HINT = 1e300


def write_proof(goal: Goal, root_log: list[ProofStep]) -> tuple[float, dict[str, Any]]:
    """Return the best bound that the root's log supports, and a proof of it for the certificate."""
    supported = _supported_bounds(root_log)
    best = max((supported[id(step)] for step in root_log), default=-math.inf)
    target = goal.safe_bound(min(goal.run.upper_bound, best))
    rules = _rules_that_prove(goal, root_log, target, supported) if target > 0 else []
    latest_finish = evaluate(goal.instance, goal.incumbent).finish.max()
    largest_time = max(latest_finish, -goal.instance.due.min())
    largest_cost = max([goal.run.upper_bound, *(max(rule.get("duals", [0])) for rule in rules)])
    proof: dict[str, Any] = {
        "tick": _resolution(largest_time, _TICKS),
        "unit": _resolution(largest_cost, _UNITS),
    }
    if goal.shop.has_shortcuts:
        proof["shortcuts"] = True
    proof["steps"] = rules
    return max(0.0, target), proof


def _rules_that_prove(
    goal: Goal, root_log: list[ProofStep], target: float, supported: dict[int, float]
) -> list[Rule]:
    """Return the steps that prove ``target``, depth first, as the certificate holds them.

    Of a log's steps whose ``supported`` bound is high enough, the one with fewest cases is taken.
    """
    rules = []
    logs = [root_log]
    while logs:
        enough = [step for step in logs.pop() if goal.safe_bound(supported[id(step)]) >= target]
        step = min(enough, key=lambda step: len(step.cases))
        # Half of the margin is for the checker's pricing, and half for its duals.
        rules.append(step.rule(goal.rounding_margin / 2))
        logs += reversed(step.cases)
    return rules


def _resolution(value: float, parts: int) -> float:
    """Return about ``value / parts``, as a power of two, so that whole numbers stay exact."""
    next_power_of_two = 2.0 ** math.frexp(value)[1]
    return max(next_power_of_two / parts, _SMALLEST_FLOAT)


def _supported_bounds(root_log: list[ProofStep]) -> dict[int, float]:
    """Return the bound that each step in the tree really proves, by the step's ``id``.

    A case has the bound of its best step. A step has that of its worst case, or its own if lower.
    """
    # The list grows as it is read, so every step comes before those of its cases.
    steps = list(root_log)
    for step in steps:
        for case in step.cases:
            steps += case
    bounds: dict[int, float] = {}
    for step in reversed(steps):
        case_bounds = [
            max((bounds[id(later)] for later in case), default=-math.inf) for case in step.cases
        ]
        bounds[id(step)] = min([step.bound, *case_bounds])
    return bounds


def lagrangian_step(
    groups: Groups,
    duals: Floats,
    priced: Priced,
    gap: float = 0.0,
    enumeration_log: list[ProofStep] | None = None,
) -> ProofStep:
    """Return the step that proves the Lagrangian bound of some duals and their pricing bounds.

    With an ``enumeration_log``, the step lists the columns within ``gap`` of that bound instead. It
    proves up to ``gap`` more, as far as that log proves it for the schedules made of those columns.
    """
    shop = groups.shop
    members = groups.members
    pricing_bounds = priced.pricing_bounds
    net_duals = priced.net_duals

    def group_hints(group: int, own_net_duals: Floats, error: float) -> dict[str, Any]:
        """Return a group's pricing bound, and what the checker needs to size its own table."""
        machine = members[group][0]
        horizon, slowest = extent(make_items(shop, machine, duals, gap), own_net_duals)
        ready, first_slowness, service, *_ = shop.machine[machine].item()
        if service == math.inf:
            # Pricing counts the first slowness of such a machine as a part of its jobs' times.
            slowest *= first_slowness
        return {
            "machines": members[group],
            "pricing_bound": float(pricing_bounds[group] - error / len(shop.time)),
            "net_duals": [_shortened(dual) for dual in own_net_duals.tolist()],
            "horizon": _shortened(ready + horizon),
            "slowest": _shortened(slowest),
        }

    def rule(error: float) -> Rule:
        """Write the step, with pricing bounds that are lower by ``error`` over all machines."""
        name = "bound" if enumeration_log is None else "enumerate"
        written: Rule = {"rule": name, "duals": duals.tolist()}
        if net_duals is not None:
            written["groups"] = [
                group_hints(group, row, error) for group, row in enumerate(net_duals)
            ]
        return written

    bound = groups.lagrangian_bound(duals, pricing_bounds) + gap
    return ProofStep(rule, bound, cases=[] if enumeration_log is None else [enumeration_log])


def plain_step(bound: float, cases: Iterable[list[ProofStep]], **rule: Any) -> ProofStep:
    """Return a step whose fields are written just as given, with no rounding error to allow for."""
    return ProofStep(lambda _: rule, bound, list(cases))


def _shortened(hint: float) -> float:
    """Return a hint with eight digits, rounded up so that a whole dual does not fall short.

    Hints only steer the checker's tables, so they need not be exact. Zero is written as ``0``.
    """
    return float(f"{min(hint, _LARGEST_HINT) * (1 + 1e-7):.8g}") or 0
