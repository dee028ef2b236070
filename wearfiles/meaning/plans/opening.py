"""How the machines stand when the plan begins: what an earlier plan leaves, and what is running.

A machine's state is when it is ready, its performance, the family that it is *set up for*, the tool
that is *mounted* on it, and any job that it is running. Whatever today's machines' table *states*
goes before what is *carried* over from the earlier plan.

A *family* is a kind of job, and a *changeover* sets a machine up for another family. A *tool*,
such as a mould, is something that a job needs, of which the machines share a few *copies*. Where
each job's tool is also its family, being set up for a family means holding that tool.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from wearcore.arrays import Floats
from wearcore.changeovers import ANY_FAMILY
from wearcore.errors import InputError, MachineError
from wearcore.evaluation import is_too_worn
from wearcore.instance import Instance
from wearcore.notes import Warned
from wearfiles.cells.rows import Notify, shown
from wearfiles.meaning.matching import NameIndex
from wearfiles.meaning.plans.earlier_plan import EarlierPlan, MachineState, PlannedJob

# The family of a machine whose tool has gone to another, so that any job needs a changeover.
WITHOUT_TOOL = "(no tool)"


class OpeningState:
    """The machines' state at the start. ``states`` has the earlier plan's word, by machine index.

    Args:
        instance: Today's jobs and machines.
        plan: The earlier plan, if there is one.
        stated: The fields that a machines' table states, each with its machine.
        running: The jobs that a machines' table says are running, or None where it says none is.
    """

    def __init__(
        self,
        instance: Instance,
        plan: EarlierPlan | None,
        stated: Collection[tuple[str, int]],
        running: Mapping[int, int | None],
    ) -> None:
        self._instance = instance
        self._plan = plan
        self._stated = stated
        self._stated_running = running
        self._jobs = NameIndex(instance.jobs)
        self.states: dict[int, MachineState] = {}
        if plan is not None and (calendar := instance.notes.calendar):
            machines = NameIndex(instance.machines)
            for name, state in plan.states(calendar).items():
                if (machine := machines.get(name)) is not None:
                    self.states[machine] = state

    def is_stated(self, field: str, machine: int) -> bool:
        """Return whether a machines' table says this of the machine."""
        if field == "running":
            return machine in self._stated_running
        return (field, machine) in self._stated

    def applied(self, fitted: Instance, setup_times: Floats | None, notify: Notify) -> Instance:
        """Return the instance, as any fit has left it, with the machines in this state.

        ``setup_times`` is the part of each job's time that is setup, which a running job has done.
        """
        performances = self._carried("performance", fitted.performance)
        running = self._running(performances, notify)
        families = self._families_or_tools("family", "set_up_for", running)
        tools = self._tools(running, families)
        for machine in self._without_a_copy(tools, running):
            tools[machine] = None
            if self._loses_its_family(machine):
                families[machine] = WITHOUT_TOOL
        names = {fitted.machines[machine]: fitted.jobs[job] for machine, job in running.items()}
        try:
            return fitted.replace(
                ready=self._carried("ready", fitted.ready),
                performance=performances,
                set_up_for=families,
                mounted=tools,
                notes=replace(fitted.notes, running=names),
                **self._with_jobs_under_way(fitted, running, setup_times),
            )
        except MachineError as error:
            source = "the machines' table" if self._plan is None else self._plan.table.place
            cure = "say in the machines' table what it is set up for, and what is running"
            raise InputError(f"{source}: {error}; {cure}") from None

    def _carried(self, field: str, own: Floats) -> Floats:
        """Return each machine's value of the field: the carried one unless today's is stated."""
        values = own.copy()
        for machine, state in self.states.items():
            if not self.is_stated(field, machine) and getattr(state, field) is not None:
                values[machine] = getattr(state, field)
        return values

    def _running(self, performances: Floats, notify: Notify) -> dict[int, int]:
        """Return the job that each machine goes on with, given each machine's performance."""
        instance = self._instance
        candidates = {k: job for k, job in self._stated_running.items() if job is not None}
        for machine in self.states:
            job = self._planned_job(machine)
            if job is not None and job not in candidates.values() and self._runs_on(machine, job):
                candidates[machine] = job
        running = {}
        for machine, job in sorted(candidates.items()):
            if not instance.eligible[job, machine]:
                cause = "it can no longer run there"
            elif is_too_worn(performances[machine], instance.min_performance[machine]):
                cause = "the machine is below its least performance"
            else:
                running[machine] = job
                continue
            what = f"job {shown(instance.jobs[job])} on {shown(instance.machines[machine])}"
            notify(Warned(f"{what} is planned afresh and does not run on, since {cause}"))
        return running

    def _planned_job(self, machine: int) -> int | None:
        """Return the job that the plan has running on the machine, if it is still to do."""
        state = self.states.get(machine)
        if state is None or not state.running or state.set_up_by is None:
            return None
        return self._jobs.get(state.set_up_by.name)

    def _runs_on(self, machine: int, job: int) -> bool:
        """Return whether the machines' table leaves it possible that this job is still running."""
        instance = self._instance
        for field, names in ("set_up_for", instance.family), ("mounted", instance.tool):
            own = getattr(instance, field)[machine]
            if names and self.is_stated(field, machine) and own != names[job]:
                return False
        return not self.is_stated("running", machine)

    def _families_or_tools(
        self, role: str, field: str, running: Mapping[int, int]
    ) -> list[str | None]:
        """Return the family that each machine is set up for, or the tool that is mounted on it.

        ``role`` is the jobs' attribute, "family" or "tool", and ``field`` is the machines' one
        that goes with it, "set_up_for" or "mounted".
        """
        instance = self._instance
        of_jobs: tuple[str | None, ...] | None = getattr(instance, role)
        names = list(getattr(instance, field))
        if of_jobs is None:
            return names
        for machine in range(instance.num_machines):
            state = self.states.get(machine)
            if self.is_stated(field, machine):
                continue
            if machine in running:
                names[machine] = of_jobs[running[machine]]
            elif state and state.set_up_by:
                names[machine] = self._of_job(state.set_up_by, role)
            elif state:
                names[machine] = getattr(state, field) or names[machine]
        return names

    def _of_job(self, planned: PlannedJob, role: str) -> str | None:
        """Return a planned job's family or tool, even if the job has since gone from the list."""
        assert self._plan is not None
        instance = self._instance
        names: tuple[str | None, ...] = getattr(instance, role)
        if (job := self._jobs.get(planned.name)) is not None:
            return names[job]
        if names == instance.jobs:
            return planned.name
        labels = self._plan.labels(instance.notes.headers.get(role), role)
        if labels is None:
            if role == "tool" or instance.changeovers:
                cause = f"no column gives the {role} of the jobs that are done"
                self._plan.table.warn(f"{cause}, so their machines start without one")
            return None
        known = [name for name in dict.fromkeys(names) if name]
        place = NameIndex(known).get(labels[planned.row])
        return (labels[planned.row] or None) if place is None else known[place]

    def _tools(self, running: Mapping[int, int], families: list[str | None]) -> list[str | None]:
        """Return the tool that each machine last had, or None, given the family it is set up for.

        If today's table states a machine's family, the machine may have been changed over since
        the earlier plan, so the tool that is carried over cannot be trusted. The stated family
        gives the tool if tools are families, and otherwise the machine is taken to hold none.
        """
        tools = self._families_or_tools("tool", "mounted", running)
        tools_are_families = self._instance.tool == self._instance.family
        for machine in self.states:
            has_stated_family = self.is_stated("set_up_for", machine)
            if has_stated_family and not self._surely_has_its_tool(machine, running):
                tools[machine] = families[machine] if tools_are_families else None
        return tools

    def _surely_has_its_tool(self, machine: int, running: Mapping[int, int]) -> bool:
        """Return whether the machine is running a job, or its mounted tool is stated."""
        return machine in running or self.is_stated("mounted", machine)

    def _without_a_copy(self, tools: list[str | None], running: Mapping[int, int]) -> list[int]:
        """Return the machines whose last tool has since been taken by others."""

        def claim(machine: int) -> tuple[bool, bool, datetime]:
            """Return the strength of its claim: sure, then stated, then the latest use."""
            job = self.states.get(machine, MachineState()).set_up_by
            since = job.start if job else datetime.min
            return (
                self._surely_has_its_tool(machine, running),
                self.is_stated("set_up_for", machine),
                since,
            )

        taken: Counter[str] = Counter()
        losers = []
        for machine in sorted(range(len(tools)), key=claim, reverse=True):
            if (tool := tools[machine]) is not None:
                taken[tool] += 1
                is_spent = taken[tool] > self._instance.copies.get(tool, 1)
                if is_spent and not self._surely_has_its_tool(machine, running):
                    losers.append(machine)
        return losers

    def _loses_its_family(self, machine: int) -> bool:
        """Return whether a machine that has lost its tool is then set up for no family.

        That needs tools to be families, no stated family, and a changeover time that applies from
        any family, and so from ``WITHOUT_TOOL`` too.
        """
        instance = self._instance
        if instance.tool != instance.family or self.is_stated("set_up_for", machine):
            return False
        rule = instance.changeovers.rules[machine]
        from_any = (rule.pattern or {}).get(ANY_FAMILY, {})
        return not isinstance(rule.stated, dict) or ANY_FAMILY in from_any

    def _with_jobs_under_way(
        self, fitted: Instance, running: Mapping[int, int], setup_times: Floats | None
    ) -> dict[str, Any]:
        """Return the jobs' data, in which those that are running wait for nothing more."""
        processing = fitted.processing.copy()
        wear = fitted.wear.copy()
        release = fitted.release.copy()
        for machine, job in running.items():
            release[job] = 0
            if setup_times is not None and setup_times[job, machine]:
                whole = self._instance.processing[job, machine]
                bias = processing[job, machine] / whole
                processing[job, machine] = (whole - setup_times[job, machine]) * bias
            # The part that is done has worn the machine too, and that counts when the job ends.
            wear[job, machine] = max(wear[job, machine], self._planned_wear(machine, job))
        return {"processing": processing, "wear": wear, "release": release}

    def _planned_wear(self, machine: int, job: int) -> float:
        """Return the wear that the earlier plan gave to the job running there, or else 0."""
        if self._planned_job(machine) != job or self.is_stated("performance", machine):
            return 0.0
        planned = self.states[machine].set_up_by
        if planned is None or planned.performance is None or planned.performance_after is None:
            return 0.0
        return 1 - planned.performance_after / planned.performance
