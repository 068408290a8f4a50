"""Modes, defects, speeds, failures at the start and discounting, against formulas and the other methods."""

import math

import attrs
import numpy as np
import pytest
from modular_checks import assert_holds, assert_like_crude, modular
from modular_models import side_by_side
from modular_plants import plant
from scipy import integrate, stats

import desim_rel as dr
from desim_rel.modular.submodels import Part

WEAR = dr.Weibull(shape=2, mean=1000)


def lone(fails_when="up(u) == 0", model=None, **fields):
    return dr.Model(components={"u": dr.Component(**fields)}, fails_when=fails_when, **(model or {}))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 10, 11, 13, 15, 17, 18, 19, 28, 31, 33, 34, 37])
def test_random_plants_agree_with_crude_simulation(seed):
    assert_like_crude(*plant(seed))


def test_the_counts_of_competing_modes_are_multinomial():
    modes = [
        dr.Mode(name="dead", lifetime=WEAR, repair=5),
        dr.Mode(name="slow", lifetime=dr.Gamma(shape=3, mean=200), repair=8),
    ]
    model = lone("down(u.dead) >= 1 and down(u) >= 2", count=6, modes=modes)
    up, dead, slow = np.array([1, 5 / 1000, 8 / 200]) / 1.045
    assert_holds(modular(model), 1 - (1 - dead) ** 6 - 6 * dead * up**5)
    leaving = sum(
        stats.multinomial.pmf([1, k, 5 - k], 6, [dead, slow, up]) * (1 / 5 + (k == 1) / 8)
        for k in range(1, 6)
    )
    assert_holds(modular(model, "failure_frequency"), leaving + 15 * dead**2 * up**4 * 2 / 5)


def test_a_partial_test_finds_only_the_modes_that_it_reveals():
    modes = [dr.Mode(name="stuck", probability=0.6), dr.Mode(name="leak", probability=0.4)]
    tests = [dr.Inspection(every=100, reveals=["stuck"]), dr.Inspection(every=2000)]
    fields = {
        "lifetime": dr.Exponential(rate=1e-11),
        "repair": 0,
        "hidden": True,
        "modes": modes,
        "maintenance": tests,
    }
    assert_holds(modular(lone(**fields)), 1e-11 * (0.6 * 50 + 0.4 * 1000))
    assert_holds(modular(lone("down(u.stuck) == 1", **fields)), 1e-11 * 0.6 * 50)
    assert_holds(modular(lone(**fields | {"maintenance": tests[:1]}, fails_when="down(u.leak) == 1")), 1)


@pytest.mark.parametrize(
    ("measure", "time"),
    [("unavailability", None), ("unreliability", 5), ("point_unavailability", 5), ("failures", 5)],
)
def test_units_without_a_lifetime_are_the_fixed_chances_of_a_fault_tree(measure, time):
    parts = {"a": dr.Component(count=3, initially_down=1e-4), "b": dr.Component(initially_down=1e-9)}
    model = dr.Model(components=parts, fails_when="down(a) >= 2 or down(b) == 1")
    assert_holds(modular(model, measure, time=time), 1e-9 + (1 - 1e-9) * stats.binom.sf(1, 3, 1e-4))


@pytest.mark.parametrize(
    ("measure", "time"),
    [("point_unavailability", 3), ("failures", 9), ("present_cost", 9), ("present_cost", None)],
)
@pytest.mark.parametrize(
    "repair", [dr.Exponential(mean=2), dr.Erlang(stages=2, mean=2)], ids=["closed", "grid"]
)
def test_failures_from_the_start_agree_with_the_exact_solver(measure, time, repair):
    modes = [dr.Mode(name="x", probability=0.7), dr.Mode(name="y", probability=0.3, failure_cost=9)]
    model = lone(
        "down(u.y) >= 1 or down(u) == 2",
        {"discount_rate": 0.2, "downtime_cost": 3, "outage_cost": 5},
        count=2,
        lifetime=dr.Exponential(mean=12),
        repair=repair,
        modes=modes,
        initially_down=0.3,
        coverage=0.9,
        failure_cost=1,
    )
    exact = dr.estimate(model, measure, time=time, method="exact")
    assert_holds(modular(model, measure, time=time), exact.value)


@pytest.mark.parametrize("detection", [1, 0.7])
def test_a_defect_becomes_a_failure_only_if_every_inspection_in_its_interval_misses_it(detection):
    test = dr.Inspection(every=100, detection=detection, renewal_cost=1e9)
    model = lone(
        lifetime=dr.Exponential(mean=1e10),
        pf_interval=60 + 100 * (detection < 1),
        repair=0,
        maintenance=[test],
    )
    missed = 0.4 if detection == 1 else 0.4 * 0.3 + 0.6 * 0.09
    assert_holds(modular(model, "failure_frequency"), missed / 1e10)
    assert_holds(modular(model, "cost_rate"), (1 - missed) / 10)


def test_a_defect_that_nobody_looks_for_lengthens_the_life():
    fields = {
        "lifetime": dr.Exponential(mean=50),
        "pf_interval": dr.Exponential(mean=50),
        "ageing_speed": "2",
    }
    assert_holds(modular(lone(**fields, repair=3)), 3 / 53)
    assert_holds(modular(lone(**fields), "unreliability", time=10), stats.gamma.cdf(10, 2, scale=25))


