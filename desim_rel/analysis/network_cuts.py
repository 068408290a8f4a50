"""The likeliest sets of links that part two nodes, for a network that is too wide for a decision diagram."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence

import attrs

from desim_rel.model.formula import Connected, Edge

FEW_CUTS, MOST_CUTS = 8, 300
NEGLIGIBLE = 1e-7  # beside the likeliest cut
MOST_EFFORT = 1_500_000  # links looked at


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


def likely_link_cuts(question: Connected, edges: Sequence[Edge], chances: Sequence[float]) -> list[list[int]]:
    """Best first: some link of any working path must be cut, so branch on which is the first."""
    exits: dict[int, list[tuple[int, int]]] = {}
    for link, (first, second, _) in enumerate(edges):
        exits.setdefault(first, []).append((link, second))
        exits.setdefault(second, []).append((link, first))
    network, order = _Network(exits, question, [min(0.5, chance) for chance in chances]), itertools.count()
    waiting = [(-1.0, next(order), frozenset[int](), frozenset[int]())]
    found: list[list[int]] = []
    best = 0.0
    while waiting and network.effort < MOST_EFFORT and len(found) < MOST_CUTS:
        bound, _, severed, sound = heapq.heappop(waiting)
        if -bound < best * NEGLIGIBLE and len(found) >= FEW_CUTS:
            break
        if (path := network.path(severed, sound)) is None:
            found.append(sorted(severed))
            best = max(best, -bound)
        for k, link in enumerate(path or ()):
            branch = severed | {link}, sound | set((path or ())[:k])
            if chance := network.best_chance(*branch):
                heapq.heappush(waiting, (-chance, next(order), *branch))
    return found
