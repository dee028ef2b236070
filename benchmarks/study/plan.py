"""Deciding what is left to do, and refusing early what cannot be done."""

from collections.abc import Collection, Mapping

from benchmarks.draws import Draw
from benchmarks.reference import Entry
from benchmarks.study.design import Design
from benchmarks.study.work import Task
from linearization.size import FORMULATIONS, check_size
from wearcore.errors import InputError


def check_design(design: Design, optima: Mapping[Draw, Entry]) -> None:
    """Raise ``InputError`` for a cell too large for the method, or an optimum that is missing."""
    method = design.options.method
    if design.solves and method in FORMULATIONS:
        for cell in design.cells:
            instance = Draw(design.options.seed, cell, 0).instance()
            check_size(instance, method)
    if design.takes_optima and not design.solves:
        draws = design.draws()
        if missing := [draw for draw in draws if draw not in optima]:
            raise InputError(
                f"the optima given lack {len(missing):,} of the study's {len(draws):,} instances, "
                f"the first being {missing[0]}. Ask for fewer, or add --solve-rest"
            )


def pending_tasks(
    design: Design, optima: Mapping[Draw, Entry], finished: Collection[Draw]
) -> list[Task]:
    """A task for each unfinished instance. An optimum is checked before it is believed."""
    tasks = []
    for draw in design.draws():
        if draw in finished:
            continue
        entry = optima.get(draw)
        if entry is not None and (fault := entry.fault()):
            raise InputError(f"the optima given are wrong for {draw}: {fault}")
        known = None if entry is None else entry.optimum
        solve = design.solves and (known is None or not known.proved or design.options.certify)
        tasks.append(Task(draw, design.options, design.heuristics, known, solve))
    return tasks
