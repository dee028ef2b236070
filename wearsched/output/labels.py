"""The texts that are shown beside each job, and which of them matter most."""

from collections.abc import Mapping

from wearcore.instance import Instance

# More labels than this before a job's times would push those out of view.
MOST_LEADING = 3


def labels_of(instance: Instance) -> Mapping[str, Mapping[str, str]]:
    """Return the labels by header and then by job. The family and the tool are among them."""
    labels = dict(instance.notes.labels)
    for role, names in ("family", instance.family), ("tool", instance.tool):
        texts = {job: name for job, name in zip(instance.jobs, names or (), strict=False) if name}
        if texts and names != instance.jobs and texts not in labels.values():
            labels[role] = texts
    return labels


def split_labels(instance: Instance, most: int = MOST_LEADING) -> tuple[list[str], list[str]]:
    """Return the headers that go before the times, and those that go after, in the file's order.

    The tool, the family and the quantity have the first claim to go before.
    """
    headers = list(labels_of(instance))
    claims = [instance.notes.headers.get(role, role) for role in ("tool", "family", "quantity")]
    leading = [header for header in dict.fromkeys(claims + headers) if header in headers][:most]
    return [h for h in headers if h in leading], [h for h in headers if h not in leading]
