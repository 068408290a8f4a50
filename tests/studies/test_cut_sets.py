"""Minimal cut sets, against enumeration and worked examples."""

import itertools
import json
import math
from collections import Counter

import attrs
import pytest
from random_trees import random_tree
from scipy import stats

import desim_rel as dr
from desim_rel import cut_sets
from desim_rel.cli import main
from desim_rel.display.sheets import sheet_of
from desim_rel.model.formula import evaluate


def by_enumeration(model):
    """Each minimal cut set, with its probability."""
    units, formulas, cuts = model.components, model.formulas, []
    for down in sorted(itertools.product(*(range(each.count + 1) for each in units.values())), key=sum):
        is_new = not any(all(map(int.__le__, cut, down)) for cut in cuts)
        if is_new and evaluate(formulas.failure, down, formulas.edges):
            cuts.append(down)

    def tail(name, least):
        count, chance = units[name].count, units[name].initially_down
        return sum(
            math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(least, count + 1)
        )

    named = [frozenset((name, k) for name, k in zip(units, cut, strict=True) if k) for cut in cuts]
    return {cut: math.prod(itertools.starmap(tail, cut)) for cut in named}


def listed(found):
    return {str(each): each.probability for each in found}


@pytest.mark.parametrize("seed", range(80))
def test_the_sets_and_their_ranking_are_those_of_all_the_states(seed):
    shape = {"events": 5, "most_units": 3} if seed % 4 == 0 else {"events": 8}
    model = random_tree(seed, gates=3 + seed % 7, coherent=seed % 3 > 0, linked=seed % 5 == 0, **shape)
    every = by_enumeration(model)
    for max_order in (None, 1 + seed % 3):
        orders = {cut: sum(units for _, units in cut) for cut in every}
        right = {cut: every[cut] for cut in every if orders[cut] <= (max_order or math.inf)}
        found = cut_sets(model, sets=1000, max_order=max_order)
        assert {frozenset(each.events.items()): each.probability for each in found} == pytest.approx(right)
        assert len(found.sets) == found.count
        assert found.by_order == Counter(orders[cut] for cut in right)
        assert [each.share * sum(right.values()) for each in found] == pytest.approx(
            list(listed(found).values())
        )
        best = cut_sets(model, sets=3, max_order=max_order)
        assert [each.probability for each in best] == pytest.approx(sorted(right.values(), reverse=True)[:3])


def test_sets_beyond_any_listing_are_counted_exactly_and_the_best_are_found():
    units = {
        f"e{g}_{k}": dr.Component(initially_down=0.1 / (1 + k * (g + 2))) for g in range(30) for k in range(7)
    }
    gates = [f"down({', '.join(f'e{g}_{k}' for k in range(7))}) >= 1" for g in range(30)]
    found = cut_sets(dr.Model(components=units, fails_when=" and ".join(gates)), sets=3)
    assert found.by_order == {30: 7**30}
    assert [each.probability for each in found] == pytest.approx(
        [1e-30, 1e-30 / 3, 1e-30 / 4], rel=1e-12, abs=0
    )


def test_a_count_is_one_term_with_its_binomial_tail():
    drive = dr.Component(count=1000, lifetime=dr.Weibull(shape=2, mean=990), repair=10)
    (only,) = cut_sets(dr.Model(components={"drive": drive}, fails_when="down(drive) >= 35"))
    assert (str(only), only.order, only.share) == ("35 of drive", 35, 1)
    assert only.probability == pytest.approx(stats.binom.sf(34, 1000, 0.01), rel=1e-6)


def test_the_ranking_follows_the_time():
    laws = {"old": dr.Weibull(shape=3, scale=10), "random": dr.Exponential(mean=20)}
    units = {name: dr.Component(lifetime=law) for name, law in laws.items()}
    model = dr.Model(components=units, fails_when="down(old, random) >= 1")
    for time, order in ((1, ["random", "old"]), (10, ["old", "random"])):
        found = cut_sets(model, time=time)
        assert list(listed(found)) == order
        right = {"old": -math.expm1(-((time / 10) ** 3)), "random": -math.expm1(-time / 20)}
        assert listed(found) == pytest.approx(right)
        assert not found.warnings
    assert "never repaired" in cut_sets(model).warnings[0]


