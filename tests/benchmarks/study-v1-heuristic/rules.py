def by_due(instance):
    jobs = instance.due.argsort(kind="stable")  # The earliest first.
    return [jobs[0::2], jobs[1::2]]
