"""Deciding what is left to do, and refusing early what cannot be done."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from benchmarks.cases import Case
from benchmarks.reference import Entry
from benchmarks.study.design import Design
from benchmarks.study.work import Task
from linearization.size import FORMULATIONS, check_size
from wearcore.errors import InputError


def check_design(design: Design, optima: Mapping[Case, Entry]) -> None:
    """Raise ``InputError`` for an instance that the method refuses, or a missing optimum."""
    method = design.options.method
    given = sorted({case.objective for case in optima})
    if given and design.objective not in given:
        raise InputError(
            f"the optima given are for {' and '.join(given)}, and say nothing of "
            f"{design.objective}: leave out --optima, or change --objective"
        )
    if design.solves and method in FORMULATIONS:
        for case in design.files or design.cases()[: len(design.cells)]:
            try:
                check_size(case.instance(), method)
            except InputError as error:
                raise type(error)(f"{case}: {error}") from None
    if design.takes_optima and not design.solves:
        cases = design.cases()
        if missing := [case for case in cases if case not in optima]:
            raise InputError(
                f"the optima given lack {len(missing):,} of the study's {len(cases):,} instances, "
                f"the first being {missing[0]}. Ask for fewer, or add --solve-rest"
            )


def pending_tasks(
    design: Design, optima: Mapping[Case, Entry], finished: Collection[Case]
) -> list[Task]:
    """A task for each unfinished instance. An optimum is checked before it is believed."""
    tasks = []
    for case in design.cases():
        if case in finished:
            continue
        entry = optima.get(case)
        if entry is not None and (fault := replace(entry, case=case).fault()):
            raise InputError(f"the optima given are wrong for {case}: {fault}")
        known = None if entry is None else entry.optimum
        solve = design.solves and (known is None or not known.proved or design.options.certify)
        tasks.append(Task(case, design.options, design.heuristics, known, solve))
    return tasks
