"""Laws as a model file spells them. Their names and keywords may have any letter case."""

from __future__ import annotations

import inspect
from collections.abc import Mapping

from desim_rel import distributions
from desim_rel.distributions import NAMED_LAWS, Law
from desim_rel.errors import ModelError, unknown
from desim_rel.model.expressions import FUNCTIONS, number_of
from desim_rel.model.syntax import Call, Listing, Node, parse

_KEYWORDS = {law: inspect.signature(law).parameters for law in NAMED_LAWS.values()}


def read_law(text: str, parameters: Mapping[str, float]) -> Law:
    """A law spelt as in Python, or a number for a fixed duration."""
    return _law(parse(text), parameters)


def _law(tree: Node, parameters: Mapping[str, float]) -> Law:
    if not isinstance(tree, Call) or tree.function.lower() in FUNCTIONS:
        return distributions.Deterministic(value=number_of(tree, parameters))
    if (law := NAMED_LAWS.get(tree.function.lower())) is None:
        raise ModelError(unknown("law", tree.function, [each.__name__ for each in _KEYWORDS]))
    accepted = _KEYWORDS[law]
    if tree.arguments:
        raise ModelError(f"{law.__name__} takes keywords only: {', '.join(accepted)}")
    values: dict[str, object] = {}
    for spelt, node in tree.keywords:
        keyword = spelt.lower()
        if keyword not in accepted:
            raise ModelError(unknown(f"{law.__name__} keyword", spelt, accepted))
        if keyword in values:
            raise ModelError(f"{law.__name__} is given {keyword} twice")
        if keyword == "laws":
            items = node.items if isinstance(node, Listing) else None
            values[keyword] = items and [_part(item, parameters) for item in items]
        elif isinstance(node, Listing):
            values[keyword] = [number_of(item, parameters) for item in node.items]
        else:
            values[keyword] = number_of(node, parameters)
    for keyword, parameter in accepted.items():
        if parameter.default is parameter.empty and keyword not in values:
            raise ModelError(f"{law.__name__} needs {keyword}")
    return law(**values)


def _part(tree: Node, parameters: Mapping[str, float]) -> Law:
    """One of a mixture's laws, where a list is observed durations."""
    if isinstance(tree, Listing):
        return distributions.Empirical([number_of(item, parameters) for item in tree.items])
    return _law(tree, parameters)
