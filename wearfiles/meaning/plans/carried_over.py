"""What an instance notes of the plan that it continues, and what the user is told of that.

With ``--continue-from``, an earlier dated plan gives each machine's state at the new start, which
is *carried over*, and an order of the remaining jobs, from which the search begins.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
such as those of one material.
"""

import math
from dataclasses import replace

from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.matching import NameIndex
from wearfiles.meaning.plans.earlier_plan import EarlierPlan
from wearfiles.meaning.plans.opening import WITHOUT_TOOL, OpeningState

_MOST_DESCRIBED = 20


def with_earlier_plan(instance: Instance, plan: EarlierPlan, opening: OpeningState) -> Instance:
    """Return the instance with the rest of the plan to start from, and say what is carried over."""
    jobs = NameIndex(instance.jobs)
    _warn_of_mismatches(instance, plan, opening, jobs)
    carried = f"Carried over from {plan.table.place}: {_description(instance, opening)}"
    plan.table.notify(carried)
    initial = _rest_of(plan, instance, jobs)
    tardiness = None
    if plan.tardiness is not None:
        known = ((jobs.get(name), late) for name, late in plan.tardiness.items())
        tardiness = {instance.jobs[job]: late for job, late in known if job is not None}
    notes = replace(
        instance.notes,
        summary=". ".join(filter(None, (instance.notes.summary, carried))),
        initial=initial.to_dict(instance) if any(initial) else None,
        earlier_tardiness=tardiness,
    )
    return instance.replace(notes=notes)


def _rest_of(plan: EarlierPlan, instance: Instance, jobs: NameIndex) -> Schedule:
    """Return the plan for those of its jobs that are still to do, with the services to come."""
    calendar = instance.notes.calendar
    assert calendar is not None
    machines = NameIndex(instance.machines)
    sequences: list[list[int]] = [[] for _ in instance.machines]
    services = []
    placed = set()
    for name, planned_jobs in plan.jobs.items():
        if (machine := machines.get(name)) is None:
            continue
        for planned in planned_jobs:
            job = jobs.get(planned.name)
            if job is None or job in placed or not instance.eligible[job, machine]:
                continue
            placed.add(job)
            sequences[machine].append(job)
            is_owed = planned.serviced and not plan.service_has_begun(planned, calendar)
            if is_owed and instance.service[machine] < math.inf:
                services.append(job)
    return Schedule(sequences, services)


def _warn_of_mismatches(
    instance: Instance, plan: EarlierPlan, opening: OpeningState, jobs: NameIndex
) -> None:
    """Refuse a plan for other machines, and warn wherever it disagrees with today's data."""
    table = plan.table
    if not opening.states:
        ours = listed(instance.machines)
        raise table.error(f"it plans the machines {listed(plan.machines)}, and none of {ours}")
    machines = NameIndex(instance.machines)
    if gone := [name for name in plan.machines if machines.get(name) is None]:
        table.warn(f"it also plans {listed(gone)}, where no job runs now")
    if absent := [name for k, name in enumerate(instance.machines) if k not in opening.states]:
        table.warn(f"it says nothing of {listed(absent)}, so nothing is carried over there")
    rows = [job for each in plan.jobs.values() for job in each]
    done = [job.name for job in rows if job.finish <= plan.now]
    if still_open := [name for name in done if jobs.get(name) is not None]:
        cause = f"it has {listed(still_open)} done by now"
        table.warn(f"{cause}; each is still among the jobs, and so is planned again")
    first = min(job.busy_until or job.start for job in rows)
    if first.date() > plan.now.date():
        table.warn(f"it begins on {first:%Y-%m-%d}, after the new start; check --start")


def _description(instance: Instance, opening: OpeningState) -> str:
    """Return what is carried over to each machine, as one sentence for the user."""
    parts = [
        f"{shown(instance.machines[machine])} {', '.join(facts)}"
        for machine in sorted(opening.states)
        if (facts := _carried_facts(instance, opening, machine))
    ]
    if len(parts) > _MOST_DESCRIBED:
        parts[_MOST_DESCRIBED:] = [f"and {len(parts) - _MOST_DESCRIBED} more"]
    text = "; ".join(parts) or "only the order of the jobs"
    if instance.notes.running:
        text += ". A running job takes the time that the jobs file gives it, without its setup"
    return text


def _carried_facts(instance: Instance, opening: OpeningState, machine: int) -> list[str]:
    """Return what is known of a machine from the plan, and not from a machines' table."""
    facts = {}
    if job := instance.notes.running.get(instance.machines[machine]):
        facts["running"] = f"running {shown(job)}"
    family = instance.set_up_for[machine]
    if family and family != WITHOUT_TOOL:
        facts["set_up_for"] = f"set up for {shown(family)}"
    if (tool := instance.mounted[machine]) and tool != family:
        facts["mounted"] = f"with the tool {shown(tool)}"
    if opening.states[machine].performance:
        facts["performance"] = f"at {instance.performance[machine]:.1%}"
    if instance.ready[machine] and (calendar := instance.notes.calendar):
        until = calendar.minutes_at([instance.ready[machine]], begins=False)[0]
        facts["ready"] = f"busy until {until:%Y-%m-%d %H:%M}"
    return [text for field, text in facts.items() if not opening.is_stated(field, machine)]
