"""Definitions, blocks and subsystems: what they mean, and the one error that each fault gets."""

import itertools
import pickle

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_texts import read
from plants import assert_near
from scipy import stats

import desim_rel as dr
from desim_rel.model.formula import evaluate, negated

UNIT = dr.Component(count=2, lifetime=dr.Exponential(mean=999), repair=dr.Exponential(mean=1))
UNITS = dict.fromkeys("abc", UNIT)


def truth_table(model):
    formulas = model.expanded.formulas
    counts = [range(each.count + 1) for each in model.expanded.components.values()]
    return [evaluate(formulas.failure, down, formulas.edges) for down in itertools.product(*counts)]


def blocks(depth=2):
    """A block of Python's, with its spelling in a file."""

    def build(kind, k, names, inner):
        made, spelt = zip(*[(name, name) for name in names], *inner, strict=True)
        first = [k] * (kind == "k_out_of_n")
        return getattr(dr, kind)(*first, *made), f"{kind}({', '.join([*map(str, first), *spelt])})"

    return st.builds(
        build,
        st.sampled_from(["series", "parallel", "k_out_of_n"]),
        st.integers(1, 3),
        st.lists(st.sampled_from("abc"), min_size=1, unique=True),
        st.lists(blocks(depth - 1), max_size=2) if depth else st.just([]),
    )


@settings(max_examples=40)
@given(blocks())
def test_a_block_diagram_means_the_same_wherever_it_is_written(pair):
    block, spelt = pair
    ways = [
        {"works_when": block},
        {"works_when": spelt},
        {"fails_when": spelt},
        {"fails_when": f"not {spelt}"},
        {"fails_when": "plant", "define": {"plant": block}},
        {"works_when": "line", "define": {"line": "plant", "plant": spelt}},
    ]
    expected = truth_table(dr.Model(components=UNITS, fails_when=block))
    for way in ways:
        assert truth_table(dr.Model(components=UNITS, **way)) == expected
        inside = {"part": dr.Subsystem(components=UNITS, **way)}
        assert truth_table(dr.Model(subsystems=inside, works_when="series(part)")) == expected


def ladder(rungs):
    define = {f"g{k}": f"(g{k - 1} and down(a) > 0) or (g{k - 1} and down(b) > 0)" for k in range(1, rungs)}
    return dr.Model(components=UNITS, define={**define, "g0": "up(c) == 0"}, fails_when=f"g{rungs - 1}")


def test_a_deep_and_shared_structure_is_compared_negated_and_pickled_without_being_written_out():
    model, plain = ladder(1000), dr.Model(components=UNITS, fails_when="up(c) == 0 and down(a, b) > 0")
    failure = model.formulas.failure
    assert failure == pickle.loads(pickle.dumps(model)).formulas.failure != ladder(999).formulas.failure
    assert [evaluate(each, [0, 1, 2]) for each in (failure, negated(failure))] == [1, 0]
    exact = dr.estimate(plain, "unavailability", method="exact").value
    assert_near(dr.estimate(ladder(50), "unavailability", method="guided", rel_error=0.05), exact, 0.05)


SITE = """\
parameters: {racks: 2}
crews:
  team: {size: 1}
components:
  mains: {lifetime: 100, repair: 1}
subsystems:
  rack:
    count: racks
    crews:
      hands: {size: 1}
    subsystems:
      host:
        count: 3
        components:
          drive:
            count: 2
            crew: team
            needs: up(mains) == 1
            modes:
              - {name: dead, lifetime: 50}
              - {name: slow, lifetime: 70, crew: hands}
        define:
          capacity: 4 * up(drive)
        works_when: parallel(drive)
    fails_when: down(host) >= 2
define:
  stored: rack.host.capacity
  lost: down(rack) >= 1
fails_when: lost
reward: stored
"""


