"""The largest input that the package accepts."""

from wearcore.errors import SizeError

MAX_JOBS = 5_000
MAX_MACHINES = 200
MAX_FILE_BYTES = 50 * 2**20


def check_size(num_jobs: int, num_machines: int) -> None:
    """Raise ``SizeError`` if there are more jobs or machines than the limits allow."""
    if num_jobs > MAX_JOBS:
        raise SizeError(f"{num_jobs:,} jobs is more than the limit of {MAX_JOBS:,}")
    if num_machines > MAX_MACHINES:
        raise SizeError(f"{num_machines:,} machines is more than the limit of {MAX_MACHINES:,}")
