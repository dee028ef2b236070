"""Writing a certificate: a file from which an independent checker can confirm a result.

It holds a *claim*, which is a schedule and a lower bound, then the instance in exact numbers, and
then the steps of the solver's *proof* of that bound. docs/certificates.md describes the format.
"""

import gzip
import json
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from wearcore.atomic import PathLike
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule
from wearfiles.writing.exact_numbers import exact_data, exact_json


def certificate_bytes(
    path: PathLike,
    evaluation: Evaluation,
    lower_bound: float,
    proof: Mapping[str, Any] | None,
    fixed: ScheduleLike | None = None,
) -> bytes:
    """Return the content of a certificate as JSON, compressed if ``path`` ends in ``.gz``.

    ``fixed`` gives any jobs that the claim takes to run first. The oldest format that serves is
    used, so that older checkers can read it. That is version 1, or 2 if a number is a fraction or
    the proof has parts, or 3 if the objective is not tardiness.
    """
    assert proof is not None
    instance = evaluation.instance
    claim = {"lower_bound": lower_bound, **_by_names(instance, evaluation.schedule)}
    if fixed is not None and any(fixed_schedule := as_schedule(instance, fixed, partial=True)):
        claim["fixed"] = _by_names(instance, fixed_schedule)
    exact = exact_data(instance)
    version = 2 if "parts" in proof or _holds_fraction(exact) else 1
    if instance.objective != "tardiness":
        version = 3
        claim = {"objective": instance.objective, **claim}
    steps = ",\n".join(json.dumps(step, separators=(",", ":")) for step in proof["steps"])
    other_keys = json.dumps({key: value for key, value in proof.items() if key != "steps"})
    members = {
        "format_version": version,
        **{key: json.dumps(value, ensure_ascii=False) for key, value in claim.items()},
        "instance": _instance_text(exact),
        # The steps are spliced in as the last key of the proof, so that each has a line.
        "proof": f'{other_keys.removesuffix("}")}, "steps": [\n{steps}\n]}}',
    }
    text = "{\n" + ",\n".join(f'"{key}": {value}' for key, value in members.items()) + "\n}\n"
    data = text.encode(errors="backslashreplace")
    return gzip.compress(data, mtime=0) if Path(path).suffix.lower() == ".gz" else data


def _by_names(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    """Return a schedule by names, always with both the keys ``schedule`` and ``services``."""
    names = schedule.to_dict(instance)
    return names | {"services": names.get("services", {})}


def _holds_fraction(value: Any) -> bool:
    """Return whether there is a ``Fraction`` anywhere in this plain data."""
    if isinstance(value, dict):
        return any(map(_holds_fraction, value.values()))
    if isinstance(value, list):
        return any(map(_holds_fraction, value))
    return isinstance(value, Fraction)


def _instance_text(data: dict[str, Any]) -> str:
    """Return an instance as JSON, with a line for each list and for each job's row of a table."""
    members = []
    for key, value in data.items():
        if key in ("processing", "wear"):
            rows = ",\n".join(f"    {exact_json(row)}" for row in value)
            members.append(f'  "{key}": [\n{rows}\n  ]')
        else:
            members.append(f'  "{key}": {exact_json(value)}')
    return "{\n" + ",\n".join(members) + "\n}"