def test_copies_get_what_they_declare_and_share_what_they_find_outside():
    model = read(SITE)
    flat = model.expanded
    assert (model.units, flat.units, len(flat.components)) == (13, 13, 7)
    assert list(flat.crews) == ["team", "rack[1].hands", "rack[2].hands"]
    assert [fault.crew for fault in flat.components["rack[2].host[3].drive"].faults] == [
        "team",
        "rack[2].hands",
    ]
    formulas = flat.formulas
    assert [evaluate(formulas.needs[4], [mains, *[0] * 6]) for mains in (0, 1)] == [1, 0]
    for down, failed in ([0, 2, 1, 1, 2, 0, 0], 0), ([0, 2, 0, 2, 0, 0, 1], 1):
        assert evaluate(formulas.failure, down) == failed
        assert evaluate(formulas.reward, down) == 4 * (12 - sum(down))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("down(rack) >= 1", "lost or down(rack) >= 1", 28, "define.lost: .* circle: lost -> lost"),
        ("4 * up(drive)", "stored / 2", None, "circle"),
        ("down(host) >= 2", "down(rack) >= 2", 25, "circle"),
        ("fails_when: lost", "fails_when: lots", 29, "did you mean 'lost'"),
        ("fails_when: lost", "fails_when: stored", 29, "expected a condition"),
        ("fails_when: lost", "works_when: not lost\nfails_when: lost", 29, "not both"),
        ("fails_when: lost", "fails_when: series(rack) or down(mains) > 0", 29, "true while it works"),
        ("fails_when: lost", "fails_when: down(drive) > 0", 29, "unknown component 'drive'"),
        ("fails_when: lost", "fails_when: rack > 0", 29, r"write up\(rack\) or down\(rack\)"),
        ("fails_when: lost", "fails_when: worn(mains) > 0", 29, "no pf_interval"),
        ("parallel(drive)", "down(drive.daed) == 0", 24, "unknown mode 'daed'; did you mean 'dead'"),
        ("parallel(drive)", "up(drive.dead) == 0", 24, "only a unit that is down has a mode"),
        ("parallel(drive)", "down(drive, drive) == 0", 24, "twice"),
        ("parallel(drive)", "up(drive)", 24, "host.works_when: expected a condition"),
        ("down(host) >= 2", "down(host)", 25, "rack.fails_when: expected a condition"),
        ("        works_when: parallel(drive)\n", "", 12, "'fails_when' is missing"),
        ("crew: hands", "crew: hand", 21, "did you mean 'hands'"),
        ("up(mains) == 1", "up(main) == 1", 18, "did you mean 'mains'"),
        ("needs: up(mains) == 1", "ageing_speed: 1 - racks", 18, "finite and 0 or more, but this one is -1"),
        ("needs: up(mains) == 1", "coverage: 0.9", 18, "its copy or the whole system"),
        ("needs: up(mains) == 1", "propagates: [{to: drive, mode: gone}]", 18, "unknown mode 'gone'"),
        (
            "needs: up(mains) == 1",
            "maintenance: [{policy: inspection, every: 5, reveals: [x]}]",
            18,
            "mode 'x'",
        ),
        ("repair: 1}", "propagates: [{to: rack.host.drive}]}", 5, "each of 3 copies"),
        ("repair: 1}", "maintenance: [{policy: inspection, every: 5, renewal_cost: 1}]}", 5, "pf_interval"),
        ("lifetime: 100", "pf_interval: 3", 5, "there is none"),
        ("  stored:", "  racks: 3\n  stored:", 27, "already in use under parameters"),
        ("count: racks", "count: 1e6", 8, "copies that share anything must be written out"),
        ("count: racks", "count: 1e13", 8, "beyond the limit"),
    ],
)
def test_a_fault_gets_one_error_with_its_place(old, new, line, cause):
    assert old in SITE
    with pytest.raises(dr.ModelError, match=cause) as raised:
        read(SITE.replace(old, new))
    assert raised.value.line == line or line is None


def test_nesting_has_a_limit():
    part = dr.Subsystem(components=UNITS, fails_when="up(a) == 0")
    for _ in range(9):
        part = dr.Subsystem(subsystems={"inner": part}, fails_when="down(inner) > 0")
    with pytest.raises(dr.ModelError, match="nested beyond the limit of 10"):
        dr.Subsystem(subsystems={"inner": part}, fails_when="down(inner) > 0")


@pytest.mark.parametrize("method", ["exact", "modular", "guided"])
def test_nested_copies_have_the_binomial_law(method):
    pair = dr.Subsystem(count=3, components={"unit": UNIT}, works_when="parallel(unit)")
    line = dr.Subsystem(count=2, subsystems={"pair": pair}, works_when="k_out_of_n(2, pair)")
    model = dr.Model(subsystems={"line": line}, fails_when="down(line) >= 1")
    value = stats.binom.sf(0, 2, stats.binom.sf(1, 3, 1e-6))
    result = dr.estimate(model, "unavailability", method=method, rel_error=0.05)
    assert abs(result.value - value) <= 4 * result.std_error + 1e-9 * value < 0.11 * value


def test_a_copy_has_a_network_of_its_own():
    links = [("s", "t", "up(a) > 0"), ("s", "m", "up(b) > 0"), ("m", "t", "up(c) > 0")]
    ring = dr.Subsystem(count=2, components=UNITS, links=links, works_when="connected(s, t)")
    formulas = dr.Model(subsystems={"ring": ring}, fails_when="down(ring) == 1").expanded.formulas
    downs = [2, 0, 0, 0, 2, 0], [2, 2, 0, 0, 0, 0], [2, 2, 0, 2, 0, 2]
    assert [evaluate(formulas.failure, down, formulas.edges) for down in downs] == [0, 1, 0]


def test_copies_beyond_what_an_engine_can_hold_are_refused_by_name():
    blocks = dr.Subsystem(count=10**9, components={"a": UNIT}, fails_when="up(a) == 0")
    model = dr.Model(subsystems={"block": blocks}, fails_when="down(block) >= 1")
    assert attrs.evolve(model, name="kept").units == 2 * 10**9
    with pytest.raises(dr.UnsupportedError, match="only the method 'modular'"):
        dr.estimate(model, "unavailability", method="crude")


def test_a_forgotten_lifetime_is_warned_of_and_a_victim_is_not():
    cause = attrs.evolve(UNIT, propagates=[dr.Propagation(to="victim", probability=0.1)])
    idle = dr.Component(repair=dr.Exponential(mean=1))
    pair = dr.Subsystem(
        count=2, components={"cause": cause, "victim": idle, "fan": idle}, works_when="series(fan, victim)"
    )
    result = dr.estimate(dr.Model(subsystems={"pair": pair}, works_when="parallel(pair)"), "unavailability")
    assert result.warnings == ("There is no lifetime, and nothing else can fail the units, of pair.fan.",)
