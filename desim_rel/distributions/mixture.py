"""A duration that follows one of several laws, drawn by chance."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from desim_rel.distributions import mixed
from desim_rel.distributions.conversion import as_law
from desim_rel.distributions.law import Law, adding_to_one, fraction
from desim_rel.distributions.parametric import listed
from desim_rel.errors import ModelError

MOST_PARTS = 20
# The cumulative hazards at which each part has a knot. Towards a last age the hazard grows as fast as the
# survival falls, so the knots must be closer there for the bounds between them to be close.
_DEPTHS = np.concatenate(
    [[0.0, 1e-100, 1e-60], np.geomspace(1e-30, 1e-4, 14), np.geomspace(1e-3, 0.2, 10), np.arange(0.4, 4, 0.2)]
)
_OPEN_TAIL = np.geomspace(4, 800, 40)
_BOUNDED_TAIL = np.concatenate([np.arange(4, 75, 0.5), np.geomspace(75, 800, 10)])


@attrs.frozen(init=False)
class Mixture(Law):
    """Each duration follows one of the `laws`, picked by the `probabilities`. None may be fixed."""

    kind: ClassVar[int] = mixed.MIXTURE
    laws: tuple[Law, ...]
    probabilities: tuple[float, ...]

    def __init__(self, *, laws: Iterable[Any], probabilities: Iterable[float]):
        if isinstance(laws, str | Mapping) or not isinstance(laws, Iterable):
            raise ModelError("laws must be a list, such as [Exponential(mean=2), Normal(mean=48, sd=6)]")
        parts = tuple(map(as_law, laws))
        shares = [fraction(share, "probabilities") for share in listed("probabilities", probabilities)]
        if len(shares) != len(parts):
            raise ModelError(f"Mixture has {len(shares)} probabilities but {len(parts)} laws")
        for part in parts:
            if part.is_fixed:
                raise ModelError(
                    f"a Mixture cannot hold the fixed duration {part.mean:g}, which has no hazard; use a "
                    f"narrow law, such as Uniform(low={0.99 * part.mean:g}, "
                    f"high={1.01 * part.mean or 0.01:g})"
                )
        if (count := sum(len(parts_of(part)) for part in parts)) > MOST_PARTS:
            raise ModelError(f"a Mixture of {count} laws is beyond the limit of {MOST_PARTS}")
        object.__setattr__(self, "laws", parts)
        object.__setattr__(self, "probabilities", tuple(adding_to_one("the probabilities", shares)))

    @functools.cached_property
    def numbers(self) -> tuple[float, ...]:
        return _laid_out(parts_of(self))

    @functools.cached_property
    def _parts(self) -> tuple[tuple[float, Law], ...]:
        pairs = zip(self.probabilities, self.laws, strict=True)
        return tuple(
            (outer * inner, part) for outer, law in pairs for inner, part in parts_of(law) if outer * inner
        )

    @property
    def mean(self) -> float:
        return math.fsum(share * part.mean for share, part in self._parts)

    @property
    def tail_rate(self) -> float:
        return min(part.tail_rate for _, part in self._parts)

    @property
    def upper_end(self) -> float:
        return max(part.upper_end for _, part in self._parts)

    @property
    def constant_rate(self) -> float | None:
        rates = {part.constant_rate for _, part in self._parts}
        return rates.pop() if len(rates) == 1 else None


def parts_of(law: Law) -> tuple[tuple[float, Law], ...]:
    """The laws that are no mixtures and that this one may follow, each after its chance."""
    return law._parts if isinstance(law, Mixture) else ((1.0, law),)


@functools.lru_cache(maxsize=256)
def _laid_out(parts: tuple[tuple[float, Law], ...]) -> tuple[float, ...]:
    """The numbers as `mixed` reads them."""
    rows, own, ages = list[float](), list[float](), [0.0, math.inf]
    for share, part in parts:
        first = mixed.HEAD + mixed.ROW * len(parts) + len(own)
        own += part.numbers
        last = min(math.nextafter(part.upper_end, 0.0), 1e300)
        rows += map(float, (share, part.kind, first, first + len(part.numbers), last))
        tail = _OPEN_TAIL if part.upper_end == math.inf else _BOUNDED_TAIL
        ages += [*part.inverse_cumulative_hazard(np.append(_DEPTHS, tail)).tolist(), part.upper_end]
    knots = sorted({age for age in ages if age == 0 or age > 1e-300})
    p = (float(len(parts)), float(len(knots)), float(mixed.HEAD + len(rows) + len(own)), *rows, *own)
    depths = itertools.accumulate((mixed.cumulative_hazard(p, age) for age in knots), max)
    return (*p, *knots, *depths, *(mixed.bound_in_cell(p, *ends) for ends in itertools.pairwise(knots)))
