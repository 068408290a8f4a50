"""The likeliest minimal ways for a condition to come true, found from its formula.

They only steer the guided method, so they need not be exact: a formula that more units down could make false
again is read as if it could not.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np

from desim_rel.model import Model
from desim_rel.model.formula import (
    Apply,
    Connected,
    Constant,
    Down,
    Formula,
    components_of,
    evaluate,
    is_condition,
)

# At least so many units are down among these components.
Need = tuple[tuple[int, ...], int]
Cut = frozenset[Need]

MOST_ALTERNATIVES = 50_000
MOST_COMBINATIONS = 3_000
NEGLIGIBLE = 1e-7  # beside the likeliest cut of a network
NETWORK_EFFORT = 1_500_000  # links looked at


@attrs.frozen
class CutSets:
    """Cuts, and the rough chance of those that were dropped for want of room."""

    cuts: tuple[Cut, ...] = ()
    dropped: float = 0.0


ALWAYS, NEVER = CutSets((frozenset(),)), CutSets()


def size(cut: Cut) -> int:
    """How many units the cut takes."""
    return sum(count for _, count in cut)


def _implies(cut: Cut, other: Cut) -> bool:
    counts = dict(cut)
    return all(counts.get(group, 0) >= count for group, count in other)


class CutFinder:
    """`shares` gives the rough chance that a unit of each component is down."""

    def __init__(self, model: Model, shares: Sequence[float]):
        self._edges = model.formulas.edges
        self._counts = [component.count for component in model.components.values()]
        self._shares = shares
        self._all_up = [0] * len(self._counts)
        self._chances: dict[Need, float] = {}

    def chance(self, cut: Cut) -> float:
        return math.prod(self._chances.get(need) or self._need_chance(need) for need in cut)

    def mass(self, ways: CutSets) -> float:
        return sum(map(self.chance, ways.cuts))

    def _need_chance(self, need: Need) -> float:
        group, count = need
        units = sum(self._counts[index] for index in group)
        share = sum(self._counts[index] * self._shares[index] for index in group) / units
        log_ways = math.lgamma(units + 1) - math.lgamma(count + 1) - math.lgamma(units - count + 1)
        self._chances[need] = math.exp(max(-600.0, min(-0.1, log_ways + count * math.log(max(share, 1e-30)))))
        return self._chances[need]

    def _need(self, group: Iterable[int], count: int) -> CutSets:
        members = tuple(sorted(group))
        if count > sum(self._counts[index] for index in members):
            return NEVER
        return CutSets((frozenset({(members, count)}),)) if count > 0 else ALWAYS

    def _keep(self, cuts: Iterable[Cut], dropped: float, room: int) -> CutSets:
        """The likeliest minimal ones among the cuts."""
        distinct = sorted(dict.fromkeys(cuts), key=size)
        if distinct and not distinct[0]:
            return ALWAYS
        kept: list[Cut] = []
        by_group: dict[tuple[int, ...], list[Cut]] = {}
        for cut in distinct:
            smaller = itertools.chain.from_iterable(by_group.get(group, ())[:64] for group, _ in cut)
            if not any(_implies(cut, other) for other in smaller):
                kept.append(cut)
                by_group.setdefault(min(cut)[0], []).append(cut)
        kept.sort(key=self.chance, reverse=True)
        return CutSets(tuple(kept[:room]), dropped + sum(map(self.chance, kept[room:])))

    def any_of(self, options: Sequence[CutSets]) -> CutSets:
        cuts = [cut for ways in options for cut in ways.cuts]
        singles = {cut for cut in cuts if size(cut) == 1}
        if len(singles) > 4:  # one need serves them all, which keeps products of long series small
            cuts = [cut for cut in cuts if cut not in singles]
            cuts += self._need({index for cut in singles for index in min(cut)[0]}, 1).cuts
        return self._keep(cuts, sum(ways.dropped for ways in options), MOST_ALTERNATIVES)

    def all_of(self, parts: Iterable[CutSets]) -> CutSets:
        joined = ALWAYS
        for part in parts:
            whole = (self.mass(joined) + joined.dropped) * (self.mass(part) + part.dropped)
            pairs = [
                (first, second)
                for rank, first in enumerate(joined.cuts[: 2 * MOST_COMBINATIONS], 1)
                for second in part.cuts[: max(1, 4 * MOST_COMBINATIONS // rank)]
            ]
            dropped = whole - sum(self.chance(first) * self.chance(second) for first, second in pairs)
            cuts = (frozenset(dict(sorted(first | second)).items()) for first, second in pairs)
            joined = self._keep(cuts, dropped if dropped > 1e-9 * whole else 0.0, MOST_COMBINATIONS)
        return joined

    def making(self, formula: Formula, truth: bool = True) -> CutSets:
        """The ways for a condition to take this truth value."""
        if isinstance(formula, Apply) and formula.operator == "not":
            return self.making(formula.operands[0], not truth)
        if isinstance(formula, Apply) and formula.operator in ("and", "or"):
            parts = [self.making(operand, truth) for operand in formula.operands]
            return self.all_of(parts) if (formula.operator == "and") == truth else self.any_of(parts)
        if bool(evaluate(formula, self._all_up, self._edges)) == truth:
            return ALWAYS
        if isinstance(formula, Connected):
            return NEVER if truth else self._sever(formula)
        if isinstance(formula, Apply) and (ways := self._tip(formula, truth)) is not None:
            return ways
        return self._search(formula, lambda value: bool(value) == truth)

    def changing(self, formula: Formula) -> CutSets:
        """The ways for each term of a numeric formula to leave its value when all units are up."""
        usual = evaluate(formula, self._all_up, self._edges)
        if isinstance(formula, Constant):
            return NEVER
        if is_condition(formula):
            return self.making(formula, not usual)
        if isinstance(formula, Down):
            return self._need(formula.components, 1)
        assert isinstance(formula, Apply)
        varying = [operand for operand in formula.operands if not isinstance(operand, Constant)]
        if formula.operator in ("+", "neg") or (formula.operator in ("*", "/") and len(varying) == 1):
            parts = [self.changing(operand) for operand in varying]
            cuts = dict.fromkeys(cut for part in parts for cut in part.cuts if cut)
            return CutSets(tuple(cuts), sum(part.dropped for part in parts))
        return self._search(formula, lambda value: value != usual)

    def _tip(self, comparison: Apply, truth: bool) -> CutSets | None:
        """The ways to tip a comparison of weighted sums of counts and conditions; None for other forms."""
        left, right = comparison.operands
        terms: dict[Formula, float] = {}
        if not (_add_terms(left, 1.0, terms) and _add_terms(right, -1.0, terms)):
            return None
        gap = evaluate(left, self._all_up, self._edges) - evaluate(right, self._all_up, self._edges)
        if comparison.operator == "==" and not truth:
            return self.any_of([self.changing(term) for term in terms])
        rising = gap < 0 if comparison.operator == "==" else not truth
        strictly = comparison.operator == ("<" if truth else "<=")
        wanted = abs(gap) + (1e-9 if strictly else -1e-9) * max(map(abs, terms.values()), default=1.0)
        groups: dict[float, list[int]] = {}
        choices: list[list[tuple[float, CutSets]]] = []
        for term, weight in terms.items():
            weight = weight if rising else -weight
            if isinstance(term, Down) and weight > 0:
                groups.setdefault(weight, []).append(term.components[0])
            elif not isinstance(term, Down) and (weight > 0) != bool(
                evaluate(term, self._all_up, self._edges)
            ):
                choices.append([(abs(weight), self.making(term, weight > 0))])
        for weight, group in groups.items():
            enough = max(1, math.ceil(wanted / weight))
            most = min(enough, sum(self._counts[index] for index in group))
            counts = range(most, most + 1) if len(groups) + len(choices) == 1 else range(1, most + 1)
            choices.append([(weight * count, self._need(group, count)) for count in counts[-200:]])
        return self._reach(choices, wanted)

    def _reach(self, choices: list[list[tuple[float, CutSets]]], wanted: float) -> CutSets:
        """Take at most one option of each choice, so that their amounts add up to what is wanted."""
        if len(choices) == 1:
            return next((ways for amount, ways in choices[0] if amount >= wanted), NEVER)
        partial: dict[float, list[CutSets]] = {0.0: [ALWAYS]}
        enough: list[CutSets] = []
        for options in choices:
            so_far = [(amount, self.any_of(ways)) for amount, ways in sorted(partial.items())[-200:]]
            partial = {amount: [ways] for amount, ways in so_far}
            for amount, ways in so_far:
                for more, further in options:
                    both = self.all_of([ways, further])
                    if amount + more >= wanted:
                        enough.append(both)
                        break
                    partial.setdefault(amount + more, []).append(both)
        return self.any_of(enough)

    def _search(self, formula: Formula, holds: Callable[[float], bool]) -> CutSets:
        """For any formula: find states in which it holds, and bring units up while it still does."""
        involved = sorted(components_of(formula, self._edges))
        rng, cuts, fresh = np.random.default_rng(0), dict[Cut, None](), 0
        attempts = max(20, min(300, 20_000 // max(1, len(involved)) ** 2))
        for attempt in range(attempts):
            down = list(self._all_up)
            for index in involved:
                down[index] = (
                    self._counts[index] if attempt % 2 else int(rng.integers(self._counts[index] + 1))
                )
            if not holds(evaluate(formula, down, self._edges)):
                continue
            for index in rng.permutation(involved).tolist():
                low, high = 0, down[index]
                while low < high:
                    down[index] = (low + high) // 2
                    low, high = (
                        (low, down[index])
                        if holds(evaluate(formula, down, self._edges))
                        else (down[index] + 1, high)
                    )
                down[index] = high
            cut = frozenset(((index,), down[index]) for index in involved if down[index])
            fresh += cut not in cuts and attempt >= attempts // 2
            cuts[cut] = None
        ways = self._keep(cuts, 0.0, MOST_COMBINATIONS)
        return attrs.evolve(ways, dropped=self.mass(ways) * 2 * fresh / attempts)

    def _sever(self, question: Connected) -> CutSets:
        """Best first: some link of any working path must be cut, so branch on which is the first."""
        breaks = [self.making(works, False) for _, _, works in self._edges]
        chances = [min(0.5, self.mass(ways)) for ways in breaks]
        exits: dict[int, list[tuple[int, int]]] = {}
        for link, (first, second, _) in enumerate(self._edges):
            if breaks[link] != ALWAYS:
                exits.setdefault(first, []).append((link, second))
                exits.setdefault(second, []).append((link, first))
        network, order = _Network(exits, question, chances), itertools.count()
        waiting = [(-1.0, next(order), frozenset[int](), frozenset[int]())]
        found: list[CutSets] = []
        best = 0.0
        while waiting and network.effort < NETWORK_EFFORT and len(found) < 300:
            bound, _, severed, sound = heapq.heappop(waiting)
            if -bound < best * NEGLIGIBLE and len(found) >= 8:
                waiting = []
            elif (path := network.path(severed, sound)) is None:
                found.append(self.all_of(breaks[link] for link in sorted(severed)))
                best = max(best, -bound)
            else:
                for k, link in enumerate(path):
                    branch = severed | {link}, sound | set(path[:k])
                    if chance := network.best_chance(*branch):
                        heapq.heappush(waiting, (-chance, next(order), *branch))
        ways = self.any_of(found)
        return attrs.evolve(ways, dropped=ways.dropped - sum(entry[0] for entry in waiting))


@attrs.define
class _Network:
    exits: dict[int, list[tuple[int, int]]]
    question: Connected
    chances: list[float]
    effort: int = 0

    def path(self, severed: frozenset[int], sound: frozenset[int]) -> list[int] | None:
        """The cuttable links along a working path with few of them; None if there is no path."""
        came_by: dict[int, tuple[int, int]] = {self.question.source: (-1, -1)}
        near, further = [self.question.source], list[tuple[int, int, int]]()
        while self.question.target not in came_by and (near or further):
            if not near:
                for link, node, beyond in further:
                    if came_by.setdefault(beyond, (link, node)) == (link, node):
                        near.append(beyond)
                further = []
                continue
            node = near.pop()
            self.effort += len(self.exits.get(node, ()))
            for link, beyond in self.exits.get(node, ()):
                if link in sound and beyond not in came_by:
                    came_by[beyond] = link, node
                    near.append(beyond)
                elif link not in severed and beyond not in came_by:
                    further.append((link, node, beyond))
        if self.question.target not in came_by:
            return None
        links, node = [], self.question.target
        while node != self.question.source:
            link, node = came_by[node]
            links += [link] * (link not in sound)
        return links

    def best_chance(self, severed: frozenset[int], sound: frozenset[int]) -> float:
        """Bounds the chance of any cut that adds to `severed`: each of some disjoint paths loses a link."""
        chance = math.prod(self.chances[link] for link in severed)
        while chance and (path := self.path(severed, sound)) is not None:
            chance *= max((self.chances[link] for link in path), default=0.0)
            severed = severed.union(path)
        return chance


def _add_terms(formula: Formula, weight: float, terms: dict[Formula, float]) -> bool:
    """Add a formula to a weighted sum of single counts and conditions; say whether it is one."""
    if isinstance(formula, Constant):
        return True
    if isinstance(formula, Down) or is_condition(formula):
        parts = [Down((index,)) for index in formula.components] if isinstance(formula, Down) else [formula]
        for part in parts:
            terms[part] = terms.get(part, 0.0) + weight
        return True
    assert isinstance(formula, Apply)
    first, last = formula.operands[0], formula.operands[-1]
    if formula.operator in ("+", "neg"):
        sign = -1 if formula.operator == "neg" else 1
        return all(_add_terms(operand, sign * weight, terms) for operand in formula.operands)
    if formula.operator in ("*", "/") and isinstance(last, Constant):
        return _add_terms(
            first, weight * last.value if formula.operator == "*" else weight / last.value, terms
        )
    return (
        formula.operator == "*"
        and isinstance(first, Constant)
        and _add_terms(last, weight * first.value, terms)
    )
