"""One proof by branch and price: choose how to price, find first duals, and search the tree.

Most shops are priced by *labelling*, a dynamic program over one machine's sequences. Three other
mechanisms join in where they suit:

- The *time-indexed network* prices identical machines with whole times, as a shortest path.
- The *repeat bound* lets jobs repeat in a sequence. It is quick at any length, and gives duals too.
- The *subset DP* solves a few jobs on one or two machines outright, in turns with the tree.
"""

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
from milp.columns.subsets import solve_by_subsets, suits_subsets
from milp.columns.tree.search import Tree
from milp.columns.tree.side_work import SideWork
from milp.columns.workers import Workers
from milp.effort import work_allowed
from milp.proofs import Proof
from milp.run import Run
from milp.side_search import Searcher
from milp.tuning import Routes
from wearcore.arrays import Floats
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.kernels.shop import Shop

# With short sequences, labelling soon does better than any finer table of the repeat bound.
_REPEAT_BOUNDS_FOR_SHORT_SEQUENCES = 2


def prove(run: Run, search: Searcher) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet.

    ``search`` is the local search that runs beside the proof. The proof starts again whenever the
    best schedule's cost has fallen far, since its rounding errors are in proportion to that cost.
    """
    free = FreeJobs(run.instance)
    if not free.kept:
        run.offer_schedule(free.restore())
        return
    subset_dp: Iterator[None] | None = None
    while not run.control.stopped:
        goal = Goal(run, free)
        if subset_dp is None:
            # It allows for its own rounding errors, so it goes on when the proof starts again.
            subset_dp = solve_by_subsets(goal) if suits_subsets(goal) else iter(())
        root = make_root(goal)
        # An enumeration gives the root a new log, which hangs below this one.
        root_log = root.proof_steps
        try:
            _search_tree(goal, root, subset_dp, search)
        finally:
            if goal.certifies:
                bound, hints = write_proof(goal, root_log)
                run.offer_proof(Proof(bound, {"jobs": free.kept, **hints}))
        if not goal.needs_restart:
            break


def make_root(goal: Goal) -> Node:
    """Return the node without any branching, with duals and columns from the best schedule."""
    shop = goal.shop
    duals, columns = goal.first_duals_and_columns()
    return Node(
        due=shop.due,
        earliest=np.zeros(len(shop.due)),
        deadline=root_deadlines(shop) if "root deadlines" in goal.rules else shop.deadline,
        barred=(),
        bound=0.0,
        duals=duals,
        start_columns=columns,
        leave_out_cost=goal.leave_out_cost,
    )


def _search_tree(goal: Goal, root: Node, subset_dp: Iterator[None], search: Searcher) -> None:
    """Prepare the root with the mechanisms that suit the shop, and search the tree below it.

    Each step of ``subset_dp`` does a little of that program's work.
    """
    repeat_duals: Iterator[Floats] = iter(())
    network = TimeIndexed.for_root(goal, Groups(goal.shop, root))
    if network is not None:
        _start_on_network(goal, root, network)
    elif _suits_repeat_bound(goal):
        if has_long_sequences(goal.shop):
            repeat_duals = _offer_repeat_bounds(goal, search)
            root.duals = next(repeat_duals, root.duals)
        elif _has_few_kinds_of_machine(goal.shop):
            repeat_duals = itertools.islice(
                _offer_repeat_bounds(goal, search), _REPEAT_BOUNDS_FOR_SHORT_SEQUENCES
            )
    with Workers(goal.run.options.threads) as workers:
        side_work = SideWork(goal, workers, search, repeat_duals, subset_dp)
        if network is not None and _is_enumerable(goal.shop):
            # If the network does not close the gap soon, labelling starts afresh.
            Tree(goal, workers, side_work).search(root, Routes.NETWORK_TRIAL_NODES)
            root = make_root(goal)
        Tree(goal, workers, side_work).search(root)


def _is_enumerable(shop: Shop) -> bool:
    """Return whether the jobs are so few that labelling can list all the columns that matter."""
    machines, jobs = shop.time.shape
    return bool(jobs <= min(Routes.ENUMERABLE_JOBS, Routes.ENUMERABLE_JOBS_PER_MACHINE * machines))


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
    most_jobs: float = machines * Routes.LONG_SEQUENCE
    # Changeovers multiply the labels, but also the work of each kind of machine's table.
    if shop.has_changeovers and _has_few_kinds_of_machine(shop):
        most_jobs /= 2
    return bool(jobs > most_jobs)


def _has_few_kinds_of_machine(shop: Shop) -> bool:
    """Return whether the machines fall into so few alike sets that the repeat bound is cheap."""
    return len(alike_machines(shop)) <= Routes.FEW_KINDS_OF_MACHINE


def _start_on_network(goal: Goal, root: Node, network: TimeIndexed) -> None:
    """Improve the root's duals and bound by subgradient ascent, and let the network price it.

    The network keeps only the finishing times that a better schedule could have.
    """
    groups = Groups(goal.shop, root)
    control = goal.control

    def bound_and_subgradient(duals: Floats) -> tuple[float, Floats]:
        """Return the Lagrangian bound and its slope. A negative dual is penalised, to raise it."""
        pricing_bound, uses = network.relaxed_best_path(np.maximum(duals, 0))
        bound = groups.lagrangian_bound(np.maximum(duals, 0), np.array([pricing_bound]))
        return bound + np.minimum(duals, 0).sum(), np.where(duals < 0, 1, 1 - groups.sizes * uses)

    work_limit = control.work + work_allowed(goal.run, "first duals")
    most_steps = Routes.NETWORK_ASCENT_STEPS_PER_JOB * len(root.duals)
    steps = Ascent(root.duals, goal.run.upper_bound).climb(bound_and_subgradient)
    for bound, duals in itertools.islice(steps, most_steps):
        root.bound = bound
        root.duals = np.maximum(duals, 0)
        if control.stopped or control.work > work_limit or bound >= goal.cutoff:
            break
    goal.offer_bound(root.bound)
    root.column_set = network.after_fixing(root.duals, goal.cost_ceiling - root.bound)


def _offer_repeat_bounds(goal: Goal, search: Searcher) -> Iterator[Floats]:
    """Offer the run a quick bound and then finer and finer repeat bounds. Yield the duals of each.

    ``search`` gets its turns meanwhile.
    """
    known = evaluate(goal.instance, goal.incumbent)
    work = work_allowed(goal.run, "first duals")
    goal.run.phase = "lower bound"
    offer_lateness_bound(goal.run, work_allowed(goal.run, "first probe"))
    memory = goal.working_memory / 4
    give_turn = functools.partial(search.give_turn, at_root=True)
    for bound, duals in repeat_bounds(known, goal.control, work, memory, give_turn):
        goal.run.offer_bound("repeats", goal.safe_bound(bound))
        yield duals
