"""Deciding which of a study's instances are left to do, and refusing early what cannot be done.

A *case* names one instance. ``optima`` are those that the user has supplied from a file.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from benchmarks.cases import Case
from benchmarks.reference import Entry
from benchmarks.study.design import Design
from benchmarks.study.work import Task
from linearization.size import FORMULATIONS, check_size
from wearcore.errors import InputError


def check_design(design: Design, optima: Mapping[Case, Entry]) -> None:
    """Raise ``InputError`` if the study could not be finished with these optima.

    They may be for another objective, the exact method may refuse an instance as too large, or an
    optimum may be neither given nor to be solved for.
    """
    objectives = sorted({case.objective for case in optima})
    if objectives and design.objective not in objectives:
        raise InputError(
            f"the optima given are for {' and '.join(objectives)}, and say nothing of "
            f"{design.objective}: leave out --optima, or change --objective"
        )
    method = design.options.method
    if design.solves and method in FORMULATIONS:
        # The first replication has one instance of each cell, and so of each size.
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
    """Return a task for each unfinished instance, and raise ``InputError`` for a false optimum.

    An instance with a proved optimum is not solved again, unless a certificate is wanted.
    """
    tasks = []
    for case in design.cases():
        if case in finished:
            continue
        known = None
        if case in optima:
            # The design's case has the content of an instance file, which the entry's lacks.
            entry = replace(optima[case], case=case)
            if fault := entry.fault():
                raise InputError(f"the optima given are wrong for {case}: {fault}")
            known = entry.optimum
        needs_solving = known is None or not known.proved or design.options.certify
        task = Task(
            case=case,
            options=design.options,
            heuristics=design.heuristics,
            known=known,
            solve=design.solves and needs_solving,
        )
        tasks.append(task)
    return tasks
