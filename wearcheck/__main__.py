"""``python -m wearcheck FILE``. Exit 0 is valid, 1 is unproved, and 2 is not a certificate."""

import argparse
import json
import sys
from pathlib import Path

from wearcheck.limits import Budget, NotACertificate
from wearcheck.verdict import Verdict, check

parser = argparse.ArgumentParser("python -m wearcheck", description="Check a certificate.")
parser.add_argument("file", type=Path)
parser.add_argument("--json", action="store_true", help="print one JSON object")
parser.add_argument("--time-limit", type=float, default=Budget.seconds, metavar="SECONDS")
parser.add_argument("--memory-limit", type=float, default=Budget.megabytes, metavar="MB")
given = parser.parse_args()
if not (given.time_limit >= 0 and given.memory_limit >= 1):
    parser.error("the time limit must be 0 or more, and the memory limit 1 or more")

budget = Budget(given.time_limit, given.memory_limit)
if sys.stderr.isatty():
    budget.progress = lambda text: print(text, file=sys.stderr)
try:
    verdict = check(given.file, budget)
    status = 0 if verdict.valid else 1
except NotACertificate as error:
    verdict, status = Verdict(reason=f"cannot read {str(given.file)!a} as one: {error}"), 2
print(json.dumps(verdict.to_dict()) if given.json else verdict)
sys.exit(status)
