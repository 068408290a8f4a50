"""The smallest cuts of a model: sets of unit failures that fail the system.

A cut is a set of terms, each saying that so many units of some components are down. One term stands for all
the ways to pick those units. Cuts only steer a simulation, so missing one costs time and never biases it.
A count of a mode is taken for that of all the units down, so a cut is then needed but may not be enough.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Generator, Iterable
from typing import Any, TypeVar

from desim_rel.analysis.budget import check_time
from desim_rel.analysis.coherence import as_inequality, is_coherent
from desim_rel.analysis.ranges import unit_counts
from desim_rel.model import Model
from desim_rel.model.formula import (
    Apply,
    Connected,
    Constant,
    Down,
    Formula,
    InMode,
    Reading,
    evaluate,
    is_condition,
    walk,
)

Term = tuple[tuple[int, ...], int]
Cut = frozenset[Term]
Goal = tuple[Formula, bool]  # a condition, and the value that it is to have
T = TypeVar("T")
# Work that asks for the cuts of other goals as it goes. A formula may be too deep for it to call itself.
Work = Generator[Goal, list[Cut], T]

MOST_CUTS = 400
MOST_SIDES = 2000
GUESSES = 60
MOST_GUESSED_TERMS = 20_000_000  # evaluated, for all the guesses at one condition
MOST_SUMMED_TERMS = 1_000_000  # a sum of shared sums may be far longer written out
ALWAYS: list[Cut] = [frozenset()]


def size(cut: Cut) -> int:
    """How many units the cut takes."""
    return sum(units for _, units in cut)


class Cuts:
    """`found` is sorted by size. It is `trusted` if no smaller cut than the first can exist."""

    def __init__(self, model: Model):
        self._counts, self._edges = unit_counts(model), model.formulas.edges
        self._most = max(MOST_CUTS, 2 * len(self._counts))
        self.trusted = is_coherent(model)
        self._modes, self._known = model.formulas.modes, dict[Goal, list[Cut]]()
        self.found = self._making(model.formulas.failure, True)

    def _making(self, formula: Formula, wanted: bool) -> list[Cut]:
        """The cuts that give a condition the wanted value. Those of a shared part are found once."""
        begun = [((formula, wanted), self._work_out(formula, wanted))]
        answer: Any = None
        while begun:
            goal, work = begun[-1]
            try:
                asked = work.send(answer)
            except StopIteration as done:
                answer = self._known[goal] = done.value
                begun.pop()
                continue
            if (answer := self._known.get(asked)) is None:
                begun.append((asked, self._work_out(*asked)))
        return self._known[formula, wanted]

    def _work_out(self, formula: Formula, wanted: bool) -> Work[list[Cut]]:
        if isinstance(formula, Constant):
            return ALWAYS if bool(formula.value) == wanted else []
        if isinstance(formula, Connected) and not wanted:
            return self._separating(formula)
        if not isinstance(formula, Apply):
            return self._guess(formula, wanted)
        formula = as_inequality(formula, self._counts)
        if formula.operator == "not":
            return (yield formula.operands[0], not wanted)
        if formula.operator in ("and", "or"):
            lists = []
            for operand in formula.operands:
                lists.append((yield operand, wanted))
            return self._all(lists) if (formula.operator == "and") == wanted else self._any(lists)
        left, right = formula.operands
        if formula.operator == "==":
            return (yield Apply("and", (Apply("<=", (left, right)), Apply("<=", (right, left)))), wanted)
        sign, strictly = 1.0 if wanted else -1.0, (formula.operator == "<") == wanted
        reached = yield from self._reaching([(right, sign), (left, -sign)], strictly)
        return self._guess(formula, wanted) if reached is None else reached

    def _any(self, lists: Iterable[list[Cut]]) -> list[Cut]:
        check_time()
        cuts = sorted({cut for cuts in lists for cut in cuts}, key=lambda cut: (size(cut), sorted(cut)))
        return ALWAYS if cuts[:1] == ALWAYS else cuts[: self._most]

    def _all(self, lists: list[list[Cut]]) -> list[Cut]:
        joined = ALWAYS
        for cuts in lists:
            # Both lists are sorted by size, so the smallest unions come from near the front of one or both.
            pairs = (
                (first, second)
                for rank, first in enumerate(joined, start=1)
                for second in cuts[: 1 + 2 * self._most // rank]
            )
            joined = self._any([[self._union(first, second) for first, second in pairs]])
        return joined

    def _union(self, first: Cut, second: Cut) -> Cut:
        terms = dict(first)
        for components, units in second:
            if components not in terms and any(not set(components).isdisjoint(other) for other in terms):
                self.trusted = False  # a unit may count twice
            terms[components] = max(units, terms.get(components, 0))
        return frozenset(terms.items())

    def _reaching(self, terms: list[tuple[Formula, float]], strictly: bool) -> Work[list[Cut] | None]:
        """The cuts that bring a weighted sum of counts and conditions up to 0; None for other formulas."""
        total, weights = 0.0, dict[int, float]()
        steps: list[list[tuple[float, list[Cut]]]] = []
        summed = 0
        while terms:
            if (summed := summed + 1) > MOST_SUMMED_TERMS:
                return None
            term, weight = terms.pop()
            if isinstance(term, Constant):
                total += weight * term.value
            elif isinstance(term, Down):
                weights.update({index: weights.get(index, 0.0) + weight for index in term.components})
            elif isinstance(term, InMode) and weight >= 0:
                weights[term.component] = weights.get(term.component, 0.0) + weight
            elif isinstance(term, Connected) or is_condition(term):
                total += min(weight, 0.0)
                steps.append([(abs(weight), (yield term, weight > 0))])
            elif not isinstance(term, Apply):
                return None
            elif term.operator in ("+", "neg"):
                terms += [(operand, weight if term.operator == "+" else -weight) for operand in term.operands]
            elif term.operator == "*" and any(isinstance(operand, Constant) for operand in term.operands):
                factor, other = sorted(term.operands, key=lambda operand: not isinstance(operand, Constant))
                terms.append((other, weight * evaluate(factor, ())))
            else:
                return None
        needed = -total + (1e-9 if strictly else -1e-9)
        for weight in sorted({weight for weight in weights.values() if weight > 0}):
            group = tuple(sorted(index for index in weights if weights[index] == weight))
            most = min(sum(self._counts[index] for index in group), math.ceil(needed / weight))
            steps.append([(weight * units, [frozenset({(group, units)})]) for units in range(1, most + 1)])
        return self._knapsack(steps, needed)

    def _knapsack(self, steps: list[list[tuple[float, list[Cut]]]], needed: float) -> list[Cut] | None:
        """Take at most one (gain, cuts) pair from each step, until the gains add up to what is needed."""
        if needed <= 0:
            return ALWAYS
        short, enough, tried = {0.0: ALWAYS}, list[Cut](), 0
        to_come = sum(step[-1][0] for step in steps if step)
        for step in filter(None, steps):
            to_come -= step[-1][0]
            for (so_far, cuts), (gain, more) in itertools.product(list(short.items()), step):
                if so_far + gain + to_come < needed:
                    continue
                if (tried := tried + 1 + len(cuts)) > 50 * MOST_CUTS + 4 * len(steps):
                    return None
                if so_far + gain >= needed:
                    enough = self._any([enough, self._all([cuts, more])])
                else:
                    short[so_far + gain] = self._any([short.get(so_far + gain, []), self._all([cuts, more])])
        return enough

    def _separating(self, question: Connected) -> list[Cut]:
        """Grow a side of the network from each end, smallest border first, and cut that border."""
        breaks = [self._making(works, False) for _, _, works in self._edges]
        costs = [size(cuts[0]) if cuts else math.inf for cuts in breaks]
        links: dict[int, list[tuple[int, int]]] = {}
        for index, (first, second, _) in enumerate(self._edges):
            links.setdefault(first, []).append((second, index))
            links.setdefault(second, []).append((first, index))

        def border(side: frozenset[int], other_end: int) -> tuple[frozenset[int], tuple[int, ...]]:
            # Nodes that the side cuts off from the other end join it, which makes the border minimal.
            check_time()
            beyond, frontier = {other_end}, [other_end]
            while frontier:
                fresh = {node for node, _ in links[frontier.pop()]} - beyond - side
                beyond |= fresh
                frontier += fresh
            crossing = sorted(index for node in side for far, index in links[node] if far in beyond)
            return frozenset(links.keys() - beyond), tuple(crossing)

        borders: set[tuple[int, ...]] = set()
        ends = question.source, question.target
        for start, end in (ends, ends[::-1]) if ends[0] != ends[1] else ():
            side, crossing = border(frozenset({start}), end)
            seen, heap = {crossing}, [(0.0, crossing, side)]
            while heap and len(seen) < min(MOST_SIDES, 200 * MOST_SIDES // len(self._edges)):
                _, crossing, side = heapq.heappop(heap)
                for node in {node for index in crossing for node in self._edges[index][:2]} - side - {end}:
                    grown, wider = border(side | {node}, end)
                    if wider not in seen:
                        seen.add(wider)
                        heapq.heappush(heap, (sum(costs[index] for index in wider), wider, grown))
            borders |= seen
            if not heap:
                break
            self.trusted = False
        cheapest = sorted(borders, key=lambda crossing: (sum(costs[index] for index in crossing), crossing))
        return self._any(
            self._all([breaks[index] for index in crossing]) for crossing in cheapest[:MOST_CUTS]
        )

    def _guess(self, formula: Formula, wanted: bool) -> list[Cut]:
        """Fail units in random orders until the condition has the value, then spare those that can be."""
        self.trusted = False
        rng, cuts = random.Random(0), list[Cut]()
        order = list(range(len(self._counts)))
        affordable = MOST_GUESSED_TERMS // (2 * len(order) * sum(1 for _ in walk(formula)))
        for _ in range(min(affordable, max(1, min(GUESSES, 20_000 // len(order) ** 2)))):
            rng.shuffle(order)
            down = [0] * len(order)

            def holds(down: list[int] = down) -> bool:
                check_time()
                modes: dict[Reading, float] = {mode: down[mode.component] for mode in self._modes}
                return bool(evaluate(formula, down, self._edges, modes)) == wanted

            for index in itertools.takewhile(lambda _: not holds(), order):
                down[index] = self._counts[index]
            if not holds():
                continue
            for index in order:
                low, high = 0, down[index]
                while low < high:
                    down[index] = (low + high) // 2
                    low, high = (low, down[index]) if holds() else (down[index] + 1, high)
                down[index] = high
            cuts.append(frozenset(((index,), units) for index, units in enumerate(down) if units))
        return self._any([cuts])
