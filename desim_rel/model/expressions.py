"""The meaning of expressions: numbers and laws from parameters, formulas from components and links.

Only the functions listed here can be called. Their names, and the keywords of laws, may have any letter case.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping

import attrs

from desim_rel import distributions
from desim_rel.distributions import Law
from desim_rel.errors import ModelError, unknown
from desim_rel.model.formula import OPERATORS, Apply, Connected, Constant, Down, Formula, is_condition
from desim_rel.model.syntax import NO_UNITS, Call, Listing, Name, Node, Number, parse

LARGEST_NUMBER = 1e300

_LAW_NAMES = "Deterministic Erlang Exponential Gamma Hyperexponential Lognormal Uniform Weibull"
LAWS: Mapping[str, type[Law]] = {name.lower(): getattr(distributions, name) for name in _LAW_NAMES.split()}
_KEYWORDS = {law: inspect.signature(law).parameters for law in LAWS.values()}
_ARITHMETIC: Mapping[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "floor": math.floor,
    "ceil": math.ceil,
}
_FUNCTIONS = ("down", "up", "connected", "at_least", "min", "max", "abs", *_ARITHMETIC)


@attrs.frozen
class Scope:
    """What names mean: parameters' values, components' (index, count), and nodes' indices."""

    parameters: Mapping[str, float]
    components: Mapping[str, tuple[int, int]] | None = None
    nodes: Mapping[str, int] | None = None


def read_number(text: str, parameters: Mapping[str, float]) -> float:
    """The value of an arithmetic expression of parameters."""
    return _number(parse(text), parameters)


def read_law(text: str, parameters: Mapping[str, float]) -> Law:
    """A law spelt as in Python, or a number for a fixed duration."""
    tree = parse(text)
    if not isinstance(tree, Call) or tree.function.lower() in _FUNCTIONS:
        return distributions.Deterministic(value=_number(tree, parameters))
    if (law := LAWS.get(tree.function.lower())) is None:
        raise ModelError(unknown("law", tree.function, _LAW_NAMES.split()))
    accepted = _KEYWORDS[law]
    if tree.arguments:
        raise ModelError(f"{law.__name__} takes keywords only: {', '.join(accepted)}")
    values: dict[str, float | list[float]] = {}
    for spelt, node in tree.keywords:
        keyword = spelt.lower()
        if keyword not in accepted:
            raise ModelError(unknown(f"{law.__name__} keyword", spelt, accepted))
        if keyword in values:
            raise ModelError(f"{law.__name__} is given {keyword} twice")
        if isinstance(node, Listing):
            values[keyword] = [_number(item, parameters) for item in node.items]
        else:
            values[keyword] = _number(node, parameters)
    for keyword, parameter in accepted.items():
        if parameter.default is parameter.empty and keyword not in values:
            raise ModelError(f"{law.__name__} needs {keyword}")
    return law(**values)


def read_formula(text: str, scope: Scope) -> Formula:
    """A numeric formula of the state; conditions count as 0 or 1 in it."""
    return _bind(parse(text), scope)


def read_condition(text: str, scope: Scope) -> Formula:
    return _condition(parse(text), scope)


def _number(tree: Node, parameters: Mapping[str, float]) -> float:
    formula = _bind(tree, Scope(parameters))
    assert isinstance(formula, Constant)  # without components, nothing else can be bound
    return formula.value


def _condition(tree: Node, scope: Scope) -> Formula:
    formula = _bind(tree, scope)
    if not is_condition(formula):
        raise ModelError("expected a condition, such as down(pump) >= 2, but found a number")
    return formula


def _constant(compute: Callable[..., float], *values: float) -> Constant:
    try:
        value = float(compute(*values))
    except OverflowError:
        value = math.inf
    except ValueError:
        raise ModelError(f"the arithmetic is undefined for {', '.join(f'{x:g}' for x in values)}") from None
    if not abs(value) <= LARGEST_NUMBER:
        raise ModelError(f"a number is beyond the limit of {LARGEST_NUMBER:g}")
    return Constant(value)


