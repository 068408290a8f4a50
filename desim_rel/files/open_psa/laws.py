"""Open-PSA's laws of unavailability: their values at a fixed time, and the components that follow them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from desim_rel.distributions import Exponential, Uniform, Weibull
from desim_rel.errors import ModelError, Place
from desim_rel.files.open_psa.arithmetic import Calculator, Number
from desim_rel.model import Component, Inspection

# The arguments before the time, by law and by their number.
ARGUMENTS: Mapping[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("failure rate",),),
    "GLM": (("chance of failure on demand", "failure rate", "repair rate"),),
    "Weibull": (("scale", "shape", "time shift"),),
    "periodic-test": (
        ("failure rate", "test interval", "first test"),
        ("failure rate", "repair rate", "test interval", "first test"),
        (
            *("failure rate", "failure rate under test", "repair rate", "test interval", "first test"),
            *("chance of failure by a test", "test duration", "availability under test"),
            *("chance of detection", "chance of a bad restart"),
        ),
    ),
}
_TIMES = ("scale", "time shift", "test interval", "first test", "test duration")
_POSITIVE = ("scale", "shape", "test interval")
_WITHOUT_MATCH = ("chance of failure by a test", "test duration", "chance of a bad restart")


class Curve(NamedTuple):
    """A probability over the mission time: `share` times a law. The law "linear" is rate × time."""

    law: str
    arguments: Mapping[str, Number]
    share: Number | None = None


def delay_of_tests(every: float) -> float:
    """Open-PSA reads the state just before a test of the same instant, and a model just after.

    So a model's tests come this much later: enough for the solvers to tell the instants apart, and too little
    to show in a result.
    """
    return min(1e-5, 1e-6 * every)


def check(curve: Curve) -> None:
    for name, number in curve.arguments.items():
        if name.startswith("chance") and not 0 <= number.value <= 1:
            raise ModelError(f"the {name} must be from 0 to 1, not {number.value:g}")
        if number.value < 0 or (name in _POSITIVE and not number.value):
            rule = "above 0" if name in _POSITIVE else "0 or more"
            raise ModelError(f"the {name} must be {rule}, not {number.value:g}")


def lack_of_match(curve: Curve, calculate: Calculator) -> str | None:
    """Why no component follows this law, if none does."""
    for name in _WITHOUT_MATCH:
        if name in curve.arguments and calculate.fix(curve.arguments[name])[0]:
            return f"a <periodic-test> with a {name} above 0 is not supported"
    return None


def at_speed(curve: Curve, speed: Number, calculate: Calculator) -> Curve:
    """The law for a time that is `speed` times the mission time."""
    if speed == Number(1.0):
        return curve
    arguments = {
        name: calculate("mul" if "rate" in name else "div", number, speed)
        if "rate" in name or name in _TIMES
        else number
        for name, number in curve.arguments.items()
    }
    return curve._replace(arguments=arguments)


def value_at(curve: Curve, time: Number, calculate: Calculator) -> Number:
    if time.value < 0:
        raise ModelError(f"the time must be 0 or more, not {time.value:g}")
    t, *values = calculate.fix(time, *curve.arguments.values())
    given = dict(zip(curve.arguments, values, strict=True))
    if curve.law == "periodic-test":
        return Number(_tested(given, t))
    if curve.law == "Weibull":
        age = max(0.0, t - given["time shift"]) / given["scale"]
        return Number(age and -math.expm1(-math.exp(min(given["shape"] * math.log(age), 100.0))))
    failure, start = given["failure rate"], given.get("chance of failure on demand", 0.0)
    both = failure + given.get("repair rate", 0.0)
    return Number(start * math.exp(-both * t) - (failure and failure / both * math.expm1(-both * t)))


def _tested(given: Mapping[str, float], time: float) -> float:
    """From the chances of being up, failed unnoticed and in repair, from one test to the next."""
    import numpy as np

    failure, repair = given["failure rate"], given.get("repair rate")
    every, first, found = given["test interval"], given["first test"], given.get("chance of detection", 1.0)

    def after(span: float) -> Any:
        mu = repair or 0.0
        gap = abs(mu - failure)
        back = mu * math.exp(-min(mu, failure) * span) * (-math.expm1(-gap * span) / gap if gap else span)
        mended = [back, max(0.0, -math.expm1(-mu * span) - back), math.exp(-mu * span)]
        return np.array([[math.exp(-failure * span), -math.expm1(-failure * span), 0], [0, 1, 0], mended])

    if time <= first:
        return -math.expm1(-failure * time)
    if time > 1e9 * every:
        raise ModelError("the time is beyond the limit of 1e9 test intervals")
    periods = max(0, math.ceil((time * (1 - 1e-14) - first) / every) - 1)
    test = np.array(
        [[1, 0, 0], [found, 1 - found, 0] if repair is None else [0, 1 - found, found], [0, 0, 1]]
    )
    chances = after(first)[0] @ np.linalg.matrix_power(test @ after(every), periods) @ test
    return min(1.0, float((chances @ after(time - first - periods * every))[1:].sum()))


class Unit(NamedTuple):
    """A component, with the expressions of parameters for its keys."""

    component: Component
    expressions: Mapping[Place, str]


def unit_of(curve: Curve, calculate: Calculator) -> Unit:
    """The component whose point unavailability is the curve's law."""
    given = curve.arguments
    fields: dict[str, Any] = {}
    expressions: dict[Place, str] = {}

    def number(value: Number, *place: str | int) -> float:
        if value.expression:
            expressions[place] = value.text
        return value.value

    def law(key: str, kind: Any, **keywords: Number) -> None:
        fields[key] = kind(**{name: each.value for name, each in keywords.items()})
        if any(each.expression for each in keywords.values()):
            listed = ", ".join(f"{name}={each.text}" for name, each in keywords.items())
            expressions[key,] = f"{kind.__name__}({listed})"

    for key, name in (("lifetime", "failure rate"), ("repair", "repair rate")):
        if name in given and not given[name].value:
            calculate.fix(given[name])
        elif name in given and curve.law == "linear":
            law(key, Uniform, low=Number(0.0), high=calculate("div", Number(1.0), given[name]))
        elif name in given:
            law(key, Exponential, rate=given[name])
    if curve.law == "Weibull":
        shift = {} if given["time shift"] == Number(0.0) else {"location": given["time shift"]}
        law("lifetime", Weibull, shape=given["shape"], scale=given["scale"], **shift)
    if curve.law == "GLM":
        fields["initially_down"] = number(given["chance of failure on demand"], "initially_down")
    if curve.law == "periodic-test":
        every, first = given["test interval"], given["first test"]
        delay = Number(delay_of_tests(every.value))
        # A test at time 0 finds nothing, but would cost.
        offset = calculate("add", first if first.value or first.expression else every, delay)
        test = Inspection(
            every=number(every, "maintenance", 0, "every"),
            offset=number(offset, "maintenance", 0, "offset"),
            detection=number(given.get("chance of detection", Number(1.0)), "maintenance", 0, "detection"),
        )
        fields |= {"hidden": True, "maintenance": [test]} | ({} if "repair rate" in given else {"repair": 0})
    return Unit(Component(**fields), expressions)
