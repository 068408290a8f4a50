"""What dynamic models must refuse or say, and that the studies and displays take them."""

import math
import pickle

import attrs
import pytest
from plants import assert_near

import desim_rel as dr
from desim_rel.analysis.budget import Budget
from desim_rel.display.summary import tables_of
from desim_rel.modular.system import System
from desim_rel.sampling.measure import Measure

A, B, C = (f"down({name}) >= 1" for name in "abc")


def ageing(mean, repair=None, **keys):
    return dr.Component(lifetime=dr.Weibull(shape=2, mean=mean), repair=repair, **keys)


@pytest.mark.parametrize(
    ("components", "fails_when"),
    [
        ({"a": ageing(1), "b": ageing(1e6)}, f"priority_and({A}, {B})"),
        ({"a": ageing(1), "b": ageing(1e6)}, f"priority_or({A}, {B})"),
        ({"a": ageing(1), "b": dr.Component(initially_down=1 - 1e-12)}, f"{A} and {B}"),
        ({"a": ageing(1, ageing_speed="up(b)"), "b": ageing(1e6, ageing_speed="up(a)")}, A),
        (
            {f"{name}{k}": ageing(1 if name == "a" else 1e3) for name in "ab" for k in range(20)},
            " or ".join(f"priority_and(down(a{k}) > 0, down(b{k}) > 0)" for k in range(20)),
        ),
    ],
)
@pytest.mark.parametrize("method", ["auto", "crude"])
def test_the_slightest_chance_of_never_failing_makes_the_mttf_infinite(components, fails_when, method):
    result = dr.estimate(dr.Model(components=components, fails_when=fails_when), "mttf", method=method)
    assert result.value == math.inf
    assert "may never fail" in result.warnings[0]


def test_another_route_keeps_the_mttf_finite():
    """If b fails first, which it does half of the time, only c is left."""
    components = {"a": ageing(1e-3), "b": ageing(1e-3), "c": ageing(10)}
    model = dr.Model(components=components, fails_when=f"priority_and({A}, {B}) or {C}")
    result = dr.estimate(model, "mttf", method="guided", rel_error=0.02)
    assert not result.warnings
    assert_near(result, 5)


def test_a_survival_curve_that_underflows_is_not_taken_for_level():
    """The mean life of c is lost if a and then b come before it, which has the chance 1/3 * 1/2."""
    unit = dr.Component(lifetime=dr.Exponential(rate=1))
    model = dr.Model(components=dict.fromkeys("abc", unit), fails_when=f"priority_and({A}, {B}) or {C}")
    assert dr.estimate(model, "mttf", method="modular").value == pytest.approx(1 - 1 / 3 / 2)


def test_a_heavy_tail_is_not_taken_for_survival():
    life = dr.Loglogistic(shape=1.5, scale=1)
    model = dr.Model(components={"a": dr.Component(lifetime=life)}, fails_when=A)
    assert not System(model, Measure("mttf"), Budget.small()).may_never_fail()


@pytest.mark.parametrize(
    ("components", "fails_when", "reason"),
    [
        ({"a": ageing(1e9, 1), "b": ageing(10, 1)}, f"latched({A}) and {B}", "is latched"),
        ({"a": ageing(10), "b": ageing(10)}, f"priority_and({A}, {B})", "it matters when"),
    ],
)
def test_a_long_run_that_hangs_on_the_past_is_not_simulated(components, fails_when, reason):
    with pytest.raises(dr.UnsupportedError, match=reason):
        dr.estimate(dr.Model(components=components, fails_when=fails_when), "unavailability")


def test_a_cold_spare_that_is_never_repaired_is_lost_in_the_long_run():
    model = dr.Model(
        components={"a": ageing(99, 1), "b": ageing(1e4)},
        positions={"bay": dr.Position(filled_by=["a", "b"])},
        fails_when="down(bay) >= 1",
    )
    assert_near(dr.estimate(model, "unavailability", method="crude", rel_error=0.02), 0.01)


