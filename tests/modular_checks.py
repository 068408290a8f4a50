"""What the tests of the method modular share."""

import math

import desim_rel as dr


def modular(model, measure="unavailability", **options):
    return dr.estimate(model, measure, method="modular", **options)


def assert_holds(result, exact):
    assert result.low - 1e-6 * exact <= exact <= result.high + 1e-6 * exact, f"{result}, not {exact}"
    assert result.rel_error <= 0.002
    assert not result.warnings


def assert_like_crude(model, measure, time=None, **options):
    """Returns the difference in standard errors."""
    found = modular(model, measure, time=time, **options)
    crude = dr.estimate(model, measure, time=time, method="crude", rel_error=0.015, samples=25_000)
    errors = (found.value - crude.value) / math.hypot(found.std_error, crude.std_error, 1e-12)
    assert abs(errors) < 4, f"{found}, but {crude}"
    return errors
