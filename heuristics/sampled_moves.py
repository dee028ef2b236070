"""Small steps, priced by the mean cost over samples of the jobs' times."""

from heuristics.proposals import Edit, homecomings, propose
from heuristics.walk import Climate, Walk, keep_if_best, splice, tolerated
from wearcore.arrays import Ints
from wearcore.kernels.jit import inlined, is_raised, kernel, subroutine
from wearcore.kernels.plan import Plan, machine_cost, state_at
from wearcore.kernels.sampled import Samples, advance_all, resample, rewind
from wearcore.kernels.shop import Shop, advance
from wearcore.work import JOB_TIMED, WORK


@kernel
def take_sampled_moves(
    shop: Shop,
    plan: Plan,
    walk: Walk,
    samples: Samples,
    locked: Ints,
    moves: int,
    climate: Climate,
    flag: Ints,
) -> None:
    """The first ``locked`` positions of each machine stay as they are."""
    ours, theirs = walk.buffers[0], walk.buffers[1]
    for _ in range(moves):
        if is_raised(flag):
            return
        flag[WORK] += JOB_TIMED * (70 + 8 * len(walk.machine_of) // len(plan.length))
        edit, second = propose(shop, plan, walk)
        is_pair = second.machine != edit.machine
        if edit.end == edit.begin or edit.begin < locked[edit.machine]:
            continue
        if is_pair and second.begin < locked[second.machine]:
            continue
        room = tolerated(walk, climate) + climate.toll * homecomings(walk, edit, second)
        # The cost at the stated times is quick to find, and seldom above the mean.
        least = _added_as_stated(shop, plan, second, theirs) if is_pair else 0.0
        if not _added_as_stated(shop, plan, edit, ours) + least <= room:
            continue
        room -= _added(shop, plan, samples, edit, ours, room - least, flag)
        if not least <= room:
            continue
        if is_pair:
            if not _added(shop, plan, samples, second, theirs, room, flag) <= room:
                continue
            _make(shop, plan, walk, samples, second, theirs, flag)
        _make(shop, plan, walk, samples, edit, ours, flag)
        keep_if_best(plan, walk)


@inlined
def _entry(plan: Plan, edit: Edit, jobs: Ints, position: int) -> int:
    """What the machine has at a position, after the edit."""
    if position < edit.begin:
        return int(plan.jobs[edit.machine, position])
    if position < edit.begin + edit.size:
        return int(jobs[position - edit.begin])
    return int(plan.jobs[edit.machine, position + edit.end - edit.begin - edit.size])


@subroutine
def _added_as_stated(shop: Shop, plan: Plan, edit: Edit, jobs: Ints) -> float:
    machine, begin, end, size = edit
    state = state_at(plan, machine, begin)
    added: float = plan.cost_before[machine, begin] - machine_cost(plan, machine)
    for position in range(begin, plan.length[machine] + size - (end - begin)):
        state, own = advance(shop, machine, _entry(plan, edit, jobs, position), state)
        added += own
    return added


@subroutine
def _added(
    shop: Shop, plan: Plan, samples: Samples, edit: Edit, jobs: Ints, cutoff: float, flag: Ints
) -> float:
    """A result above ``cutoff`` may be too low."""
    machine, begin, end, size = edit
    first = rewind(plan, samples, machine, begin)
    state = state_at(plan, machine, first)
    added: float = plan.cost_before[machine, first] - machine_cost(plan, machine)
    for position in range(first, plan.length[machine] + size - (end - begin)):
        if added > cutoff:
            break
        state, own = advance_all(shop, samples, machine, _entry(plan, edit, jobs, position), state)
        added += own
        flag[WORK] += _work(shop, samples)
    return added


@subroutine
def _make(
    shop: Shop, plan: Plan, walk: Walk, samples: Samples, edit: Edit, jobs: Ints, flag: Ints
) -> None:
    splice(shop, plan, walk, edit.machine, (edit.begin, edit.end), jobs[: edit.size])
    resample(shop, plan, samples, edit.machine, edit.begin)
    flag[WORK] += _work(shop, samples) * (plan.length[edit.machine] - edit.begin)


@inlined
def _work(shop: Shop, samples: Samples) -> int:
    """Of one job."""
    return 30 * JOB_TIMED + len(samples.time) * (6 * JOB_TIMED if shop.pauses.shape[1] else 1) // 2
