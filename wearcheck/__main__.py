"""The checker's own command line, ``python -m wearcheck FILE``.

It exits with 0 if the certificate is valid, 1 if its claim is unproved, and 2 if the file is not a
certificate.
"""

import argparse
import json
import sys
from pathlib import Path

from wearcheck.limits import Budget, NotACertificate
from wearcheck.verdict import Verdict, check


def main() -> int:
    """Check the file that the command line names, print the verdict, and return the exit code."""
    parser = argparse.ArgumentParser("python -m wearcheck", description="Check a certificate.")
    parser.add_argument("file", type=Path)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--time-limit", type=float, default=Budget.seconds, metavar="SECONDS")
    parser.add_argument("--memory-limit", type=float, default=Budget.megabytes, metavar="MB")
    arguments = parser.parse_args()
    if not (arguments.time_limit >= 0 and arguments.memory_limit >= 1):
        parser.error("the time limit must be 0 or more, and the memory limit 1 or more")

    budget = Budget(arguments.time_limit, arguments.memory_limit)
    if sys.stderr.isatty():
        budget.progress = lambda text: print(text, file=sys.stderr)
    try:
        verdict = check(arguments.file, budget)
        status = 0 if verdict.valid else 1
    except NotACertificate as error:
        verdict = Verdict(reason=f"cannot read {str(arguments.file)!a} as one: {error}")
        status = 2
    print(json.dumps(verdict.to_dict()) if arguments.json else verdict)
    return status


if __name__ == "__main__":
    sys.exit(main())
