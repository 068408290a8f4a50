"""A CCF group as independent events, each of which fails some of the members."""

from __future__ import annotations

import math
from typing import NamedTuple

from desim_rel.errors import ModelError, unknown
from desim_rel.files.open_psa.arithmetic import Number
from desim_rel.files.open_psa.definitions import Definition, unexpected
from desim_rel.files.open_psa.elements import Element
from desim_rel.files.open_psa.quantities import Quantities, Quantity, Unsupported
from desim_rel.model import CommonCause
from desim_rel.model.shorthand import MOST_COMBINATIONS

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


class Split(NamedTuple):
    """Of a member's probability, `total`, each set of k members has `shares[k]`. None of those is 0."""

    total: Quantity
    shares: dict[int, Number]


def split_of(group: Definition, members: int, quantities: Quantities) -> Split:
    element = group.element
    if (model := element.text("model")) not in _MODELS:
        raise element.error(unknown("CCF model", model, _MODELS))
    parts: dict[str, list[Element]] = {"members": [], "distribution": [], "factor": []}
    for part in group.body:
        for each in part.operands() if part.tag == "factors" else [part]:
            if each.tag not in parts or (part.tag == "factors" and each.tag != "factor"):
                raise unexpected(each, "element in a CCF group", [*parts, "factors"])
            each.allow(*["level"] * (each.tag == "factor"))
            parts[each.tag].append(each)
    if members < 2 or len(parts["members"]) > 1 or len(parts["distribution"]) != 1 or not parts["factor"]:
        raise element.error(f"{group.name} needs two <members> or more, one <distribution>, and factors")
    total = quantities.of(parts["distribution"][0].operands(1)[0], group.scope)
    lowest = {"beta-factor": members, "MGL": 2}.get(model, 1)
    factors = _factors(group, parts["factor"], range(lowest, members + 1), quantities)
    try:
        shares = _shares(model, factors, members, quantities)
    except ModelError as error:
        raise element.error(error.cause) from None
    quantities.calculate.fix(*(share for share in shares.values() if not share.value))
    shares = {size: share for size, share in shares.items() if share.value}
    return Split(total, shares)


def _factors(
    group: Definition, elements: list[Element], levels: range, quantities: Quantities
) -> list[Number]:
    """From the lowest level on. A factor without a level has the next one."""
    factors: dict[int, Number] = {}
    level = levels.start - 1
    for element in elements:
        level = element.whole("level") if "level" in element.attributes else level + 1
        if level not in levels:
            span = f"from {levels[0]} to {levels[-1]}" if len(levels) > 1 else levels[0]
            raise element.error(f"the level must be {span} in this group, not {level}")
        if level in factors:
            raise element.error(f"the level {level} has two factors")
        factor = quantities.of(element.operands(1)[0], group.scope)
        if isinstance(factor, Unsupported):
            raise factor.error
        if not isinstance(factor, Number) or not 0 <= factor.value <= 1:
            raise element.error("a factor must be a number from 0 to 1")
        factors[level] = factor
    for level in levels[: len(factors)]:
        if level not in factors:
            raise group.element.error(f"{group.name} has no factor for the level {level}")
    return [factors[level] for level in sorted(factors)]


def _shares(model: str, factors: list[Number], members: int, quantities: Quantities) -> dict[int, Number]:
    if model == "beta-factor":
        return {1: quantities.calculate("sub", Number(1.0), factors[0]), members: factors[0]}
    ways = 0
    for size in range(2, len(factors) + 1 + (model == "MGL")):
        if (ways := ways + math.comb(members, size)) > MOST_COMBINATIONS:
            raise ModelError(
                f"the members can fail together in over {MOST_COMBINATIONS:,} ways, which is the limit"
            )
    values = quantities.calculate.fix(*factors)
    if model == "phi-factor":
        if abs(sum(values) - 1) > 1e-4:
            raise ModelError(f"the phi factors must add up to 1, not {sum(values):g}")
        shares = dict(enumerate(values, 1))
    else:
        cause = (
            CommonCause(members=(), mgl=values) if model == "MGL" else CommonCause(members=(), alpha=values)
        )
        shares = cause.shares(members)
    return {size: Number(share) for size, share in shares.items()}
