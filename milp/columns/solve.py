"""One proof by branch and price: choose how to price, find first duals, and search the tree."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.lateness import offer_lateness_bound
from milp.bounds.repeats import alike_machines, repeat_bounds
from milp.columns.goal import Goal
from milp.columns.node import Groups, Node, root_deadlines
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.proof import write_proof
from milp.columns.tree.anytime import Anytime
from milp.columns.tree.search import Tree
from milp.columns.tree.subsets import solve_by_subsets, suits_subsets
from milp.columns.workers import Workers
from milp.effort import allowed
from milp.proofs import Proof
from milp.run import Run
from milp.side_search import Searcher
from milp.tuning import Routes
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.kernels.shop import Shop


def prove(run: Run, search: Searcher) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    The proof starts again whenever the best schedule's cost has fallen far.
    """
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore())
        return
    subsets: Iterator[None] | None = None
    while not run.control.stopped:
        goal = Goal(run, free)
        # It allows for its own rounding errors, so it goes on when the proof starts again.
        subsets = subsets or (solve_by_subsets(goal) if suits_subsets(goal) else iter(()))
        root = make_root(goal)
        steps = root.steps
        try:
            _search_tree(goal, root, subsets, search)
        finally:
            if goal.certifies:
                bound, hints = write_proof(goal, steps)
                run.offer_proof(Proof(bound, {"jobs": free.kept, **hints}))
        if not goal.out_of_scale:
            break


def _search_tree(goal: Goal, root: Node, subsets: Iterator[None], search: Searcher) -> None:
    run = goal.run
    refinements: Iterator[Floats] = iter(())
    machines, jobs = goal.shop.time.shape
    if network := TimeIndexed.of(goal, Groups(goal.shop, root)):
        _start_on_network(goal, root, network)
    elif _suits_repeat_bound(goal):
        if has_long_sequences(goal.shop):
            refinements = _repeat_bounds(goal, search)
            root.duals = next(refinements, root.duals)
        elif _has_few_kinds_of_machine(goal.shop):
            # Labelling will soon do better than any finer table.
            refinements = itertools.islice(_repeat_bounds(goal, search), 2)
    with Workers(run.options.threads) as workers:
        anytime = Anytime(goal, workers, search, refinements, subsets)
        if network and jobs <= min(Routes.FEW_JOBS, Routes.SHORT_SEQUENCE * machines):
            Tree(goal, workers, anytime).search(root, Routes.NETWORK_NODES)
            root = make_root(goal)
        Tree(goal, workers, anytime).search(root)


def _suits_repeat_bound(goal: Goal) -> bool:
    """Return whether the repeat bound is valid, and no other bound is sure to do better."""
    instance = goal.instance
    return (
        "repeat bound" in goal.rules
        and not suits_subsets(goal)
        and instance.num_jobs <= Routes.MANY_JOBS
        and bool(instance.wear.any() or instance.changeovers or any(instance.downtime))
    )


def has_long_sequences(shop: Shop) -> bool:
    """Return whether labelling would be slower to give a bound than the repeat bound is."""
    machines, jobs = shop.time.shape
    # Changeovers multiply the labels, but also the work of each kind of machine's table.
    is_sooner = shop.has_changeovers and _has_few_kinds_of_machine(shop)
    return bool(jobs > machines * Routes.LONG_SEQUENCE / (2 if is_sooner else 1))


def _has_few_kinds_of_machine(shop: Shop) -> bool:
    return len(alike_machines(shop)) <= Routes.FEW_KINDS_OF_MACHINE


def make_root(goal: Goal) -> Node:
    shop = goal.shop
    deadline = root_deadlines(shop) if "root deadlines" in goal.rules else shop.deadline
    earliest = np.zeros(len(shop.due))
    return Node(shop.due, earliest, deadline, (), 0.0, *goal.hints(), penalty=goal.penalty)


def _start_on_network(goal: Goal, root: Node, network: TimeIndexed) -> None:
    groups, control = Groups(goal.shop, root), goal.control

    def lagrangian(duals: Floats) -> tuple[float, Floats]:
        pricing_bound, uses = network.uses(np.maximum(duals, 0))
        bound = groups.lagrangian(np.maximum(duals, 0), np.array([pricing_bound]))
        return bound + np.minimum(duals, 0).sum(), np.where(duals < 0, 1, 1 - groups.sizes * uses)

    until = control.work + allowed(goal.run, "first duals")
    steps = Ascent(root.duals, goal.run.upper_bound).climb(lagrangian)
    for bound, duals in itertools.islice(steps, Routes.ASCENT_STEPS_A_JOB * len(root.duals)):
        root.bound, root.duals = bound, np.maximum(duals, 0)
        if control.stopped or control.work > until or bound >= goal.cutoff:
            break
    goal.offer_bound(root.bound)
    root.column_set = network.after_fixing(root.duals, goal.budget - root.bound)


def _repeat_bounds(goal: Goal, search: Searcher) -> Iterator[Floats]:
    """Offer finer and finer repeat bounds, and yield the duals of each."""
    known, work = evaluate(goal.instance, goal.incumbent), allowed(goal.run, "first duals")
    goal.run.phase = "lower bound"
    offer_lateness_bound(goal.run, allowed(goal.run, "first probe"))
    memory = goal.working_memory / 4
    attend = functools.partial(search.attend, at_root=True)
    for bound, duals in repeat_bounds(known, goal.control, work, memory, attend):
        goal.run.offer_bound("repeats", goal.safe(bound))
        yield duals
