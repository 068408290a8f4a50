"""Open-PSA's arithmetic. A number remembers how a model file would get it from the parameters."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from desim_rel.errors import ModelError
from desim_rel.files.wording import numeral
from desim_rel.model.expressions import LARGEST_NUMBER

_MOST_SIGNS = 24  # in one expression, which keeps it readable and within the limit on nesting


class Number(NamedTuple):
    """`expression` gives the value from the `parameters`, or is empty."""

    value: float
    expression: str = ""
    parameters: frozenset[str] = frozenset()

    @property
    def text(self) -> str:
        """As it stands alone."""
        return self.term[1:-1] if self.term[0] == "(" else self.term

    @property
    def term(self) -> str:
        """As it stands among others."""
        return self.expression or numeral(self.value)


def _product(*factors: float) -> float:
    return functools.reduce(operator.mul, factors)


def _remainder(dividend: float, divisor: float) -> float:
    if not (dividend.is_integer() and divisor.is_integer()):
        raise ModelError("<mod> takes whole numbers")
    return math.fmod(dividend, divisor)


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ModelError(f"a deviate needs {rule}")


def _uniform_mean(low: float, high: float) -> float:
    _require(low <= high, "its lower bound first")
    return (low + high) / 2


def _normal_mean(mean: float, sd: float) -> float:
    _require(sd >= 0, "a standard deviation of 0 or more")
    return mean


def _lognormal_mean(first: float, spread: float, level: float | None = None) -> float:
    if level is None:
        _require(spread >= 0, "a sigma of 0 or more")
        return math.exp(first + spread**2 / 2)
    _require(
        first > 0 and spread >= 1 and 0 < level < 1, "a mean above 0, an error factor from 1, a level below 1"
    )
    return first


def _gamma_mean(shape: float, scale: float) -> float:
    _require(shape > 0 and scale > 0, "a shape and a scale above 0")
    return shape * scale


def _beta_mean(alpha: float, beta: float) -> float:
    _require(alpha > 0 and beta > 0, "two shapes above 0")
    return alpha / (alpha + beta)


def _histogram_mean(low: float, *bins: float) -> float:
    """The bins come as an upper bound and a weight in turn."""
    bounds, weights = (low, *bins[::2]), bins[1::2]
    _require(list(bounds) == sorted(bounds), "rising bounds")
    _require(min(weights) >= 0 and any(weights), "weights of 0 or more, and not all 0")
    return sum((bounds[k] + bounds[k + 1]) / 2 * weight for k, weight in enumerate(weights)) / sum(weights)


def _switch(*values: float) -> float:
    """The cases come as a condition and a value in turn, and then the default."""
    return next((values[k + 1] for k in range(0, len(values) - 1, 2) if values[k]), values[-1])


class Operation(NamedTuple):
    """`counts` are the numbers of operands that it takes, or else any. `spelling` is a model file's."""

    compute: Callable[..., float]
    counts: tuple[int, ...] = ()
    spelling: Callable[..., str] | None = None


def _infix(sign: str) -> Callable[..., str]:
    return lambda *terms: f"({f' {sign} '.join(terms)})"


def _call(function: str) -> Callable[..., str]:
    return lambda *terms: f"{function}({', '.join(terms)})"


_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_TRIGONOMETRY = ("acos", "asin", "atan", "cos", "sin", "tan", "cosh", "sinh", "tanh", "log10")
# Each is worked out in the same order as its spelling, so that both give the same digits.
OPERATIONS = {
    "neg": Operation(operator.neg, (1,), "(-{})".format),
    "add": Operation(lambda *terms: sum(terms), (), _infix("+")),
    "sub": Operation(lambda first, *rest: sum((first, *(-each for each in rest))), (), _infix("-")),
    "mul": Operation(_product, (), _infix("*")),
    "div": Operation(lambda *terms: functools.reduce(operator.truediv, terms), (), _infix("/")),
    "pow": Operation(math.pow, (2,), lambda base, power: f"(({base}) ** {power})"),
    "mod": Operation(_remainder, (2,)),
    "pi": Operation(lambda: math.pi, (0,)),
    "abs": Operation(abs, (1,), _call("abs")),
    "min": Operation(lambda *terms: min(terms), (), _call("min")),
    "max": Operation(lambda *terms: max(terms), (), _call("max")),
    "mean": Operation(
        lambda *terms: sum(terms) / len(terms), (), lambda *terms: f"({_infix('+')(*terms)} / {len(terms)})"
    ),
    **{
        name: Operation(getattr(math, name), (1,), _call(name))
        for name in ("exp", "log", "sqrt", "ceil", "floor")
    },
    **{name: Operation(getattr(math, name), (1,)) for name in _TRIGONOMETRY},
    **{name: Operation(getattr(operator, own), (2,)) for name, own in _COMPARISONS.items()},
    "not": Operation(operator.not_, (1,)),
    "and": Operation(lambda *terms: all(terms)),
    "or": Operation(lambda *terms: any(terms)),
    "ite": Operation(_switch, (3,)),
    "switch": Operation(_switch),
    "uniform-deviate": Operation(_uniform_mean, (2,), "(({} + {}) / 2)".format),
    "normal-deviate": Operation(_normal_mean, (2,), lambda mean, _: mean),
    "lognormal-deviate": Operation(
        _lognormal_mean,
        (2, 3),
        lambda first, spread, level=None: first if level else f"exp({first} + {spread} ** 2 / 2)",
    ),
    "gamma-deviate": Operation(_gamma_mean, (2,), _infix("*")),
    "beta-deviate": Operation(_beta_mean, (2,), "({0} / ({0} + {1}))".format),
    "histogram": Operation(_histogram_mean),
}


class Calculator:
    """`fixed` collects the parameters that enter some value in a way that a model file cannot say."""

    def __init__(self) -> None:
        self.fixed: set[str] = set()

    def fix(self, *numbers: Number) -> list[float]:
        self.fixed.update(*(each.parameters for each in numbers))
        return [each.value for each in numbers]

    def __call__(self, name: str, *operands: Number) -> Number:
        """The result of one of OPERATIONS. Raises ModelError, without a place, where it is undefined."""
        operation, values = OPERATIONS[name], [each.value for each in operands]
        try:
            value = float(operation.compute(*values))
        except ModelError:
            raise
        except OverflowError:
            value = math.inf
        except (ValueError, ZeroDivisionError):
            raise ModelError(f"<{name}> is undefined for {', '.join(f'{x:g}' for x in values[:8])}") from None
        if not abs(value) <= LARGEST_NUMBER:
            raise ModelError(f"a number is beyond the limit of {LARGEST_NUMBER:g}")
        if operation.spelling and any(each.expression for each in operands):
            expression = operation.spelling(*(each.term for each in operands))
            if sum(map(expression.count, "(*/")) <= _MOST_SIGNS:
                return Number(value, expression, frozenset().union(*(each.parameters for each in operands)))
        self.fix(*operands)
        return Number(value)
