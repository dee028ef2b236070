"""Solving with a certificate, and checking one that a test has changed."""

import json
import os
import tempfile
from pathlib import Path
from unittest import mock

import wearsched
from milp import pipeline
from milp.options import Options
from wearfiles.writing.certificate import certificate_bytes


def certificate_of(result, fixed=None):
    return json.loads(
        certificate_bytes("c.json", result.evaluation, result.lower_bound, result.proof, fixed)
    )


def certify(instance, fixed=None, **options):
    """Solve with a certificate, and return the result and the certificate as plain data."""
    result = pipeline.solve(instance, Options(certify=True, **options), fixed=fixed)
    return result, certificate_of(result, fixed)


def verdict_on(certificate, **limits):
    # A temporary folder would take longer to remove than a small proof takes to check.
    descriptor, path = tempfile.mkstemp(".json")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(json.dumps(certificate))
        return wearsched.verify(path, **limits)
    finally:
        Path(path).unlink()


def assert_certifies(instance, optimum, fixed=None, **options):
    """Check that a solve certifies this optimum, and return the certificate."""
    result, certificate = certify(instance, fixed, **options)
    # On a small case, most of a check goes into its first tables. Their size decides no verdict,
    # and the checker refines them when that pays.
    with mock.patch("wearcheck.pricing._FIRST_CELLS", 100):
        verdict = verdict_on(certificate)
    assert verdict.valid, verdict.reason
    assert (result.status, verdict.lower_bound) == ("optimal", result.lower_bound)
    assert verdict.gap <= 1e-6
    assert verdict.lower_bound <= optimum * (1 + 1e-12) <= verdict.value * (1 + 1e-11)
    return certificate


def rules_of(certificate):
    """Return the rules that a proof uses. A star marks a step that is checked by labelling."""
    return {step["rule"] + "*" * ("groups" in step) for step in certificate["proof"]["steps"]}
