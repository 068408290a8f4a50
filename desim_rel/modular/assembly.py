"""Takes a model apart for one measure, and chooses how each part's law is found."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import attrs

from desim_rel.analysis.budget import QUICK_STEPS, Budget, TooLargeError
from desim_rel.analysis.coherence import is_coherent
from desim_rel.errors import UnsupportedError
from desim_rel.markov.rules.support import require_markov
from desim_rel.model import Component, Inspection, Model
from desim_rel.model.formula import Formula, alternatives, components_of, evaluate
from desim_rel.modular import units
from desim_rel.modular.part_laws import NotModularError, PartLaw
from desim_rel.modular.parts import Modules, ample_crews, at_least, flag, joined, parts_of, tie
from desim_rel.modular.product_form import Queue, exponential_twin, has_product_form
from desim_rel.modular.sampled import Need, SampledLaw
from desim_rel.modular.submodels import NEVER, Part
from desim_rel.sampling.measure import Measure

UNTIL_FAILURE = ("unreliability", "mttf")
MOST_TWIN_STATES = 100
MOST_LEVELS = 8  # of a simulated count, each of which takes a simulation


class Member(NamedTuple):
    part: Part
    law: PartLaw


class Assembly:
    """`members` are the parts that matter, and `formula` and `edges` are the structure over them.

    Equal parts share one law. Raises NotModularError, or TooLargeError when the budget ends.
    """

    def __init__(self, model: Model, measure: Measure, budget: Budget):
        self.model, self.measure, self.budget = model, measure, budget
        name, formulas = measure.name, model.formulas
        self.long_run, self.with_costs = not measure.times and name != "mttf", name == "cost_rate"
        self.with_moves = name in ("failure_frequency", "mtbf") or (self.with_costs and model.outage_cost > 0)
        self.formula, self.edges = (name == "reward" and formulas.reward) or formulas.failure, formulas.edges
        self.counts_coverage = name != "reward"
        if self.with_costs and not (model.downtime_cost or model.outage_cost):
            self.formula, self.counts_coverage = NEVER, False
        self.members: list[Member] = []
        self.queue: Queue | None = None
        self._ample = ample_crews(model, self.with_costs)
        self._read = components_of(self.formula, self.edges)
        self._known: dict[Hashable, PartLaw | str] = {}
        self._unsolved: dict[Part, str] = {}  # with the reason
        parts = parts_of(model, self._ample)
        self._is_whole = len(parts) == 1
        if name in UNTIL_FAILURE:
            self._add_until_failure(parts)
        else:
            for part in filter(self._matters, parts):
                self._add(part)
        self._check_time_keepers()
        if self._unsolved:
            self._simulate_the_rest()

    def _sources(self, part: Part) -> list[Component]:
        return [self.model.sources[name] for name in part.names]

    def _may_be_uncovered(self, part: Part) -> bool:
        faults = (fault for source in self._sources(part) for fault in source.faults)
        return self.counts_coverage and any(fault.coverage < 1 for fault in faults)

    def _matters(self, part: Part) -> bool:
        if self.with_costs and not part.indices:
            raise NotModularError(f"the shock {part} hits nothing")
        return self.with_costs or not self._read.isdisjoint(part.indices) or self._may_be_uncovered(part)

    def _enter(self, part: Part, key: Hashable, find: Callable[[], PartLaw | str]) -> None:
        if key not in self._known:
            self._known[key] = find()
        if isinstance(law := self._known[key], str):
            self._unsolved[part] = law
        else:
            self.members.append(Member(part, law))

    def _add_units(self, part: Part, component: Component) -> None:
        asked = (self.long_run, self.counts_coverage, self.budget)
        self._enter(part, component, lambda: units.unit_law(component, *asked))

    def _add(self, part: Part) -> None:
        model = self.model
        if not (shared := tie(model, part, self._ample)):
            self._add_units(part, model.components[part.names[0]])
            return
        balanced = self.long_run and has_product_form(model, part)
        large = sum(math.log(source.count + 1) for source in self._sources(part)) > math.log(MOST_TWIN_STATES)
        if balanced and (large or self._is_whole) and not (self.queue or self.with_costs):
            places = range(len(self.members), len(self.members) + len(part.names))
            self.queue = Queue(places, model.crews[part.crews(model)[0]].size, self.budget)
            for name, index in zip(part.names, part.indices, strict=True):
                self._add_units(Part((name,), (index,)), model.components[name])
            return
        if self._is_whole and not balanced:
            raise NotModularError(f"the model is all one part, tied together by {shared}")
        read = tuple(index in self._read for index in part.indices)

        def chain() -> PartLaw:
            from desim_rel.modular.chains import ChainLaw

            own = exponential_twin(part.model(model)) if balanced else part.model(model)
            names = {name for name, is_read in zip(own.components, read, strict=True) if is_read}
            return ChainLaw(own, names, self.long_run, self.counts_coverage, self.budget)

        self._enter(part, (part.key(model), read), lambda: self._if_chain(part, chain, balanced))

    def _if_chain(self, part: Part, solve: Callable[[], PartLaw], known: bool = False) -> PartLaw | str:
        reason = f"is tied together by {tie(self.model, part, self._ample) or 'the structure'}"
        try:
            if not known:
                require_markov(part.model(self.model), "modular", with_phases=True)
            return solve()
        except TooLargeError:
            self.budget.spend("too many of the parts are large Markov chains", steps=QUICK_STEPS)
        except UnsupportedError:
            pass
        return reason

    def _add_until_failure(self, parts: list[Part]) -> None:
        """Where no unit comes back and the structure is monotone, to have failed is to be down.

        The other parts must stand in series, and each then says whether it has failed yet.
        """
        model, terms = self.model, list(alternatives(self.formula))
        reads = [components_of(term, self.edges) for term in terms]
        groups, coherent = parts_of(model, self._ample, reads), is_coherent(model)
        place = {index: k for k, group in enumerate(groups) for index in group.indices}
        own_terms, own_parts = [list[Formula]() for _ in groups], [list[Part]() for _ in groups]
        kept = [term for term, read in zip(terms, reads, strict=True) if not read]
        for term, read in zip(terms, reads, strict=True):
            if read:
                own_terms[place[min(read)]].append(term)
        for part in filter(self._matters, parts):
            own_parts[place[part.indices[0]]].append(part)
        for group, conditions, inside in zip(groups, own_terms, own_parts, strict=True):
            failure = joined("or", conditions)
            lasting = [self._lasting(part, failure) if coherent else None for part in inside]
            if None not in lasting:
                kept += conditions
                for part, components in zip(inside, lasting, strict=True):
                    self._add_units(part, components[0]) if components else self._add(part)
            elif len(groups) == 1:
                raise NotModularError(
                    f"{self.measure.name} combines only over parts in series, or where nothing is repaired "
                    "and the structure is monotone"
                )
            else:
                kept.append(flag(group))
                key = ("first", group.key(model, failure))
                self._enter(group, key, lambda: self._first_failure(group, failure))  # noqa: B023
        self.formula = joined("or", kept)

    def _lasting(self, part: Part, failure: Formula) -> list[Component] | None:
        """None if the part's units come back in a way that matters. Else its lone component, unrepaired."""
        sources = [self.model.components[name] for name in part.names[: len(part.indices)]]
        if any(plan.takes_time for source in sources for plan in source.plans):
            return None
        lost = all(units.is_final(source, fault) for source in sources for fault in source.faults)
        if tie(self.model, part, self._ample):
            return [] if lost else None
        (source,), down = sources, [0] * len(self.model.components)
        down[part.indices[0]] = 1
        if not lost and not evaluate(failure, down, self.edges):
            return None
        modes = [attrs.evolve(mode, repair=None) for mode in source.modes]
        plans = [plan for plan in source.maintenance if not isinstance(plan, Inspection)]
        return [attrs.evolve(source, repair=None, modes=modes, maintenance=plans)]

    def _first_failure(self, group: Part, failure: Formula) -> PartLaw:
        own = group.model(self.model, failure)

        def chain() -> PartLaw:
            from desim_rel.modular.chains import FirstFailureLaw

            return FirstFailureLaw(own, self.budget)

        law = self._if_chain(group, chain)
        return SampledLaw([Need(str(group), own, self.measure)]) if isinstance(law, str) else law

    def _keeps_time(self, part: Part) -> bool:
        shifts = any(self.model.crews[name].shifts for name in part.crews(self.model))
        return shifts or any(map(units.keeps_time, self._sources(part)))

    def _check_time_keepers(self) -> None:
        """A long-run average of a part that keeps time serves only if nothing else keeps time with it."""
        if not self.long_run:
            return
        averaged = [part for part, law in self.members if not law.period] + list(self._unsolved)
        averaged = [part for part in averaged if self._shows(part) and self._keeps_time(part)]
        copies = [
            1 if tie(self.model, part, self._ample) else self._sources(part)[0].count for part in averaged
        ]
        if averaged and sum(copies) + any(law.period and self._shows(part) for part, law in self.members) > 1:
            part = averaged[0]
            reason = self._unsolved.get(part, "has only fixed durations")
            raise NotModularError(
                f"{part} {reason}, so only its time average is known, and that does not combine with other "
                "units that keep time too"
            )

    def _shows(self, part: Part) -> bool:
        return not self._read.isdisjoint(part.indices) or self._may_be_uncovered(part)

    def _simulate_the_rest(self) -> None:
        """Each simulated part must show the structure one condition, or one small count."""
        part, reason = next(iter(self._unsolved.items()))
        if self.measure.name == "mttf" or (self.measure.times and self.measure.name not in _AT_A_TIME):
            raise NotModularError(f"{part} {reason}, and {self.measure.name} needs its law at every time")
        tied = [part for part in self._unsolved if tie(self.model, part, self._ample)]
        trial = Modules(tied, self.edges)
        for formula in (self.formula, *(works for _, _, works in self.edges)):
            trial.replace(formula)
        views = {part: [*filter(None, seen)] for part, seen in trial.views.items()}
        single = [part for part, seen in trial.views.items() if len(seen) == len(views[part]) <= 1]
        modules = Modules(single, self.edges)
        self.formula = modules.replace(self.formula)
        self.edges = tuple((first, second, modules.replace(works)) for first, second, works in self.edges)
        in_series, flagged = set(alternatives(self.formula)), set(single)
        for part in list(self._unsolved):
            if part in flagged:
                failure = views[part][0] if views[part] else NEVER
                if self._may_be_uncovered(part) and views[part] and flag(part) not in in_series:
                    raise NotModularError(f"{part} must be simulated, and its failures may be uncovered")
                if self._may_be_uncovered(part) and not views[part]:
                    self.formula = joined("or", [self.formula, flag(part)])
                law = self._sampled(part, [failure] * self._shows(part), keeps_coverage=self.counts_coverage)
            else:
                part, law = self._sampled_count(part, part in views)
            self.members.append(Member(part, law))

    def _sampled_count(self, part: Part, tied: bool) -> tuple[Part, PartLaw]:
        """With the part as the law's outcomes number it."""
        read = [k for k, index in enumerate(part.indices) if index in self._read] or [0]
        name, index = part.names[read[0]], part.indices[read[0]]
        component = self.model.components[name]
        coverages = {fault.coverage for fault in component.faults} | {
            1.0 for p in component.plans if p.takes_time
        }
        if self._may_be_uncovered(part) and (tied or len(coverages) > 1):
            raise NotModularError(f"{part} must be simulated, and its failures may be uncovered")
        if not tied:
            lost = 1 - min(coverages) if self.counts_coverage else 0.0
            return part, self._sampled(part, [at_least(1, index)] * self._shows(part), component.count, lost)
        if len(read) > 1 or component.count > (1 if self.with_moves else MOST_LEVELS):
            raise NotModularError(
                f"{part} {self._unsolved[part]}, so it must be simulated, and the structure asks more of it "
                "than one condition or one small count"
            )
        law = self._sampled(part, [at_least(k + 1, index) for k in range(component.count)])
        return Part((name,), (index,)), law

    def _sampled(
        self,
        part: Part,
        levels: list[Formula],
        copies: int = 1,
        lost: float = 0.0,
        keeps_coverage: bool = False,
    ) -> PartLaw:
        """`copies` like units are simulated as one."""
        key = (
            "sampled",
            copies,
            lost,
            keeps_coverage,
            *(part.key(self.model, each) for each in levels or [NEVER]),
        )
        if isinstance(law := self._known.get(key), PartLaw):
            return law

        def need(failure: Formula, name: str) -> Need:
            own = part.model(self.model, failure, **({} if keeps_coverage else {"coverage": 1.0}))
            if copies > 1:
                if any(getattr(plan, "stagger", False) for plan in own.components[part.names[0]].plans):
                    raise NotModularError(f"{part} {self._unsolved[part]}, and its units take turns")
                one = attrs.evolve(own.components[part.names[0]], count=1, active=None)
                own = attrs.evolve(own, components={part.names[0]: one})
            return Need(str(part), own, Measure(name, self.measure.times))

        law = self._known[key] = SampledLaw(
            [need(each, "unavailability" if self.long_run else "point_unavailability") for each in levels],
            need(levels[0], "failure_frequency") if self.with_moves and levels else None,
            need(NEVER, "cost_rate") if self.with_costs else None,
            copies,
            lost,
        )
        return law


_AT_A_TIME = ("unreliability", "point_unavailability")
