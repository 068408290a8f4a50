"""Splits a model into statistically independent subsystems, solves each, and combines the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.combination import Combination
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.analysis.outcomes import Outcomes
from desim_rel.distributions.law import Floats
from desim_rel.markov.exact.single_chain import long_run_shares, mean_life
from desim_rel.markov.exact.space import Radix, Space
from desim_rel.markov.exact.transient import evolve
from desim_rel.markov.rules.search import REWARD
from desim_rel.model import Model
from desim_rel.model.formula import Formula, InMode, Worn
from desim_rel.sampling.measure import Measure

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def place_values(
    model: Model, names: Iterable[str], read: set[str], readings: Iterable[InMode | Worn] = ()
) -> Radix:
    """A radix that writes the down counts of the components that are `read`, and more, as one even number."""
    radix, place = dict[str | InMode | Worn, int](), 2
    for key in (*(name for name in names if name in read), *readings):
        radix[key], place = place, place * _base(model, key)
    if place > 2**62:
        raise TooLargeError(TOO_TANGLED)
    return radix


def _base(model: Model, key: str | InMode | Worn) -> int:
    name = key if isinstance(key, str) else list(model.components)[key.component]
    return model.components[name].count + 1


@attrs.frozen(eq=False)
class PartChain:
    """A chain, its distinct outcomes, and which of them each state has.

    `membership` and `moving` are sparse, with a row for each state: they say which outcome it has, and at
    what rate it makes each of the outcomes' moves.
    """

    space: Space
    outcomes: Outcomes
    membership: Any
    moving: Any

    @classmethod
    def of(
        cls, model: Model, space: Space, radix: Radix, counts_coverage: bool, conditions: int = 0
    ) -> PartChain:
        """The reward's lowest binary digits hold so many `conditions`. They count as units -n to -1."""
        codes = space.outcomes if counts_coverage else space.outcomes // 2 * 2
        first = max((place * _base(model, key) for key, place in radix.items()), default=2)
        if conditions:
            if first << conditions > 2**62:
                raise TooLargeError(TOO_TANGLED)
            codes = codes + first * (space.figures[:, REWARD].astype(np.int64) % 2**conditions)
        codes, kinds = np.unique(np.where(codes % 2, 1, codes), return_inverse=True)
        down = {
            index: (codes // radix[name] % (component.count + 1)).tolist()
            for index, (name, component) in enumerate(model.components.items())
            if name in radix
        }
        down |= {k - conditions: (codes // first >> k & 1).tolist() for k in range(conditions)}
        readings = {
            key: (codes // place % _base(model, key)).tolist()
            for key, place in radix.items()
            if not isinstance(key, str)
        }
        membership = sparse.csr_array((np.ones(space.size), (np.arange(space.size), kinds)))
        leaving = (space.rates @ membership).tocoo()
        changes = kinds[leaving.row] != leaving.col
        states, targets = leaving.row[changes], leaving.col[changes]
        pairs, moves = np.unique(kinds[states] * len(codes) + targets, return_inverse=True)
        moving = sparse.csr_array((leaving.data[changes], (states, moves)), shape=(space.size, len(pairs)))
        uncovered = codes.tolist().index(1) if 1 in codes else None
        origins, ends = np.divmod(pairs, len(codes))
        return cls(space, Outcomes(len(codes), down, uncovered, origins, ends, readings), membership, moving)


def combine(
    model: Model, formula: Formula, parts: list[PartChain], measure: Measure, budget: Budget
) -> Floats:
    """A measure of the state at one moment, or its average, or how often the formula turns true."""
    turns = measure.name in ("failure_frequency", "mtbf")
    diagram = Combination(formula, model.formulas.edges, [part.outcomes for part in parts], budget, turns)
    if not measure.times:
        pairs = [(long_run_shares(part.space, budget)[None], part) for part in parts]
        laws = [share @ part.membership for share, part in pairs]
        if not turns:
            return diagram.mean(laws)
        return diagram.frequency(laws, [share @ part.moving for share, part in pairs])

    def mean_at(times: Floats) -> Floats:
        for part in parts:
            budget.spend(TOO_TANGLED, operations=200 * math.prod(part.membership.shape))
        return diagram.mean(
            [evolve(part.space, part.membership.toarray(), times, budget).at for part in parts]
        )

    times = np.array(measure.times)
    if measure.name == "point_unavailability":
        return mean_at(times)
    integrals = _integrate(mean_at, times, [part.space for part in parts])
    averages: Floats = np.divide(integrals, times, out=mean_at(0 * times), where=times > 0)
    return averages


def in_series(spaces: list[Space], measure: Measure, budget: Budget) -> Floats:
    """The unreliability or the MTTF of a system that fails when the first of these chains does."""

    def follow(times: Floats) -> Iterator[tuple[Floats, Floats]]:
        for space in spaces:
            course = evolve(space, np.column_stack([np.ones(space.size), space.leak]), times, budget)
            yield course.at[:, 0], course.integral[:, 1] + space.failed_at_start

    def survival(times: Floats) -> Floats:
        return np.asarray(np.prod([alive for alive, _ in follow(times)], axis=0))

    if measure.name == "unreliability":
        failed = np.zeros(len(measure.times))
        for alive, dead in follow(np.array(measure.times)):
            failed = dead + alive * failed
        return failed
    shortest = min(mean_life(space, budget) for space in spaces)
    if shortest in (0.0, math.inf):
        return np.array([shortest])
    horizon = np.array([64 * shortest])
    while survival(horizon)[0] * horizon[0] > 1e-14 * shortest:
        horizon *= 16
    return _integrate(survival, horizon, spaces)


def _integrate(function: Callable[[Floats], Floats], ends: Floats, spaces: list[Space]) -> Floats:
    """Integrals from 0, on panels that grow geometrically, and are halved until the result stands."""
    fastest = sum(float((space.rates.sum(axis=1) + space.leak).max()) for space in spaces)
    octaves = math.ceil(math.log2(max(2 * fastest * ends.max(), 1.0)))
    edges = np.unique([0.0, *ends, *(ends.max() / 2.0 ** np.arange(octaves + 1))])
    previous = None
    while True:  # the budget ends it, if nothing else does
        half = np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + half * (1 + _NODES)
        values = function(points.ravel()).reshape(points.shape) if points.size else points
        found: Floats = np.append(0.0, np.cumsum((values * half) @ _WEIGHTS))[np.searchsorted(edges, ends)]
        noise = 1e-13 * float((np.abs(values) * half).sum()) * (values < 0).any()
        if previous is not None and np.allclose(found, previous, rtol=1e-9, atol=noise):
            return found
        previous, edges = found, np.union1d(edges, edges[:-1] + half[:, 0])