def _apply(operator: str, *operands: Formula) -> Formula:
    if operator in (">", ">="):
        return _apply(operator.replace(">", "<"), *reversed(operands))
    if operator == "!=":
        return _apply("not", _apply("==", *operands))
    if operator == "/" and operands[1] == Constant(0):
        raise ModelError("division by zero")
    values = [operand.value for operand in operands if isinstance(operand, Constant)]
    if len(values) < len(operands):
        return Apply(operator, operands)
    return _constant(math.pow if operator == "**" else OPERATORS[operator], *values)


def _bind(tree: Node, scope: Scope) -> Formula:
    if isinstance(tree, Number):
        return _constant(float, tree.value)
    if isinstance(tree, Name):
        if tree.text in scope.parameters:
            return Constant(scope.parameters[tree.text])
        if tree.text.lower() in ("true", "false"):
            return Constant(float(tree.text.lower() == "true"))
        if tree.text.lower().lstrip(".") in ("nan", "inf", "infinity"):
            raise ModelError(f"{tree.text} is not a finite number")
        if scope.components and tree.text in scope.components:
            raise ModelError(f"{tree.text!r} is a component; write up({tree.text}) or down({tree.text})")
        if tree.text.lower() in LAWS:
            raise ModelError(
                f"{tree.text} is a law; give its keywords in brackets, as in Exponential(mean=8)"
            )
        if tree.text.lstrip(".")[:1].isdigit():
            raise ModelError(f"{tree.text[:40]!r} is not a number; {NO_UNITS}")
        raise ModelError(unknown("parameter", tree.text, scope.parameters))
    if isinstance(tree, Listing):
        raise ModelError("expected a number but found a list")
    if isinstance(tree, Call):
        return _call(tree, scope)
    bind = _condition if tree.operator in ("and", "or", "not") else _bind
    return _apply(tree.operator, *(bind(operand, scope) for operand in tree.operands))


def _call(call: Call, scope: Scope) -> Formula:
    function = call.function.lower()
    if function in LAWS:
        raise ModelError(f"expected a number but found the law {call.function}")
    if function not in _FUNCTIONS:
        raise ModelError(unknown("function", call.function, _FUNCTIONS))
    if call.keywords or not call.arguments:
        raise ModelError(f"{function}() takes one or more arguments, without keywords")
    if function in ("down", "up"):
        return _count(function, _names(call), scope)
    if function == "connected":
        return _connected(_names(call), scope)
    if function == "at_least":
        if len(call.arguments) < 2:
            raise ModelError("at_least() takes a number and then conditions")
        conditions = [_condition(argument, scope) for argument in call.arguments[1:]]
        return _apply(">=", _apply("+", *conditions), _bind(call.arguments[0], scope))
    operands = [_bind(argument, scope) for argument in call.arguments]
    if function in ("min", "max"):
        return _apply(function, *operands)
    if len(operands) != 1:
        raise ModelError(f"{function}() takes one argument")
    if function == "abs":
        return _apply("max", operands[0], _apply("neg", operands[0]))
    if not isinstance(operands[0], Constant):
        raise ModelError(f"{function}() takes parameters and numbers, not the state of the plant")
    return _constant(_ARITHMETIC[function], operands[0].value)


def _names(call: Call) -> list[str]:
    names = [argument.text for argument in call.arguments if isinstance(argument, Name | Number)]
    if len(names) < len(call.arguments):
        raise ModelError(f"{call.function}() takes names; quote one that holds a space or a sign: 'pump-1'")
    return names


def _count(function: str, names: list[str], scope: Scope) -> Formula:
    if scope.components is None:
        raise ModelError(f"{function}() belongs in a condition; here only parameters and numbers can stand")
    for name in names:
        if name not in scope.components:
            raise ModelError(unknown("component", name, scope.components))
    if len(set(names)) < len(names):
        raise ModelError(f"{function}() names a component twice")
    down = Down(tuple(sorted(scope.components[name][0] for name in names)))
    if function == "down":
        return down
    return Apply(
        "+", (Constant(float(sum(scope.components[name][1] for name in names))), Apply("neg", (down,)))
    )


def _connected(names: list[str], scope: Scope) -> Formula:
    if not scope.nodes:
        raise ModelError("connected() needs links, and cannot stand in a link's own condition or in a number")
    if len(names) != 2:
        raise ModelError("connected() takes two nodes")
    for name in names:
        if name not in scope.nodes:
            raise ModelError(unknown("node", name, scope.nodes))
    return Connected(scope.nodes[names[0]], scope.nodes[names[1]])
