"""Units that share only a crew, where the queue has a product form (Baskett, Chandy, Muntz and Palacios).

That is so if the crew shares its effort, or if all repairs have one exponential law and the order of service
does not look at the component. The long-run law then depends on the laws through their means alone. It is the
law of units with a person each, reweighted by the product of j / min(j, persons) over the j units down.
An ageing speed that they share, and that depends only on j, adds the product of the speeds below j.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import attrs
import numpy as np

from desim_rel.analysis.budget import Budget, TooLargeError
from desim_rel.analysis.combination import Combination
from desim_rel.analysis.decision_diagram import TOO_TANGLED
from desim_rel.distributions import Exponential
from desim_rel.distributions.law import Floats
from desim_rel.model import Component, Fault, Model
from desim_rel.model.formula import Apply, Constant, Down, Formula, evaluate, walk
from desim_rel.model.resolution import INFINITE_SPEED
from desim_rel.modular.parts import SPEED, STRUCTURE, is_on_hand, tie
from desim_rel.modular.speeds import at_unit_speed
from desim_rel.modular.submodels import Part

# How many units down at once are allowed for, in turn. Beyond the last, the weights would overflow.
MOST_DOWN = (20, 60, 150)
NEGLIGIBLE = 1e-9


def _speeds(model: Model, part: Part, budget: Budget) -> Floats | None:
    """By the number down, while any unit is up; None if they depend on more. Constants count as 1."""
    units = sum(model.components[name].count for name in part.names)
    formulas: set[Formula | None] = {model.formulas.speeds[index] for index in part.indices}
    if all(formula is None or isinstance(formula, Constant) for formula in formulas):
        return np.ones(units)
    if len(formulas) > 1 or (formula := formulas.pop()) is None:
        return None
    pieces = list(walk(formula))
    if any(not isinstance(piece, Apply | Constant) and piece != Down(part.indices) for piece in pieces):
        return None
    budget.spend(TOO_TANGLED, steps=units * len(pieces) / 2)
    down, found = [0] * len(model.components), []
    for down[part.indices[0]] in range(units):
        found.append(evaluate(formula, down))
    speeds = np.array(found)
    return speeds if speeds[0] and ((speeds >= 0) & (speeds < INFINITE_SPEED)).all() else None


def product_form(
    model: Model, part: Part, ample: Collection[str], budget: Budget
) -> tuple[int, Floats] | None:
    """The persons, and the ageing speed by the number down, if the part has one."""
    crews = [name for name in part.crews(model) if name not in ample]
    if len(crews) > 1 or tie(model, part, part.crews(model), but_for=(SPEED, STRUCTURE)):
        return None
    sources = [model.sources[name] for name in part.names]
    faults = [fault for source in sources for fault in source.faults]
    for index, source in zip(part.indices, sources, strict=True):
        ages = any(life.constant_rate is None for life in source.lifetimes)
        if source.plans or source.defects or any(life.is_fixed for life in source.lifetimes):
            return None
        if ages and (source.competing or any(fault.restoration < 1 for fault in source.faults)):
            return None
        if source.needs or not at_unit_speed(source, model.formulas.speeds[index]):
            return None
    if not all(
        fault.repair and fault.repair.mean and not fault.hidden and fault.coverage == 1 for fault in faults
    ):
        return None
    if crews and not _is_symmetric(model, crews[0], faults):
        return None
    speeds = _speeds(model, part, budget)
    return None if speeds is None else (model.crews[crews[0]].size if crews else len(speeds), speeds)


def _is_symmetric(model: Model, name: str, faults: Sequence[Fault]) -> bool:
    """Whether this crew does all the repairs, and in a way that keeps the product form."""
    crew, rates = model.crews[name], {fault.repair and fault.repair.constant_rate for fault in faults}
    blind = crew.order in ("fcfs", "lcfs", "random") and len(rates) == 1 and None not in rates
    alike = len({(fault.crew, fault.priority) for fault in faults}) == 1
    return alike and is_on_hand(crew) and (blind or crew.order == "shared")


def exponential_twin(model: Model) -> Model:
    """Of a model with a product form: a small chain with the same long run."""

    def twin(component: Component) -> Component:
        rates = [fault.probability / component.lifetimes[fault.clock].mean for fault in component.faults]
        figures = [(f.repair.mean if f.repair else 0.0, f.failure_cost) for f in component.faults]
        repair, cost = np.average(figures, axis=0, weights=rates).tolist()
        laws = {"lifetime": Exponential(rate=sum(rates)), "repair": Exponential(mean=repair)}
        kept = {
            "count": component.count,
            "crew": component.faults[0].crew,
            "ageing_speed": component.ageing_speed,
        }
        return Component(failure_cost=cost, **kept, **laws)

    return attrs.evolve(
        model,
        components={name: twin(component) for name, component in model.components.items()},
        crews={
            name: attrs.evolve(crew, order="shared", preemption="none") for name, crew in model.crews.items()
        },
    )


def _product(values: Floats, factors: Floats) -> Floats:
    """Polynomials on the last axis, times one more, cut off at their own degree."""
    size = values.shape[-1]
    found = np.zeros_like(values)
    for power, factor in enumerate(factors[:size].tolist()):
        found[..., power:] += factor * values[..., : size - power]
    return found


@attrs.frozen(eq=False)
class Queue:
    """The parts of a combination, each a count of units, that share so many `persons` and these `speeds`."""

    members: Collection[int]
    persons: int
    speeds: Floats
    budget: Budget

    def solve(
        self,
        combination: Combination,
        laws: Sequence[Floats],
        flows: Sequence[Floats] | None = None,
        negated: bool = False,
    ) -> float:
        """The formula's mean, or with `flows` its frequency, from the laws with a person for each unit."""
        own, units, fastest = [laws[k][0] for k in self.members], len(self.speeds), self.speeds.max()
        load = fastest * sum(law[1] / law[0] if law[0] else np.inf for law in own)
        ends = 1 - combination.ends if negated else combination.ends
        largest = np.abs(combination.weights).sum() * np.abs(ends).max()
        if flows:
            rates = (flow.sum() / max(law[0, 0], 1e-100) for law, flow in zip(laws, flows, strict=True))
            largest *= max(fastest, 1.0) * sum(rates)
        for most in MOST_DOWN:
            down, speeds = np.arange(1, min(most, units) + 1), np.append(self.speeds, 0.0)[: most + 1]
            with np.errstate(over="ignore", invalid="ignore"):
                weights = np.append(1.0, np.cumprod(speeds[:-1] * down / np.minimum(down, self.persons)))
            whole = np.eye(1, len(weights))[0]
            for law in own:
                whole = _product(whole, law)
            if not (whole[0] > 1e-100 and weights.max() < 1e290):
                break
            means, others, members = self._by_total(combination, ends, laws, flows, len(weights))
            found = (others + members * speeds if flows else means) @ weights / (whole @ weights)
            value = float(combination.constant + found)
            # Each further unit down is less likely by this ratio at least.
            ratio, last = load / min(most, self.persons), whole[-1] * weights[-1] / (whole @ weights)
            negligible = ratio < 1 and last * largest / (1 - ratio) <= NEGLIGIBLE * abs(value)
            if most >= units or negligible or not speeds.all():
                return value
        raise TooLargeError("the queue of a shared crew grows too long")

    def _by_total(
        self,
        combination: Combination,
        ends: Floats,
        laws: Sequence[Floats],
        all_flows: Sequence[Floats] | None,
        size: int,
    ) -> Floats:
        """As the combination's own sweep, with a polynomial in the number down in place of each value."""
        # The means, and with flows the frequencies by the moves of the other parts and of the members.
        values = np.zeros((3 if all_flows else 1, combination.size, size))
        values[0, : len(ends), 0] = ends
        needed_until = np.full(combination.size, -1)
        for k, layer in enumerate(combination.layers):
            needed_until[layer.children] = needed_until[layer.critical] = k
        needed_until[combination.roots] = len(combination.layers)
        for k, (part, rows, children, critical) in enumerate(combination.layers):
            law, flows = laws[part][0], all_flows[part][0] if all_flows else ()
            outcomes, counted = combination.parts[part], part in self.members
            passing = np.flatnonzero(needed_until[: rows.start] > k) if counted else np.zeros(0, int)
            work = children.size + critical.size + len(passing) * min(size, len(law))
            self.budget.spend(TOO_TANGLED, operations=8 * size * work + 20_000 * (len(law) + len(flows)))
            for outcome, chance in enumerate(law[: size if counted else None].tolist()):
                power = outcome * counted
                values[:, rows, power:] += chance * values[:, children[:, outcome], : size - power]
            for move in range(critical.shape[1] if all_flows else 0):
                # Repairs balance failures, so both take the weight of the lower of their two counts.
                power = min(outcomes.origins[move], outcomes.targets[move], size) * counted
                values[1 + counted, rows, power:] += (
                    flows[move] * values[0, critical[:, move], : size - power]
                )
            values[:, passing] = _product(values[:, passing], law)
        found = np.zeros((3, size))
        found[: len(values)] = combination.weights @ values[:, combination.roots]
        for part in set(self.members) - {layer.part for layer in combination.layers}:
            found = _product(found, laws[part][0])
        return found
