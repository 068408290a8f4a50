"""The studies on subsystems, modes, speeds and profiles, and with the measures that follow from others."""

import math

import attrs
import pytest
from plants import group
from scipy import integrate, optimize, stats
from study_models import assert_near

import desim_rel as dr
from desim_rel.sampling.measure import Measure
from desim_rel.studies import reweightability
from desim_rel.studies.compare import compare
from desim_rel.studies.families import Family
from desim_rel.studies.whole_numbers import is_whole

BREAKER = """
time_unit: year
discount_rate: 0.04
parameters: {age: 30}
components:
  breaker:
    lifetime: Gompertz(rate=0.0002961942565, growth=0.07579546)
    repair: 0
    failure_cost: 900
    maintenance: [{policy: age, age: age, cost: 10}]
fails_when: up(breaker) == 0
"""


def unit(life, fix=None, **keys):
    return dr.Component(lifetime=dr.Exponential(mean=life), repair=fix and dr.Exponential(mean=fix), **keys)


def blocks(scale=1e7, copies=30_000_000):
    disk = dr.Component(count=2, lifetime=dr.Weibull(shape=2, scale=scale))
    block = dr.Subsystem(count=copies, components={"disk": disk}, works_when="up(disk) >= 1")
    return dr.Model(subsystems={"block": block}, fails_when="down(block) >= 1")


def blocks_unreliability(time, scale=1e7, copies=30_000_000):
    return -math.expm1(copies * math.log1p(-(math.expm1(-((time / scale) ** 2)) ** 2)))


def load_sharing(life=1e4, stress=3):
    """The survivor of a pair ages `stress` times as fast."""
    speed = "1 + (stress - 1) * down(unit)"
    return group(
        2, 2, dr.Exponential(mean=life), ageing_speed=speed, model={"parameters": {"stress": stress}}
    )


def load_sharing_unavailability(life=1e4, stress=3):
    return (both := stress / life**2) / (1 + 2 / life + both)


def test_optimize_finds_the_discounted_age_of_a_circuit_breaker(tmp_path):
    def present_cost(age):
        def worth(t):
            return math.exp(-0.04 * t - 0.0002961942565 / 0.07579546 * math.expm1(0.07579546 * t))

        failing = integrate.quad(lambda t: 0.0002961942565 * math.exp(0.07579546 * t) * worth(t), 0, age)[0]
        return (900 * failing + 10 * worth(age)) / (1 - failing - worth(age))

    known = optimize.minimize_scalar(present_cost, bounds=(5, 60))
    (tmp_path / "breaker.yaml").write_text(BREAKER)
    best = dr.optimize(dr.load(tmp_path / "breaker.yaml"), "present_cost", over={"age": (5, 60)})
    assert round(best.parameters["age"], 1) == round(known.x, 1) == 20.9
    assert best.value == pytest.approx(known.fun, rel=1e-4)


def test_optimize_keeps_a_limit_on_an_availability_and_maximises_one():
    def pair(fix):
        return group(2, 2, repair=dr.Exponential(mean=fix), model={"reward": repr(fix)})

    slowest = dr.optimize(pair, "reward", over={"fix": (0.05, 0.5)}, limits={"availability": 1 - 1e-8})
    assert slowest.parameters["fix"] == pytest.approx(0.1, rel=0.01)
    assert slowest.limited[0].measure == "availability"
    assert dr.optimize(pair, "availability", over={"fix": range(1, 3)}).parameters["fix"] == 1


def test_millions_of_copies_go_through_the_studies():
    study = dr.what_if(blocks, time=1e4, sweep={"scale": [1e7, 2e7]})
    assert [each.value for each in study] == pytest.approx(
        [blocks_unreliability(1e4, s) for s in (1e7, 2e7)], rel=1e-5
    )
    found = dr.sensitivity(blocks, time=1e4)
    assert (found["scale"].elasticity, found["copies"].elasticity) == pytest.approx((-4, 1), rel=1e-3)
    with pytest.raises(dr.UnsupportedError, match="too many copies"):
        dr.causes(blocks(), time=1e4)
    assert [result.method for result in compare(blocks(), "unreliability", 0.1, time=1e4).results] == [
        "modular"
    ]


def test_written_out_copies_share_paths():
    models = [blocks(scale, 3) for scale in (1e5, 1.1e5)]
    study = dr.what_if(models, time=1e4, method="guided", rel_error=0.03)
    assert "2 models were reweighted" in study.notes[0]
    for result, scale in zip(study, (1e5, 1.1e5), strict=True):
        assert_near(result, blocks_unreliability(1e4, scale, 3), 0.02)


def test_paths_are_shared_under_one_ageing_speed_and_not_across_two():
    sweep = {"stress": [3, 6], "life": [1e4, 1.1e4]}
    study = dr.what_if(load_sharing, "availability", sweep=sweep, method="guided", samples=40_000)
    assert len(study.notes) == 2
    assert all("2 models were reweighted" in note for note in study.notes)
    for result in study:
        rest = attrs.evolve(result, value=1 - result.value)
        assert_near(rest, load_sharing_unavailability(**result.parameters), 0.02)


