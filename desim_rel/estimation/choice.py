"""From a method's name to the method, and the choice that `auto` makes."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import attrs

from desim_rel import markov
from desim_rel.errors import OptionError, unknown
from desim_rel.estimation import mttf
from desim_rel.estimation.design import Design
from desim_rel.estimation.engines import choose_engine
from desim_rel.estimation.goals import Goal, goal_of
from desim_rel.estimation.methods import (
    ONE_TIME_EACH,
    Crude,
    ExponentialTransformation,
    Guided,
    OwnScheduler,
    Uniformization,
)
from desim_rel.estimation.model_warnings import planned_overlaps
from desim_rel.model.support import Consumer, first_unsupported
from desim_rel.sampling.experiment import Answer, Experiment, Method, Request

# Crude simulation is chosen if it would reach ±1% in so many events: about a second, compiled.
CRUDE_EVENTS = 6e6
LEAST_HITS = 20
OVERLAP_SHARE = 0.3


@attrs.frozen
class Auto:
    name: ClassVar[str] = "auto"

    def prepare(self, request: Request) -> Experiment | Answer:
        if request.engine == "auto" and (answer := markov.solve_if_small(request)):
            return attrs.evolve(
                answer,
                notes=("The exact solver was picked: the model is a small Markov chain.", *answer.notes),
            )
        design = Design(request, choose_engine(request))
        method, reason = self._pick(design)
        experiment = method.prepare_with(design)
        notes = (f"The method {method.name} was picked: {reason}.",) * (experiment.method == method.name)
        return attrs.evolve(experiment, notes=(*notes, *experiment.notes))

    def _pick(self, design: Design) -> tuple[Crude | Guided | ExponentialTransformation, str]:
        measure = design.request.measure
        if measure.name == "mttf":
            goal = mttf.FIRST_FAILURES if design.regenerates(mttf.FIRST_FAILURES) else mttf.LIFETIMES
        else:
            times = measure.times[:1] if measure.name in ONE_TIME_EACH else measure.times
            goal = goal_of(design.overview, attrs.evolve(measure, times=times))
        if not goal.has_rare_part:
            return Crude(), "nothing in this measure is rare"
        tally = design.crude_pilot(goal)[1]
        spread = tally.spread
        hits = int(spread.hits.min())
        seen = f"the event's count in a short crude run was {hits:,}"
        if _may_hide_a_rare_part(design, goal):
            seen = "rare states may weigh far more here than the common ones"
        elif hits >= min(LEAST_HITS, max(1, tally.samples)):
            variance = (
                float((spread.squares / spread.total**2).max()) if math.isfinite(spread.total.sum()) else 0.0
            )
            if variance * (tally.events + tally.samples) * 196**2 <= CRUDE_EVENTS or not goal.needs_hits:
                return Crude(), seen
        if not goal.times and measure.name != "mttf" and planned_overlaps(design.overview)[1] > OVERLAP_SHARE:
            return (
                Crude(),
                "much of the downtime comes from age replacements that overlap, which no method can force",
            )
        if use := first_unsupported(design.model, Consumer.GUIDE):
            return Crude(), f"{seen}, and guided cannot steer a model that sets {use}"
        if design.model.policies:
            from desim_rel.processes import can_branch

            if not can_branch(design.model):
                method = ExponentialTransformation() if goal.times and measure.name != "mttf" else Crude()
                return method, f"{seen}, and the model's own policy cannot be branched as guided needs"
        return Guided(), seen


def _may_hide_a_rare_part(design: Design, goal: Goal) -> bool:
    """Whether frequent hits would leave open that most of the value comes from something rare."""
    model, known = design.model, design.overview.outages()
    horizon = min((*goal.times[-1:], 1e100))
    if goal.options.get("per_reward") and model.formulas.reward:
        finder, found = design.overview.cuts(known, horizon, reward=True)
        if any(finder.chance(cut) < 1e-3 for cut in found.cuts):
            return True
    durations = [min(outage.duration, horizon) for outage in known if outage.duration]
    durations += [min(stock.lead_time.mean, horizon) for stock in model.stocks.values()]
    spread = max(durations) / min(filter(None, durations)) if any(durations) else 1.0
    return goal.scores_downtime and goal.needs_hits and spread > 1000


def method_names() -> dict[str, type]:
    general = (Auto, Crude, Uniformization, ExponentialTransformation, Guided)
    return {**{method.name: method for method in general}, **markov.METHODS}


def as_method(given: Any) -> Method:
    """Take a name, a method object or its class, or a maker of schedulers."""
    if isinstance(given, str):
        names = method_names()
        if (kind := names.get(given.lower().replace("_", "-"))) is None:
            raise OptionError(unknown("method", given, names))
        given = kind
    if isinstance(given, type) and hasattr(given, "prepare"):
        given = given()
    if isinstance(given, Method):
        return given
    if callable(given):
        return OwnScheduler(given)
    raise OptionError(f"method must be a name, a method object or a scheduler's class, not {given!r}")
