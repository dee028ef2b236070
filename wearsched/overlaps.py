"""Notices when a plan may need one mould on two machines at once.

A *tool*, such as a mould, can be in only one place, and the solver sees to that. A *family* only
decides changeovers. A user who gave the column of moulds as families gets a plan that cannot be
run.
"""

import itertools

from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import some_of

# Of a finishing time. An overlap below this is a rounding error.
_ROUNDING = 1e-9


def overlap_notice(evaluation: Evaluation) -> str | None:
    """Return a notice if one family runs on two machines at once, and might be a tool."""
    instance = evaluation.instance
    if instance.tools:
        return None
    header, families = _possible_tools(instance)
    if not any(families):
        return None
    spans: dict[str, list[tuple[float, float]]] = {}
    for family, start, finish in zip(families, evaluation.start, evaluation.finish, strict=True):
        if family and start < finish:
            spans.setdefault(family, []).append((start, finish))
    shared = [family for family, times in spans.items() if _any_overlap(times)]
    if not shared:
        return None
    verb = "runs" if len(shared) == 1 else "each run"
    source = f"give {header!r} the role 'tool'" if header else "give it as the jobs' 'tool'"
    return (
        f"{some_of(shared)} {verb} on two machines at once; if a family is a mould or a die, which "
        f"can be in only one place, {source}"
    )


def _possible_tools(instance: Instance) -> tuple[str | None, list[str | None]]:
    """Return the header of the column that looks most like a tool's, and each job's entry there.

    If the file had no such column, the header is None, and the entries are any families.
    """
    headers = instance.notes.headers
    header = headers.get("tool") or headers.get("family")
    if header is None:
        return None, list(instance.family or ())
    labels = instance.notes.labels.get(header, {})
    return header, [labels.get(job) for job in instance.jobs]


def _any_overlap(spans: list[tuple[float, float]]) -> bool:
    """Return whether any two of these spans of time overlap by more than a rounding error."""
    pairs = itertools.pairwise(sorted(spans))
    return any(start < finish * (1 - _ROUNDING) for (_, finish), (start, _) in pairs)
