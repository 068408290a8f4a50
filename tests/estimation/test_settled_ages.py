"""Long runs of units whose ages hardly mix, so that the ages which a path starts from decide the value."""

import attrs
import numpy as np
import pytest
from engines import ENGINES
from plants import assert_near, group
from scipy import stats

import desim_rel as dr
from desim_rel.analysis.outages import outages
from desim_rel.estimation.settled_ages import ages_are_independent, settled_ages

LIFE, AGE = dr.Weibull(shape=3, scale=20_000), 10_000
RENEWED = {"maintenance": [dr.AgeReplacement(age=AGE)]}


def test_under_minimal_repair_all_ages_are_equally_likely():
    unit = group(life=dr.Weibull(shape=3, scale=5000), restoration=0, **RENEWED).components["unit"]
    ages = settled_ages(unit, 0)
    assert ages == pytest.approx(np.linspace(0, AGE, len(ages)), abs=1e-3 * AGE)


@pytest.mark.slow
def test_minimal_repairs_between_age_replacements_match_the_product_form():
    model = group(4, 3, LIFE, 20, restoration=0, **RENEWED)
    downtime = 20 * LIFE.cumulative_hazard(AGE)
    result = dr.estimate(model, "unavailability", method="guided", rel_error=0.02)
    assert_near(result, stats.binom.sf(2, 4, downtime / (AGE + downtime)), 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_competing_modes_age_together_between_age_replacements(engine):
    """Each mode is repaired minimally, so both clocks always show the time since the last replacement."""
    modes = [dr.Mode(name=name, lifetime=LIFE, restoration=0) for name in ("wear", "fatigue")]
    unit = dr.Component(count=2, modes=modes, repair=20, **RENEWED)
    model = dr.Model(components={"unit": unit}, fails_when="down(unit) >= 1")
    downtime, precision = 2 * 20 * LIFE.cumulative_hazard(AGE), 0.02 if engine == "compiled" else 0.1
    result = dr.estimate(model, "unavailability", method="guided", engine=engine, rel_error=precision)
    assert_near(result, 1 - (AGE / (AGE + downtime)) ** 2, precision)


@pytest.mark.parametrize(
    "fields",
    [
        {"crew": dr.Crew(start_at=2)},
        {"crew": dr.Crew(), "repair": 3000},
        {"active": 2},
        {"propagates": [dr.Propagation(to="unit", probability=0.1)]},
        {"maintenance": [dr.BlockReplacement(every=AGE)]},
    ],
    ids=["deferred repair", "a long queue", "spares", "victims", "block replacement"],
)
def test_what_draws_units_into_step_or_out_of_it_rules_out_fresh_ages(fields):
    model = group(life=LIFE, **fields)
    assert not ages_are_independent(model, outages(model))
    plain = attrs.evolve(model, components=group(life=LIFE, **RENEWED).components, crews={})
    assert ages_are_independent(plain, outages(plain))
