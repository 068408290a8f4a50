"""A measure of the whole system, from the laws of its parts."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.coherence import is_coherent
from desim_rel.analysis.combination import MOST_NUMBERS, Combination
from desim_rel.distributions.law import Floats
from desim_rel.errors import OptionError
from desim_rel.model import Model
from desim_rel.model.support import Consumer, first_unsupported
from desim_rel.modular import averages
from desim_rel.modular.assembly import Assembly
from desim_rel.modular.course import common_period
from desim_rel.modular.part_laws import NO_TIMES, NotModularError, PartLaw, Snapshot
from desim_rel.modular.sampled import Need, SampledLaw
from desim_rel.sampling.measure import Measure
from desim_rel.sampling.task import LEDGER

NOT_SERVED = ("downtime_exceeds", "cycle_failure_probability", "crew_utilisation", "waiting_time")
OCTAVES = 30  # by which a mesh is graded towards time 0


class System:
    """Values come as a row for each output: the output, then for a cost rate its breakdown.

    Without `needs` they come from `solve`, and with them from `given`. Raises NotModularError, or
    TooLargeError when the budget ends.
    """

    def __init__(self, model: Model, measure: Measure, budget: Budget):
        _check(model, measure)
        self._model, self._measure, self.budget = model, measure, budget
        assembly = self.assembly = Assembly(model, measure, budget)
        self.laws = Counter(law for _, law in assembly.members)
        self._sampled = [law for law in self.laws if isinstance(law, SampledLaw)]
        self.needs: list[Need] = [need for law in self._sampled for need in law.needs]
        self._periods = {law.period for law in self.laws if law.period}
        self._refuse_mixtures()
        outcomes = [
            law.outcomes._replace(down={part.indices[k]: counts for k, counts in law.outcomes.down.items()})
            for part, law in assembly.members
        ]
        self._combination = Combination(
            assembly.formula, assembly.edges, outcomes, budget, assembly.with_moves
        )
        self._at_once = max(64, MOST_NUMBERS // (1 + sum(3 * law.outcomes.size for law in self.laws)))

    @property
    def part_count(self) -> int:
        return sum(count * law.copies for law, count in self.laws.items())

    def _refuse_mixtures(self) -> None:
        assembly, name = self.assembly, self._measure.name
        on_grid = next((part for part, law in assembly.members if law.on_grid), None)
        if name == "mttf" and (on_grid or self.needs):
            label = on_grid or self.needs[0].label
            raise NotModularError(f"mttf needs the whole survival curve of {label}, which has no closed form")
        if on_grid and self.needs:
            raise NotModularError(
                f"{self.needs[0].label} must be simulated, and {on_grid} needs a quadrature"
            )
        if assembly.queue and (on_grid or self.needs):
            label = on_grid or self.needs[0].label
            raise NotModularError(f"a shared crew's product form does not combine with the law of {label}")
        if assembly.with_moves and (self._periods or not assembly.long_run) and not is_coherent(self._model):
            raise NotModularError("a repair may fail this system, and its parts' laws change with time")

    def _each(self, found: Mapping[PartLaw, Floats]) -> list[Floats]:
        return [found[law] for _, law in self.assembly.members]

    def _combined(self, snapshots: Mapping[PartLaw, Snapshot], frequency: bool = False) -> Floats:
        if queue := self.assembly.queue:
            ordered = [snapshots[law] for _, law in self.assembly.members]
            return np.array([queue.solve(self._combination, ordered, frequency)])
        laws = self._each({law: each.law for law, each in snapshots.items()})
        if frequency:
            return self._combination.frequency(laws, self._each({k: v.flows for k, v in snapshots.items()}))
        return self._combination.mean(laws)

    def _at(self, times: Floats, frequency: bool = False) -> Floats:
        return self._combined({law: law.at(times) for law in self.laws}, frequency)

    def _survival(self, times: Floats) -> Floats:
        return self._combination.mean(self._each({law: law.at(times).law for law in self.laws}), negated=True)

    def _marks(self, kind: str, end: float) -> Floats:
        """All the laws' breaks, or their jumps."""
        times = (averages.repeated(getattr(law, kind)(), law.period, end, self.budget) for law in self.laws)
        return averages.distinct(times, end)

    def _average(self, times: Sequence[float], level: int, frequency: bool) -> Floats:
        """Parts on a calendar are independent at each instant only, so they are combined first."""
        if not times and not self._periods:
            return self._at(NO_TIMES, frequency)
        ends = np.array(times or [common_period(self._periods)])
        if ends[-1] == math.inf:
            raise TooLargeError(averages.OUT_OF_STEP)
        function = functools.partial(self._at, frequency=frequency)
        breaks, octaves = self._marks("breaks", ends[-1]), (OCTAVES + 8 * level) * bool(times)
        totals = averages.integrals(function, breaks, ends, level, self._at_once, octaves)
        jumps = self._marks("jumps", ends[-1]) if frequency else NO_TIMES
        jumps = jumps if times else jumps[jumps < ends[-1] * (1 - 1e-10)]
        if len(jumps):
            pairs = {law: law.around(jumps) for law in self.laws}
            before, after = (
                self._combination.mean(self._each({law: pair[k] for law, pair in pairs.items()}))
                for k in (0, 1)
            )
            totals = totals + (jumps <= ends[:, None] * (1 + 1e-10)) @ (after - before)
        return np.asarray(totals / ends)

    def _costs(self, own: Floats, down: Floats | float, outages: Floats | float) -> Floats:
        downtime = self._model.downtime_cost * down + self._model.outage_cost * outages
        parts = np.column_stack([own, downtime + np.zeros(len(own))])
        return np.column_stack([parts.sum(axis=1), parts])

    def _values(self, times: tuple[float, ...], level: int) -> Floats:
        name, model = self._measure.name, self._model
        for law in self.laws:
            law.refine(level, times[-1] if times else math.inf)
        if name == "cost_rate":
            own = sum((count * law.cost_rates(times) for law, count in self.laws.items()), np.zeros(1))
            down = self._average(times, level, False) if model.downtime_cost else 0.0
            return self._costs(own, down, self._average(times, level, True) if model.outage_cost else 0.0)
        if name in ("unreliability", "point_unavailability"):
            laws = {law: found for law in self.laws if (found := law.exactly_at(np.array(times))) is not None}
            mean = self._combination.mean(self._each(laws)) if len(laws) == len(self.laws) else np.nan
            return (mean + np.zeros(len(times)))[:, None]
        if name == "mttf":
            end, breaks = np.array([self._reach]), [law.breaks() for law in self.laws]
            marks = averages.distinct(breaks, self._reach)
            return averages.integrals(self._survival, marks, end, level, self._at_once, 2 * OCTAVES)[:, None]
        return self._finished(self._average(times, level, self.assembly.with_moves))

    def _finished(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (1 / values if self._measure.name == "mtbf" else values)[:, None]

    @functools.cached_property
    def _reach(self) -> float:
        lives = [life.mean for source in self._model.sources.values() for life in source.lifetimes]
        reach = averages.reach_of(self._survival, min(lives) / self._model.units)
        if reach == math.inf:
            raise NotModularError("the system may never fail")
        return reach

    def solve(self, wanted: float) -> tuple[Floats, Floats]:
        """The values, and bounds on their numerical errors, which are within the share `wanted`."""
        measure = self._measure
        at_a_time = measure.name in ("unreliability", "point_unavailability")
        if not any(law.on_grid for law in self.laws) and (at_a_time or self.assembly.long_run):
            values = self._values(measure.times, 0)
            return values, np.zeros_like(values)
        found = [
            averages.refined(functools.partial(self._values, times), wanted, self.budget)
            for times in averages.by_scale(measure.times) or [()]
        ]
        return np.vstack([values for values, _ in found]), np.vstack([bounds for _, bounds in found])

    def given(self, values: Sequence[Floats]) -> Floats:
        """From each need's values, by case and as the rows here. The result has the cases as a first axis."""
        cases, outputs = len(values[0]), self._measure.outputs
        rest, snapshots = list(values), {law: _tiled(each, cases) for law, each in self._certain.items()}
        own = np.zeros((cases, len(LEDGER)))
        for law in self._sampled:
            mine, rest = rest[: len(law.needs)], rest[len(law.needs) :]
            snapshots[law] = law.given([each[:, :, 0].ravel() for each in mine])
            if law.cost:
                own += self.laws[law] * law.copies * mine[-1][:, 0, 1 : 1 + len(LEDGER)]
        if self._measure.name != "cost_rate":
            found = self._combined(snapshots, self.assembly.with_moves) + np.zeros(cases * outputs)
            return self._finished(found).reshape(cases, outputs, 1)
        own += sum((self.laws[law] * law.cost_rates(()) for law in self._certain), np.zeros(1))
        outages = self._combined(snapshots, True) if self.assembly.with_moves else 0.0
        return self._costs(own, self._combined(snapshots), outages)[:, None]

    @functools.cached_property
    def _certain(self) -> dict[PartLaw, Snapshot]:
        times = np.array(self._measure.times)
        return {law: law.at(times) for law in self.laws if not isinstance(law, SampledLaw)}


def _tiled(snapshot: Snapshot, cases: int) -> Snapshot:
    return Snapshot(*(np.tile(each, (cases, 1)) if len(each) > 1 else each for each in snapshot))


def _check(model: Model, measure: Measure) -> None:
    if measure.name in NOT_SERVED:
        raise NotModularError(f"{measure.name} does not follow from the parts' laws of states")
    if measure.name == "reward" and model.reward is None:
        raise OptionError("the measure reward needs an expression: give `reward` in the model or to the run")
    if use := first_unsupported(model, Consumer.MODULAR) or first_unsupported(model, Consumer.SPLIT):
        raise NotModularError(
            "the model has policies written in Python"
            if use.field == "Model.policies"
            else f"the model sets {use}"
        )
    used = {source.stock for source in model.sources.values()}
    for name, stock in model.stocks.items():
        if measure.name == "cost_rate" and stock.holding_cost and name not in used:
            raise NotModularError(f"the stock {name!r} has a cost, but belongs to no part")