@pytest.mark.parametrize(
    "life",
    [
        WEAR,
        dr.Normal(mean=900, sd=500),
        dr.Gompertz(rate=1e-4, growth=2e-3),
        dr.Loglogistic(shape=3, scale=900),
        dr.Hyperexponential(probabilities=[0.5, 0.5], rates=[1e-3, 1e-2]),
        dr.Mixture(
            laws=[dr.Lognormal(median=900, sigma=1), dr.Triangular(low=0, mode=5, high=900)],
            probabilities=[0.4, 0.6],
        ),
    ],
    ids=lambda law: type(law).__name__,
)
def test_a_constant_speed_rescales_the_life(life):
    result = modular(lone(lifetime=life, ageing_speed="2.5", initial_age=100), "unreliability", time=40)
    assert_holds(result, 1 - life.survival(200.0) / life.survival(100.0))


def test_a_speed_that_depends_on_the_number_down_keeps_the_product_form():
    model = lone(
        "down(u) >= 3",
        {"crews": {"team": dr.Crew()}},
        count=4,
        lifetime=WEAR,
        repair=dr.Exponential(mean=10),
        crew="team",
        ageing_speed="(4 / up(u)) ** 2",
    )
    weights = np.cumprod([1, *(16 / up / 100 for up in (4, 3, 2, 1))])
    assert_holds(modular(model), weights[3:].sum() / weights.sum())
    assert_holds(modular(model, "failure_frequency"), weights[3] / weights.sum() / 10)


@pytest.mark.parametrize("age", [15, 20.9, 60])
def test_discounted_age_replacement_follows_the_renewal_equation(age):
    life = dr.Gompertz(rate=3e-4, growth=0.076)
    plans = [dr.AgeReplacement(age=age, cost=10, duration=0.5)]
    model = lone(model={"discount_rate": 0.04}, lifetime=life, repair=2, failure_cost=900, maintenance=plans)
    failing = integrate.quad(lambda t: math.exp(-0.04 * t) * life.hazard(t) * life.survival(t), 0, age)[0]
    lasting = math.exp(-0.04 * (age + 0.5)) * life.survival(float(age))
    exact = (900 * failing + 10 * lasting) / (1 - failing * math.exp(-0.08) - lasting)
    assert modular(model, "present_cost").value == pytest.approx(exact, rel=1e-9)
    assert_holds(modular(model, "present_cost", time=501), exact)


def test_parts_that_differ_in_a_speed_a_mode_or_a_crew_are_not_taken_for_one():
    modes = [
        dr.Mode(name="x", probability=0.5),
        dr.Mode(name="y", probability=0.5, repair=dr.Exponential(mean=9)),
    ]
    unit = dr.Component(
        count=2, lifetime=dr.Exponential(mean=20), repair=dr.Exponential(mean=2), modes=modes, crew="c"
    )
    variants = [
        ({}, None),
        ({"ageing_speed": "1 + down(u.x)"}, None),
        ({"ageing_speed": "1 + down(u.y)"}, None),
        ({"propagates": [dr.Propagation(to="u", mode="x")]}, None),
        ({"propagates": [dr.Propagation(to="u", mode="y")]}, None),
        ({}, "down(u) != 1"),
    ]
    subsystems = {
        f"s{k}": dr.Subsystem(
            components={"u": attrs.evolve(unit, **changes)},
            crews={"c": dr.Crew(size=2, available_when=available)},
            fails_when="down(u.y) >= 1",
        )
        for k, (changes, available) in enumerate(variants)
    }
    each = [
        dr.estimate(
            dr.Model(subsystems={"s": own}, fails_when="down(s) == 1"), "unavailability", method="exact"
        ).value
        for own in subsystems.values()
    ]
    assert_holds(
        modular(dr.Model(subsystems=subsystems, works_when=f"parallel({', '.join(subsystems)})")),
        math.prod(each),
    )


def test_a_part_keeps_the_sharing_of_a_deep_condition():
    gates = {f"g{k}": f"(g{k - 1} and down(u) >= 1) or (g{k - 1} and up(u) >= 0)" for k in range(1, 80)}
    laws = {"count": 2, "lifetime": dr.Exponential(mean=100), "repair": dr.Exponential(mean=1)}
    model = lone("g79", {"define": {"g0": "down(u) == 2", **gates}}, **laws)
    assert Part(("u",), (0,)).model(model, model.formulas.failure).formulas.failure == model.formulas.failure
    one = dr.estimate(lone(**laws), time=50, method="exact").value
    assert_holds(modular(side_by_side([model] * 2, "{} or {}"), "unreliability", time=50), 2 * one - one**2)


def test_a_unit_in_series_is_simulated_up_to_its_first_failure():
    modes = [dr.Mode(name="x", lifetime=WEAR), dr.Mode(name="y", lifetime=WEAR, failure_cost=1)]
    result = modular(lone(modes=modes, repair=1), "unreliability", time=300, rel_error=0.02)
    assert abs(result.value - 1 + WEAR.survival(300.0) ** 2) < 4 * result.std_error < 0.05 * result.value


def test_a_fault_tree_of_fixed_chances_need_not_be_monotone():
    parts = {"a": dr.Component(initially_down=0.1), "b": dr.Component(initially_down=0.3)}
    model = dr.Model(components=parts, fails_when="down(a) != down(b)")
    assert_holds(modular(model, "unreliability", time=1), 0.1 * 0.7 + 0.9 * 0.3)


def test_a_system_that_starts_failed_counts_its_failures_as_the_engines_do():
    fields = {"lifetime": dr.Exponential(mean=9), "repair": dr.Exponential(mean=2)}
    profiles = {"load": dr.Profile(step=2, values=[2, 0, 1])}
    assert_like_crude(lone("up(u) < load", {"profiles": profiles}, **fields), "failures", 7.0)