def test_tested_units_are_exact_at_a_time_and_their_averages_come_with_a_warning():
    unit = dr.Component(
        count=2,
        lifetime=dr.Exponential(rate=1e-3),
        hidden=True,
        repair=0,
        maintenance=[dr.Inspection(every=100)],
    )
    model = dr.Model(components={"valve": unit}, fails_when="up(valve) == 0")
    found = cut_sets(model, time=250)
    assert listed(found) == pytest.approx({"2 of valve": math.expm1(-0.05) ** 2}, rel=1e-3)
    assert not found.warnings
    assert "one calendar" in cut_sets(model).warnings[0]


def test_modes_exclude_each_other_and_an_uncovered_failure_is_a_set():
    modes = [dr.Mode(name="open", probability=0.25), dr.Mode(name="shut", probability=0.75)]
    laws = {"lifetime": dr.Exponential(mean=9), "repair": dr.Exponential(mean=1)}
    model = dr.Model(
        components={"valve": dr.Component(modes=modes, **laws), "pump": dr.Component(coverage=0.9, **laws)},
        fails_when="down(valve.open) >= 1 or down(valve) >= 2 or down(valve, pump) >= 2",
    )
    right = {"valve.open": 0.025, "pump (uncovered)": 0.01, "valve (otherwise), pump": 0.0075}
    assert listed(cut_sets(model)) == pytest.approx(right)


@pytest.fixture
def pair():
    pump = dr.Component(lifetime=dr.Exponential(mean=99), repair=1, crew="fitter")
    return dr.Model(
        components={"a": pump, "=b": pump}, crews={"fitter": dr.Crew(size=2)}, works_when="up(a, '=b') > 0"
    )


def test_what_ties_the_units_is_named_in_a_warning(pair):
    assert not cut_sets(pair).warnings
    shared = cut_sets(attrs.evolve(pair, crews={"fitter": dr.Crew(size=1)}))
    assert listed(shared) == pytest.approx({"a, =b": 1e-4})
    assert "leaves out the crew 'fitter'" in shared.warnings[0]
    causes = {"both": dr.CommonCause(members=["a", "=b"], beta=0.1)}
    assert "common cause" in cut_sets(attrs.evolve(pair, common_causes=causes)).warnings[0]


def test_what_a_set_cannot_express_is_refused_by_name(pair):
    ordered = attrs.evolve(pair, works_when="not priority_and(down(a) > 0, down('=b') > 0)")
    with pytest.raises(dr.UnsupportedError, match="order of events, by priority_and"):
        cut_sets(ordered)
    loaded = attrs.evolve(
        pair, profiles={"load": dr.Profile(step=1, values=[1, 2])}, works_when="up(a) >= load"
    )
    with pytest.raises(dr.UnsupportedError, match="the profile 'load'"):
        cut_sets(loaded)


@pytest.mark.parametrize(
    "options", [{"sets": -1}, {"sets": 2.5}, {"max_order": 0}, {"time": [1, 2]}, {"time": -1}]
)
def test_bad_options_are_refused(pair, options):
    with pytest.raises(dr.OptionError, match=next(iter(options))):
        cut_sets(pair, **options)


def test_cut_sets_are_shown_saved_and_drawn(pair, tmp_path):
    found = cut_sets(attrs.evolve(pair, works_when="up('=b') > 0"))
    assert [table.rows for table in sheet_of(found).tables] == [[["=b", "1", "0.01", "100.0%"]], [["1", "1"]]]
    dr.save_results(found, tmp_path / "sets.csv")
    assert (tmp_path / "sets.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=b,1,0.01")
    dr.save_results(found, tmp_path / "sets.json")
    saved = json.loads((tmp_path / "sets.json").read_text())["cut_sets"]
    assert (saved["count"], saved["by_order"], saved["sets"][0]["events"]) == (1, {"1": 1}, {"=b": 1})
    assert [label.get_text() for label in dr.plot(found).axes[0].get_yticklabels()] == ["=b"]


def test_the_command_passes_its_options_on(tmp_path, capsys):
    units = "".join(
        f"  {name}: {{lifetime: Exponential(mean={mean})}}\n" for mean, name in enumerate("abcd", 1)
    )
    (tmp_path / "m.yaml").write_text(f"components:\n{units}fails_when: down(a, b) >= 1 or down(c, d) >= 2\n")
    options = ["--time", "1", "--sets", "1", "--max-order", "1", "--json"]
    assert main(["cut-sets", str(tmp_path / "m.yaml"), *options]) == 0
    found = json.loads(capsys.readouterr().out)["cut_sets"]
    assert (found["count"], [each["events"] for each in found["sets"]]) == (2, [{"a": 1}])
    assert found["sets"][0]["probability"] == pytest.approx(1 - math.exp(-1))