def plant(**changes):
    life, repair = dr.Exponential(mean=100), dr.Exponential(mean=1)
    keys = {
        "components": {name: dr.Component(lifetime=life, repair=repair) for name in "abcs"},
        "positions": {f"for_{name}": dr.Position(filled_by=[name, "s"]) for name in "ab"},
        "fails_when": f"priority_and({C}, down(for_a) >= 1)",
    }
    return dr.Model(**keys | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"positions": {"for_a": dr.Position(filled_by=["a", "z"])}},
            r"for_a.filled_by\[1\].*unknown name 'z'",
        ),
        ({"positions": {"for_a": dr.Position(filled_by=["a", "for_a"])}}, "in a circle"),
        ({"positions": dict.fromkeys(["for_a", "other"], dr.Position(filled_by=["a"]))}, "would fill both"),
        ({"fails_when": "for_a"}, "is a position"),
        ({"fails_when": "in_use(c)"}, "not listed to fill any position"),
        ({"fails_when": f"priority_or({A})"}, "two conditions or more"),
        ({"shocks": {"x": dr.Shock(when="down(z) > 0", hits=[])}}, "shocks.x.when.*unknown component"),
        ({"inspections": {"x": dr.GroupInspection(covers=["z"], interval=1)}}, r"inspections.x.covers\[0\]"),
        (
            {"inspections": {"x": dr.GroupInspection(covers=["a"], interval=1, renews_when="z")}},
            "inspections.x.renews_when",
        ),
        ({"common_causes": {"x": dr.CommonCause(members=["a"], beta=0.1)}}, "two units or more"),
        ({"common_causes": {"x": dr.CommonCause(members=["a", "b"], mgl=[0.1, 0.1])}}, "go up to 3 units"),
    ],
)
def test_a_bad_model_names_the_place(changes, message):
    with pytest.raises(dr.ModelError, match=message):
        plant(**changes)


def test_a_defect_that_is_renewed_ends_no_cycle():
    """The first failure fails the system, however many defects were found before it."""
    law = dr.Exponential(mean=10)
    model = dr.Model(
        components={"a": dr.Component(lifetime=law, pf_interval=law, repair=law)},
        inspections={"round": dr.GroupInspection(covers=["a"], interval=law)},
        fails_when=A,
    )
    assert dr.estimate(model, "cycle_failure_probability", samples=1000).value == 1
    with pytest.raises(dr.UnsupportedError, match="end of a cycle"):
        dr.estimate(model, "cycle_failure_probability", method="exact")


def test_the_papers_markov_methods_refuse_by_name():
    with pytest.raises(dr.UnsupportedError, match="depend on the order of events"):
        dr.estimate(plant(), "unavailability", method="bfb")


@pytest.mark.parametrize("method", ["exponential-transformation", "uniformization"])
def test_the_papers_schedulers_serve(method):
    exact = dr.estimate(plant(), time=10, method="exact").value
    assert_near(dr.estimate(plant(), time=10, method=method, rel_error=0.1), exact, 0.1)


def test_a_run_resumes_from_its_checkpoint(tmp_path):
    model, options = pickle.loads(pickle.dumps(plant())), {"time": 500, "method": "crude"}
    dr.estimate(model, **options, samples=20_000, checkpoint=tmp_path / "run")
    result = dr.estimate(plant(), **options, samples=40_000, checkpoint=tmp_path / "run")
    assert result.samples >= 40_000
    with pytest.raises(dr.OptionError):
        dr.estimate(
            plant(fails_when=f"priority_and(down(for_a) >= 1, {C})"), **options, checkpoint=tmp_path / "run"
        )


def test_causes_blame_the_units_that_failed_in_the_right_order():
    """With b before a, only c fails the system, although all three are down then."""
    components = {"a": ageing(1), "b": ageing(1e-3), "c": ageing(10)}
    found = dr.causes(dr.Model(components=components, fails_when=f"priority_and({A}, {B}) or {C}"), time=20)
    assert found.downtime["c"].value > 0.99


def test_a_summary_and_a_trace_show_the_new_keys():
    model = attrs.evolve(
        plant(),
        shocks={"fire": dr.Shock(when=A, hits=[dr.Propagation(to="b")])},
        inspections={"round": dr.GroupInspection(covers=["c"], interval=24, renews_when="true")},
        common_causes={"batch": dr.CommonCause(members=["a", "b"], beta=0.1)},
    )
    cells = {cell for table in tables_of(model) for row in table.rows for cell in row}
    assert {"for_a", "earliest", A, "24", "beta 0.1"} <= cells
    assert "renewal, inspection" in {cell for row in tables_of(model.expanded)[0].rows for cell in row}
    renewals = [event for event in dr.trace(model, 100, method="crude") if event.state == "renewed"]
    assert [(event.time, event.component, event.detail) for event in renewals[:1]] == [(24, "c", "renewal")]
