"""Phased missions: the unreliability of a monotone structure that reads profiles, where nothing comes back.

Such a system has failed if and only if it is down at the end of some phase, and of the phases with one row of
the profiles only the last matters. So a part's outcome is how many of its units fail between each two ends.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from desim_rel.analysis.budget import Budget
from desim_rel.analysis.combination import Combination
from desim_rel.distributions.law import Floats
from desim_rel.model.formula import Down, Edge, Formula, substituted, walk
from desim_rel.modular.counts import UNCOVERED, Counts, UnitState
from desim_rel.modular.diagrams import apart
from desim_rel.modular.part_laws import NotModularError, PartLaw
from desim_rel.modular.parts import joined
from desim_rel.modular.submodels import Part
from desim_rel.modular.timetable import Timetable

TOO_MANY_PHASES = "the mission has too many different phases for so many units"


def _ends_of_phases(timetable: Timetable, time: float) -> tuple[list[int], Floats]:
    """The rows that hold by this time, and the last instant of each, in order."""
    steps = timetable.steps(time)
    rows = timetable.rows_at(np.append(0.0, steps)).tolist()
    last = dict(zip(rows, [*steps.tolist(), time], strict=True))
    order = sorted(last, key=last.__getitem__)
    return order, np.array([last[row] for row in order])


def _by_phase(part: Part, law: PartLaw, ends: Floats, budget: Budget) -> tuple[Counts, Floats]:
    if (state := law.unit_state(ends)) is None or law.outcomes.readings:
        raise NotModularError(f"a phased mission needs a closed form for the plain count of {part}")
    budget.spend(TOO_MANY_PHASES, steps=Counts.size(law.copies, len(ends)) * len(ends))
    counts = Counts(law.copies, law.outcomes.uncovered is not None, range(2, 2 + len(ends)))
    fresh = np.maximum(np.diff(state.down[0], prepend=0.0), 0.0)
    down = np.array([0.0, state.down[UNCOVERED, -1], *fresh])[:, None]
    return counts, counts.law([(UnitState(state.up[-1:], down, 0 * down), law.copies)]).law


def mission_outcome(
    formula: Formula,
    edges: Sequence[Edge],
    members: Sequence[tuple[Part, PartLaw]],
    timetable: Timetable,
    time: float,
    budget: Budget,
) -> tuple[float, float]:
    """The chances that the system has not failed by this time, and that it has."""
    rows, ends = _ends_of_phases(timetable, time)
    budget.spend(TOO_MANY_PHASES, steps=3 * len(rows) * sum(1 for _ in walk(formula)))

    def in_phase(piece: Formula, phase: int) -> Formula:
        def leaf(each: Formula) -> Formula:
            own = isinstance(each, Down) and tuple(index * len(rows) + phase for index in each.components)
            return Down(own) if own else each

        return substituted(timetable.fixed(piece, rows[phase]), leaf)

    known, outcomes, laws = dict[PartLaw, tuple[Counts, Floats]](), [], []
    for part, law in members:
        counts, chances = known.get(law) or known.setdefault(law, _by_phase(part, law, ends, budget))
        totals = enumerate(np.cumsum(counts.ways, axis=1).T, part.indices[0] * len(rows))
        outcomes.append(counts.outcomes._replace(down={index: counts.shown(own) for index, own in totals}))
        laws.append(chances)
    phases, links = apart(
        [
            (in_phase(formula, phase), [(a, b, in_phase(works, phase)) for a, b, works in edges])
            for phase in range(len(rows))
        ]
    )
    combination = Combination(joined("or", phases), links, outcomes, budget)
    return float(combination.mean(laws, negated=True)[0]), float(combination.mean(laws)[0])