def everything(k=1, load=2, rate=0.0, down=0.1, victim="a", reveals="a", charter=5, names="ab"):
    modes = [dr.Mode(name=name, probability=0.5, hidden=True) for name in names]
    keys = {
        "initially_down": down,
        "propagates": [dr.Propagation(to="unit", probability=0.1, mode=victim)],
        "maintenance": [dr.Inspection(every=9, reveals=[reveals])],
    }
    model = {
        "parameters": {"k": k},
        "profiles": {"load": dr.Profile(step=1, values=[1, load, 3])},
        "discount_rate": rate,
    }
    return group(crew=dr.Crew(available_when="load > k", charter=charter), model=model, modes=modes, **keys)


@pytest.mark.parametrize(
    "change",
    [
        {"k": 2},
        {"load": 1.5},
        {"rate": 1},
        {"down": 0.2},
        {"victim": "b"},
        {"reveals": "b"},
        {"charter": 6},
        {"names": "ba"},
    ],
    ids=str,
)
def test_no_paths_are_shared_across_what_no_ratio_weighs(change):
    first, same, other = (
        reweightability.skeleton(everything(**each), Measure("unavailability")) for each in ({}, {}, change)
    )
    assert first == same
    assert reweightability.first_difference(first, other)


def test_the_sensitivities_of_an_availability_under_load_sharing():
    found = dr.sensitivity(load_sharing, "availability", method="guided", samples=20_000)
    down = load_sharing_unavailability()
    assert (found["life"].method, found["stress"].method) == ("likelihood-ratio", "paired-differences")
    assert_near(found["life"], 2 * down / 1e4, 0.05)
    assert_near(found["stress"], -down / 3, 0.05)
    assert found["life"].elasticity_low < found["life"].elasticity == pytest.approx(2 * down, rel=0.1)
    assert not any("whole number" in note for note in found["stress"].notes)


def test_a_parameter_in_an_expression_moves_a_cost():
    def priced(stress=2.5):
        return attrs.evolve(load_sharing(stress=stress), downtime_cost=1.0)

    assert dr.sensitivity(priced, "cost_rate")["stress"].elasticity == pytest.approx(1, rel=1e-3)


def test_a_factor_on_a_profile_is_not_taken_for_a_whole_number():
    def plant(peak=1, spares=1):
        fields = {
            "fails_when": "up(unit) < peak * load or down(unit) > spares",
            "profiles": {"load": dr.Profile(step=1, values=[1, 2])},
            "parameters": {"peak": peak, "spares": spares},
        }
        return group(model=fields)

    family = Family.of(plant)
    assert [is_whole(family, family.defaults, name) for name in ("peak", "spares")] == [False, True]


def test_studies_of_a_mean_downtime_and_of_quantiles():
    def single(fix=2.0):
        return group(1, 1, dr.Exponential(mean=30), fix)

    found = dr.sensitivity(
        lambda fix=2.0: group(2, 2, repair=dr.Exponential(mean=fix)),
        "mean_downtime",
        method="bfb",
        samples=20_000,
    )
    assert_near(found["fix"], 0.5, 0.05)
    study = dr.what_if(single, "downtime_quantile", time=100, level=[0.5, 0.95], sweep={"fix": [0.01, 0.02]})
    counts = stats.poisson.ppf([0.5, 0.95], 100 / 30)
    assert [each.value for each in study.differences] == pytest.approx([0, 0, *0.01 * counts])


def test_causes_go_by_a_subsystem_s_components():
    parts = {"disk": unit(100, 1, count=2), "board": unit(1e4, 1)}
    host = dr.Subsystem(count=3, components=parts, fails_when="down(disk) == 2 or down(board) == 1")
    found = dr.causes(
        dr.Model(subsystems={"host": host}, fails_when="down(host) >= 1"), rel_error=0.05, method="guided"
    )
    assert list(found.failures) == ["host.disk", "host.board"]
    assert_near(found.failures["host.disk"], 2 / 102 / (2 / 102 + 0.01), 0.03)
    assert list(found.sequences) == [("host[1].disk", "host[1].disk"), ("host[1].board",)]


def test_causes_read_modes_and_profiles():
    """The unit matters in one mode, and in half of each day. It is often down when that half begins."""
    modes = [dr.Mode(name="dead", probability=0.5), dr.Mode(name="noisy", probability=0.5)]
    model = dr.Model(
        components={"unit": unit(1000, 12, modes=modes)},
        profiles={"busy": dr.Profile(step=12, values=[0, 1])},
        works_when="not (busy and down(unit.dead) == 1)",
    )
    found = dr.causes(model, rel_error=0.03)
    assert_near(found.failures["busy"], 0.5, 0.04)
    assert_near(found.sequences["unit (dead)", "busy (step)"], 0.5, 0.04)
    assert (len(found.sequences), found.downtime["unit"].value) == (2, 1)


def test_causes_at_time_0_and_of_defects():
    components = {"valve": dr.Component(initially_down=0.01), "pump": unit(1000, pf_interval=5)}
    model = dr.Model(components=components, fails_when="down(valve, pump) >= 1")
    found = dr.causes(model, time=25, rel_error=0.03)
    assert_near(found.failures["valve"], 0.01 / (1 - 0.99 * math.exp(-0.02)), 0.05)
    assert set(found.sequences) == {("valve (struck)",), ("pump",)}
    with pytest.raises(dr.UnsupportedError, match=r"worn\(\)"):
        dr.causes(attrs.evolve(model, fails_when="worn(pump) >= 1"))
