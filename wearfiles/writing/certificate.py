"""A certificate: a claim about an instance, and the solver's proof. See docs/certificates.md."""

import gzip
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wearcore.atomic import PathLike
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike, as_schedule
from wearfiles.writing.instance_json import instance_json

CERTIFICATE_VERSION = 1


def certificate_bytes(
    path: PathLike,
    evaluation: Evaluation,
    lower_bound: float,
    proof: Mapping[str, Any] | None,
    fixed: ScheduleLike | None = None,
) -> bytes:
    """Compressed if ``path`` ends in ``.gz``. The claim comes first, and then a line a step."""
    assert proof is not None
    instance = evaluation.instance
    claim = {"lower_bound": lower_bound, **_by_names(instance, evaluation.schedule)}
    if fixed is not None and any(head := as_schedule(instance, fixed, partial=True)):
        claim["fixed"] = _by_names(instance, head)
    steps = ",\n".join(json.dumps(step, separators=(",", ":")) for step in proof["steps"])
    scales = json.dumps({key: value for key, value in proof.items() if key != "steps"})
    members = {
        "format_version": CERTIFICATE_VERSION,
        **{key: json.dumps(value, ensure_ascii=False) for key, value in claim.items()},
        "instance": instance_json(instance, instance.format_version).rstrip(),
        "proof": f'{scales.removesuffix("}")}, "steps": [\n{steps}\n]}}',
    }
    text = "{\n" + ",\n".join(f'"{key}": {value}' for key, value in members.items()) + "\n}\n"
    data = text.encode(errors="backslashreplace")
    return gzip.compress(data, mtime=0) if Path(path).suffix.lower() == ".gz" else data


def _by_names(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    names = schedule.to_dict(instance)
    return names | {"services": names.get("services", {})}
