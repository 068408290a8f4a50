"""Random models of units that share nothing but a calendar, which fail often enough for crude simulation."""

import attrs
import numpy as np

import desim_rel as dr
from desim_rel.modular.spelling import Spelling


def _life(rng):
    mean = float(rng.choice([15, 40, 120]))
    return [
        dr.Exponential(mean=mean),
        dr.Exponential(mean=mean),
        dr.Weibull(shape=2.5, mean=mean),
        dr.Weibull(shape=0.7, mean=mean),
        dr.Uniform(low=0.3 * mean, high=1.7 * mean),
        dr.Gamma(shape=3.3, mean=mean),
        dr.Lognormal(sigma=0.7, mean=mean),
    ][rng.integers(7)]


def _work(rng, mean):
    return [
        0,
        mean,
        mean,
        dr.Exponential(mean=mean),
        dr.Lognormal(sigma=0.9, mean=mean),
        dr.Uniform(low=0.5 * mean, high=1.5 * mean),
    ][rng.integers(6)]


def _plans(rng, life, hidden):
    def calendar():
        every, offset = float(rng.choice([12, 24, 36])), float(rng.choice([0, 0, 2, 6]))
        return {"every": every, "offset": offset, "stagger": bool(rng.random() < 0.4), "cost": 3.0}

    plans = []
    if rng.random() < 0.25:
        plans.append(
            dr.AgeReplacement(age=float(rng.choice([0.8, 1.2])) * life.mean, duration=_work(rng, 2), cost=2)
        )
    if rng.random() < 0.4:
        plans.append(dr.BlockReplacement(**calendar(), duration=_work(rng, 2)))
    for _ in range(rng.choice([1, 1, 2]) if hidden else int(rng.random() < 0.1)):
        timed = life.constant_rate and not (plans and hasattr(plans[0], "age")) and rng.random() < 0.5
        duration = [1.0, dr.Uniform(low=0.5, high=1.5)][rng.integers(2)] if timed else 0
        plans.append(dr.Inspection(**calendar(), detection=float(rng.choice([1, 0.6])), duration=duration))
    return plans


def _component(rng):
    life, hidden = _life(rng), rng.random() < 0.4
    fields = {"repair": _work(rng, 4), "failure_cost": 10, "coverage": float(rng.choice([1, 1, 0.9]))}
    if rng.random() < 0.3:
        rare = dr.Mode(name="rare", probability=0.2, repair=_work(rng, 9), hidden=hidden, coverage=0.7)
        fields["modes"] = [dr.Mode(name="usual", probability=0.8), rare]
    else:
        fields["hidden"] = hidden
    return dr.Component(
        count=int(rng.integers(1, 4)),
        lifetime=life,
        initial_age=float(rng.choice([0, 0, 0.5])) * life.mean,
        maintenance=_plans(rng, life, hidden),
        **fields,
    )


def independent_units(seed):
    rng = np.random.default_rng(seed)
    structures = [
        "down(a, b) >= 2",
        "down(a) >= 1 and down(b) >= 1",
        "2 * down(a) + 3 * down(b) >= 5 or up(a) == 0",
        "down(a) >= 1 and down(a, b) != 2",
    ]
    return dr.Model(
        components={"a": _component(rng), "b": _component(rng)},
        fails_when=structures[rng.choice(4, p=[0.3, 0.3, 0.25, 0.15])],
        reward="min(up(a), 1) * up(b) + down(a) ** 2",
        downtime_cost=float(rng.choice([0, 4])),
        outage_cost=float(rng.choice([0, 20])),
    )


def question(seed):
    """A measure and its time. Some times fall on the calendars' instants."""
    questions = [
        ("unavailability", None),
        ("failure_frequency", None),
        ("cost_rate", None),
        ("point_unavailability", 72.0),
        ("interval_unavailability", 100.0),
        ("reward", None),
        ("cost_rate", 72.0),
        ("point_unavailability", 50.3),
        ("reward", 40.0),
    ]
    return questions[seed % len(questions)]


def _renamed(model, tag):
    """A model's components, crews, stocks and shocks, and its failure, with the tag on every name."""

    def name(old):
        return old and f"{tag}{old}"

    spelling = Spelling(model, dict(enumerate(map(name, model.components))))

    def text(formula):
        return formula and spelling.text(formula).replace('"#', f'"{tag}#')

    def hits(entries):
        return entries and [attrs.evolve(entry, to=name(entry.to)) for entry in entries]

    components = {
        name(old): attrs.evolve(
            each,
            crew=name(each.crew),
            stock=name(each.stock),
            needs=text(model.formulas.needs[k]),
            repair_needs=text(model.formulas.repair_needs[k]),
            propagates=hits(each.propagates),
            modes=[attrs.evolve(m, crew=name(m.crew), propagates=hits(m.propagates)) for m in each.modes],
            maintenance=[attrs.evolve(plan, crew=name(plan.crew)) for plan in each.maintenance],
        )
        for k, (old, each) in enumerate(model.components.items())
    }
    failure = text(model.formulas.failure)
    return {
        "components": components,
        "define": {name(old): each.replace('"#', f'"{tag}#') for old, each in spelling.define.items()},
        "crews": {name(old): crew for old, crew in model.crews.items()},
        "stocks": {name(old): stock for old, stock in model.stocks.items()},
        "shocks": {name(old): attrs.evolve(each, hits=hits(each.hits)) for old, each in model.shocks.items()},
    }, failure


def side_by_side(models, structure, **fields):
    """One model of these, which share nothing. `structure` has a {} for the failure of each."""
    pieces, failures = zip(*(_renamed(model, f"p{k}_") for k, model in enumerate(models)), strict=True)
    merged = {key: {name: item for piece in pieces for name, item in piece[key].items()} for key in pieces[0]}
    return dr.Model(**merged, fails_when=structure.format(*failures), **fields)


def shared_crew(seed):
    """Ageing units whose one crew has a product form."""
    rng = np.random.default_rng(seed)
    order = str(rng.choice(["fcfs", "lcfs", "random", "shared"]))
    components = {
        name: dr.Component(
            count=int(rng.integers(1, 5)),
            lifetime=_life(rng),
            repair=(_work(rng, 3) or 2) if order == "shared" else dr.Exponential(mean=3),
            crew="team",
            failure_cost=5,
        )
        for name in "abc"
    }
    crew = dr.Crew(size=int(rng.integers(1, 3)), order=order, hourly_cost=1, call_out_cost=2)
    structure = str(rng.choice(["down(a, b) >= 2", "down(a) >= 1 and down(b, c) != 1", "down(a, b, c) >= 3"]))
    return dr.Model(components=components, crews={"team": crew}, fails_when=structure, outage_cost=7)
