"""The picture of one path, on plants whose every event is known."""

import math

import attrs
import pytest
from model_texts import read

import desim_rel as dr
from desim_rel.display.plots.timeline import PLANNED, REPAIR, SYSTEM_DOWN, UNNOTICED, WAITING, spans

PLANT = read("""
crews: {team: {preemption: resume}, testers: {}}
components:
  a: {lifetime: 100, repair: 10, crew: team, priority: 1}
  b: {lifetime: 104, repair: 3, crew: team}
  c:
    lifetime: 120
    repair: 2
    hidden: true
    maintenance: [{policy: inspection, every: 150, duration: 1, crew: testers}]
  d: {lifetime: 1000, maintenance: [{policy: age, age: 130, duration: 5, crew: team}]}
  e: {lifetime: 1000}
shocks: {storm: {interval: 160, hits: [{to: e}]}}
fails_when: down(a, b) == 2
""")


def traced(model, time):
    return dr.trace(model, time, method="crude")


def test_stretches_follow_waiting_preemption_hidden_failures_and_planned_work():
    found = [span for span in spans(traced(PLANT, 170), PLANT) if span.end > span.start]
    assert sorted((span.component, span.start, span.end, span.state, span.crew) for span in found) == [
        ("", 104, 107, SYSTEM_DOWN, None),
        ("a", 100, 104, REPAIR, "team"),
        ("a", 104, 107, WAITING, None),
        ("a", 107, 113, REPAIR, "team"),
        ("b", 104, 107, REPAIR, "team"),
        ("c", 120, 150, UNNOTICED, None),
        ("c", 150, 151, PLANNED, "testers"),
        ("c", 151, 153, REPAIR, None),
        ("d", 130, 135, PLANNED, "team"),
        ("e", 160, math.inf, WAITING, None),
    ]


def test_rows_are_the_system_the_units_and_the_crews():
    plant, _ = dr.plot(traced(PLANT, 170)).axes
    names = [label.get_text() for label in plant.get_yticklabels()]
    assert names == ["system", "a", "b", "c", "d", "e", "storm", "team", "testers"]


def test_a_short_repair_in_a_long_life_can_be_seen():
    model = read("components: {a: {lifetime: 1e6, repair: 1}}\nfails_when: down(a) == 1")
    figure = dr.plot(traced(model, 2.5e6))
    plant, _ = figure.axes
    widths = [path.get_extents().width for bars in plant.collections for path in bars.get_paths()]
    assert min(width for width in widths if width) > 0.1 * plant.get_xlim()[1]
    assert "shrunk" in figure.get_supxlabel()


def test_a_long_path_of_a_large_plant_is_cut_to_its_first_system_failure():
    model = read("components: {a: {count: 300, lifetime: 'Uniform(low=1, high=2)'}}\nfails_when: up(a) < 100")
    figure = dr.plot(traced(model, 3))
    assert len(figure.axes[0].get_yticks()) == 25
    assert "Events 142 to 221 of 301" in figure.get_supxlabel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log_weight", [-5000.0, -math.inf])
def test_weights_beyond_the_range_of_a_float(log_weight):
    events = [attrs.evolve(event, log_weight=log_weight) for event in traced(PLANT, 100)]
    figure = dr.plot(events, model=PLANT)
    figure.draw_without_rendering()
    assert figure.axes[1].lines[0].get_ydata()[-1] == log_weight / math.log(10)


def test_the_model_must_be_the_traced_one():
    with pytest.raises(dr.OptionError, match="needs the model"):
        dr.plot(traced(PLANT, 170)[:3])
    other = read("components: {z: {lifetime: 1}}\nfails_when: down(z) == 1")
    with pytest.raises(dr.OptionError, match="another model"):
        dr.plot(traced(PLANT, 170), model=other)
