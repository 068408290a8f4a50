"""Units that share only a crew, where the queue has a product form (Baskett, Chandy, Muntz and Palacios).

That is so if the crew shares its effort, or if all repairs have one exponential law and the order of service
does not look at the component. The long-run law then depends on the laws through their means alone. It is the
law of units with a person each, reweighted by the product of j / min(j, persons) over the j units down.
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
from desim_rel.model import Component, Model
from desim_rel.modular.part_laws import Snapshot
from desim_rel.modular.parts import is_on_hand, tie
from desim_rel.modular.submodels import Part

# How many units down at once are allowed for, in turn. Beyond the last, the weights would overflow.
MOST_DOWN = (20, 60, 150)
NEGLIGIBLE = 1e-9


def has_product_form(model: Model, part: Part) -> bool:
    crews = part.crews(model)
    if len(crews) != 1 or tie(model, part, crews) not in ("", "the structure"):
        return False
    crew, sources = model.crews[crews[0]], [model.sources[name] for name in part.names]
    faults = [fault for source in sources for fault in source.faults]
    for source in sources:
        ages = any(life.constant_rate is None for life in source.lifetimes)
        if source.plans or any(life.is_fixed for life in source.lifetimes):
            return False
        if ages and (source.competing or any(fault.restoration < 1 for fault in source.faults)):
            return False
    plain = all(f.crew and f.repair and f.repair.mean and not f.hidden and f.coverage == 1 for f in faults)
    rates = {fault.repair and fault.repair.constant_rate for fault in faults}
    blind = crew.order in ("fcfs", "lcfs", "random") and len(rates) == 1 and None not in rates
    alike = len({fault.priority for fault in faults}) == 1
    return plain and alike and is_on_hand(crew) and (blind or crew.order == "shared")


def exponential_twin(model: Model) -> Model:
    """Of a model with a product form: a small chain with the same long run."""

    def twin(component: Component) -> Component:
        rates = [fault.probability / component.lifetimes[fault.clock].mean for fault in component.faults]
        figures = [(f.repair.mean if f.repair else 0.0, f.failure_cost) for f in component.faults]
        repair, cost = np.average(figures, axis=0, weights=rates).tolist()
        laws = {"lifetime": Exponential(rate=sum(rates)), "repair": Exponential(mean=repair)}
        return Component(count=component.count, crew=component.faults[0].crew, failure_cost=cost, **laws)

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


@attrs.frozen
class Queue:
    """The parts of a combination, each a count of units, that share a crew of so many `persons`."""

    members: Collection[int]
    persons: int
    budget: Budget

    def solve(self, combination: Combination, snapshots: Sequence[Snapshot], frequency: bool) -> float:
        """The formula's mean, or its frequency, from the parts' laws with a person for each unit."""
        laws = [snapshots[k].law[0] for k in self.members]
        units = sum(len(law) - 1 for law in laws)
        load = sum(law[1] / law[0] if law[0] else np.inf for law in laws)
        largest = np.abs(combination.weights).sum() * np.abs(combination.ends).max()
        largest *= (
            sum(each.flows.sum() / max(each.law[0, 0], 1e-100) for each in snapshots) if frequency else 1
        )
        for most in MOST_DOWN:
            down = np.arange(1, min(most, units) + 1)
            weights = np.append(1.0, np.cumprod(down / np.minimum(down, self.persons)))
            whole = np.eye(1, len(weights))[0]
            for law in laws:
                whole = _product(whole, law)
            if not whole[0] > 1e-100:
                break
            found = (
                self._by_total(combination, snapshots, frequency, len(weights)) @ weights / (whole @ weights)
            )
            value = float(combination.constant + found)
            # Each further unit down is less likely by this ratio at least.
            ratio, last = load / min(most, self.persons), whole[-1] * weights[-1] / (whole @ weights)
            if most >= units or (ratio < 1 and last * largest / (1 - ratio) <= NEGLIGIBLE * abs(value)):
                return value
        raise TooLargeError("the queue of a shared crew grows too long")

    def _by_total(
        self, combination: Combination, snapshots: Sequence[Snapshot], frequency: bool, size: int
    ) -> Floats:
        """As the combination's own sweep, with a polynomial in the number down in place of each value."""
        values = np.zeros((2, combination.size, size))  # the means, and the frequencies
        values[0, : len(combination.ends), 0] = combination.ends
        needed_until = np.full(combination.size, -1)
        for k, layer in enumerate(combination.layers):
            needed_until[layer.children] = needed_until[layer.critical] = k
        needed_until[combination.roots] = len(combination.layers)
        for k, (part, rows, children, critical) in enumerate(combination.layers):
            (law,), (flows,) = snapshots[part]
            outcomes, counted = combination.parts[part], part in self.members
            passing = np.flatnonzero(needed_until[: rows.start] > k) if counted else np.zeros(0, int)
            work = children.size + critical.size + len(passing) * min(size, len(law))
            self.budget.spend(TOO_TANGLED, operations=8 * size * work + 20_000 * (len(law) + len(flows)))
            for outcome, chance in enumerate(law[: size if counted else None].tolist()):
                power = outcome * counted
                values[:, rows, power:] += chance * values[:, children[:, outcome], : size - power]
            for move in range(critical.shape[1]):
                # Repairs balance failures, so both take the weight of the lower of their two counts.
                power = min(outcomes.origins[move], outcomes.targets[move], size) * counted
                values[1, rows, power:] += flows[move] * values[0, critical[:, move], : size - power]
            values[:, passing] = _product(values[:, passing], law)
        found = combination.weights @ values[int(frequency), combination.roots]
        for part in set(self.members) - {layer.part for layer in combination.layers}:
            found = _product(found, snapshots[part].law[0])
        return np.asarray(found)
