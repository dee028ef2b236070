import random


def shuffled(instance, seed):
    rng = random.Random(seed)
    jobs = sorted(range(instance.num_jobs), key=lambda _: rng.random())
    return [jobs[0::2], jobs[1::2]]
