"""Writing an instance as JSON, whose keys are the arguments of ``Instance``."""

import json
import math
from typing import Any

from wearcore.arrays import Floats
from wearcore.instance import MACHINE_DEFAULTS, OBJECTIVES, Instance


def instance_json(instance: Instance, version: int) -> str:
    """Return an instance as JSON text, with the keys that this version of the format has.

    Each list, and each job's row of a table, is on a line of its own. An infinite time is null.
    """
    members = {
        "format_version": str(version),
        "jobs": json.dumps(instance.jobs, ensure_ascii=False),
        "machines": json.dumps(instance.machines, ensure_ascii=False),
        "due": json.dumps(instance.due.tolist()),
        "weights": json.dumps(instance.weights.tolist()),
        "processing": _table_json(instance, instance.processing),
        "wear": _table_json(instance, instance.wear),
    }
    if version > 1:
        for key in ("release", *MACHINE_DEFAULTS):
            values = getattr(instance, key).tolist()
            members[key] = json.dumps([None if value == math.inf else value for value in values])
    if version > 2:
        for key, value in _data_since_version_3(instance).items():
            if value is not None:
                members[key] = json.dumps(value, ensure_ascii=False)
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in members.items()) + "\n}\n"


def _table_json(instance: Instance, values: Floats) -> str:
    """Return a table by job and machine as JSON text, with null where a job cannot run."""
    cells = values.astype(object)
    cells[~instance.eligible] = None
    return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in cells.tolist()) + "\n  ]"


def _data_since_version_3(instance: Instance) -> dict[str, Any]:
    """Return the values of the keys that versions 3 and 4 added, with None for those to omit."""
    rules = instance.changeover
    is_rule_shared = rules.count(rules[0]) == len(rules)
    return {
        "family": instance.family,
        "changeover": rules[0] if is_rule_shared else rules,
        "set_up_for": instance.set_up_for,
        "downtime": instance.downtime,
        "min_performance": instance.min_performance.tolist(),
        "tool": instance.tool,
        "copies": instance.copies or None,
        "mounted": instance.mounted if any(instance.mounted) else None,
        "objective": None if instance.objective == OBJECTIVES[0] else instance.objective,
    }
