"""What the pictures show, read back from their figures."""

import math
import subprocess
import sys
from xml.etree import ElementTree

import attrs
import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_findings import (
    CAUSES,
    EXACT,
    INFINITE,
    NO_HIT,
    ODD,
    OPTIMUM,
    SENSITIVITIES,
    SWEEP,
    UNKNOWN,
    part,
    result,
    what_if,
)
from matplotlib.text import Text
from model_texts import PLAIN, ROOT, read

import desim_rel as dr


def texts(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text)]


def marks(axes, shape):
    return [tuple(xy) for line in axes.lines if line.get_marker() == shape for xy in line.get_xydata()]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def rows(axes):
    return [label.get_text().replace("\n", " ") for label in axes.get_yticklabels()]


def svg_texts(figure):
    return [each.text for each in ElementTree.fromstring(figure.rendered("svg")).findall(".//{*}text")]


def test_a_curve_runs_in_order_of_time_inside_its_band():
    results = [result(value, time=time) for time, value in ((30.0, 1e-3), (10.0, 1e-7), (20.0, 1e-5))]
    (axes,) = dr.plot(results, model=attrs.evolve(read(PLAIN), time_unit="h")).axes
    assert marks(axes, "o") == [(10, 1e-7), (20, 1e-5), (30, 1e-3)]
    band = {tuple(corner) for corner in axes.collections[0].get_paths()[0].vertices}
    assert band == {(each.time, end) for each in results for end in (each.low, each.high)}
    assert (axes.get_xlabel(), axes.get_yscale()) == ("time (h)", "log")
    assert axes.get_ylim()[0] < 0.9e-7 < 1.1e-3 < axes.get_ylim()[1]


def test_a_sweep_has_a_curve_for_each_other_parameter_but_not_for_a_derived_one():
    results = [
        result(age + kits, parameters={"kits": kits, "age": age, "twice": 2 * age})
        for kits in (1.0, 2.0)
        for age in (10.0, 20.0, 30.0)
    ]
    figure = dr.plot(results)
    assert (figure.axes[0].get_xlabel(), legend(figure)) == ("age", ["kits=1", "kits=2"])
    assert marks(figure.axes[0], "o") == [(10, 11), (20, 21), (30, 31), (10, 12), (20, 22), (30, 32)]


def test_a_sweep_stays_one_curve_where_auto_changes_the_method():
    results = [attrs.evolve(each, method=method) for each, method in zip(SWEEP, "aab", strict=True)]
    assert dr.plot(results).axes[0].get_legend() is None


def test_models_that_no_parameter_tells_apart_stand_side_by_side():
    study = what_if([result(1.0), result(2.0)], ["Weibull", "Erlang"])
    (axes,) = dr.plot(study).axes
    assert (rows(axes), marks(axes, "o")) == (["Weibull", "Erlang"], [(1, 0), (2, 1)])


def test_convergence_ends_at_the_result():
    assert marks(dr.plot(result(10.0)).axes[0], "o") == [(1000, 12), (2000, 9), (4000, 10)]


def test_weights_are_relative_to_the_mean_hit():
    sizes, sums = dr.plot(result(), "weights").axes
    assert marks(sizes, ".") == [(1, 20), (2, 10), (3, 2)]
    assert sums.lines[0].get_ydata() == pytest.approx([0.1, 0.15, 0.16])


def test_rankings():
    (axes,) = dr.plot(SENSITIVITIES).axes
    assert (rows(axes), [bar.get_width() for bar in axes.patches]) == ([ODD, "repair"], [-2, 1])
    failures, downtime, sequences = dr.plot(CAUSES).axes
    assert (rows(failures), rows(downtime), rows(sequences)) == (
        [ODD, "valve"],
        ["valve", ODD],
        [f"valve > {ODD}"],
    )
    assert [bar.get_width() for bar in downtime.patches] == [0.6, 0.4]
    (axes,) = dr.plot(result(breakdown={"crews": part(1.0), "parts": part(2.0)}), "breakdown").axes
    assert (rows(axes), [bar.get_width() for bar in axes.patches]) == (["parts", "crews"], [2, 1])


def test_a_search_marks_the_chosen_point_and_those_outside_the_limits():
    figure = dr.plot(OPTIMUM)
    assert legend(figure) == ["chosen", "tried", "tried, outside the limits"]
    assert marks(figure.axes[0], "o") == [(30, 4), (10, 5), (20, 3), (20, 3)]
    assert "best at age=20" in figure.get_suptitle()


def test_what_is_no_estimate_does_not_look_like_one():
    kinds = (NO_HIT, INFINITE, UNKNOWN, EXACT)
    figure = dr.plot([attrs.evolve(each, time=float(time)) for time, each in enumerate(kinds)])
    (axes,) = figure.axes
    assert (marks(axes, "v"), marks(axes, "o")) == ([(0, 3e-4)], [(3, 1e-6)])
    assert {"infinite", "no estimate"} <= set(texts(figure))
    assert "only a bound" in figure.get_supxlabel()
    never = result(math.inf, measure="mttf", std_error=math.inf, low=5e3, high=math.inf, history=())
    assert marks(dr.plot(never).axes[0], ">") == [(5e3, 0)]


def test_an_interval_that_says_nothing_runs_off_the_edge():
    (axes,) = dr.plot({"sound": result(), "vague": result(std_error=math.inf, low=0.0, high=1.0)}).axes
    assert axes.collections[0].get_segments()[1][1, 0] > axes.get_xlim()[1] < 2e-6


def test_a_result_with_a_warning_is_hollow():
    (axes,) = dr.plot({"sound": result(), "doubtful": result(warnings=("Few.",))}).axes
    assert [line.get_markerfacecolor() == "white" for line in axes.lines] == [False, True]


@pytest.mark.parametrize(
    ("found", "kind", "reason"),
    [
        (EXACT, "convergence", "not simulated"),
        (NO_HIT, "weights", "No sample met"),
        (UNKNOWN, "weights", "No batch"),
    ],
)
def test_an_empty_picture_says_why(found, kind, reason):
    assert any(reason in text for text in texts(dr.plot(found, kind)))


SIZES = st.floats(-250, 250).map(lambda power: 10.0**power)
ANY_RESULT = st.sampled_from([EXACT, NO_HIT, INFINITE, UNKNOWN]) | st.builds(
    lambda value, sign, unbounded: result(sign * value, **{"high": math.inf} if unbounded else {}),
    SIZES,
    st.sampled_from([1, 1, -1, 0]),
    st.booleans(),
)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@settings(max_examples=25, deadline=None)
@given(st.lists(ANY_RESULT, min_size=1, max_size=4), st.sampled_from(["time", "intervals", "convergence"]))
def test_any_results_can_be_drawn_with_every_mark_in_sight(results, kind):
    figure = dr.plot([attrs.evolve(each, time=float(time)) for time, each in enumerate(results)], kind)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    for point in marks(axes, "o") + marks(axes, "v") + marks(axes, "<"):
        assert (np.abs((axes.transData + axes.transAxes.inverted()).transform(point) - 0.5) <= 0.501).all()


def test_users_text_stays_text_whatever_the_style():
    model = attrs.evolve(read(PLAIN), name="from $5 to $6\x1b\x00", time_unit="$h$")
    curves = [result(time=time) for time in (1.0, 2.0)]
    with matplotlib.rc_context({"text.usetex": True}):
        figure = dr.plot(what_if(curves * 2, [ODD, ODD, "b", "b"]), model=model)
        assert {ODD, r"from $5 to $6\x1b\x00", "time ($h$)"} <= set(svg_texts(figure))


def test_letters_without_a_font_are_named_but_not_for_svg(caplog):
    figure = dr.plot({"泵\U00010ffd": result()}, "intervals")  # no font has an unassigned letter
    assert "泵\U00010ffd" in svg_texts(figure)
    assert caplog.messages == []
    figure.rendered("png")
    assert "\U00010ffd" in caplog.messages[0]


@pytest.mark.filterwarnings("error")
def test_a_letter_that_the_usual_font_lacks_comes_from_another(caplog):
    figure = dr.plot({"\U0001d49c": result()}, "intervals")  # matplotlib's STIX fonts have this script A
    figure.draw_without_rendering()
    assert len(figure.axes[0].get_yticklabels()[0].get_fontfamily()) == 2
    assert caplog.messages == []


def test_ticks_carry_their_whole_value():
    close = [result(1.0, time=time, low=1 - time * 1e-8, high=1.0) for time in (1.0, 2.0)]
    figure = dr.plot(close)
    figure.draw_without_rendering()
    for tick in figure.axes[0].get_yticklabels():
        assert float(tick.get_text()) == pytest.approx(tick.get_position()[1], abs=1e-11)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_files_are_of_their_kind_and_repeatable(name, start, tmp_path):
    contents = []
    for _ in range(2):
        dr.plot(EXACT, file=tmp_path / name)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0].startswith(start)
    assert contents[0] == contents[1]


@pytest.mark.parametrize(
    ("thing", "options", "message"),
    [
        (SWEEP, {"kind": "wieghts"}, "did you mean 'weights'"),
        (result(), {"kind": "sweep"}, "choose from convergence, intervals"),
        (result(), {"file": "a.gif"}, "must end in .png"),
        ([], {}, "nothing to plot"),
        ("text", {}, "expected results"),
        (3.0, {}, "expected results"),
    ],
)
def test_refusals(thing, options, message):
    with pytest.raises(dr.OptionError, match=message):
        dr.plot(thing, **options)


@pytest.mark.slow
def test_pyplot_and_the_style_are_left_alone_and_a_notebook_gets_a_picture():
    script = (
        "import sys, matplotlib, desim_rel as dr; from made_up_findings import SWEEP\n"
        "style = matplotlib.rcParams.copy(); png, _ = dr.plot(SWEEP)._repr_png_()\n"
        "print(png[1:4], 'matplotlib.pyplot' in sys.modules, dict.__eq__(style, matplotlib.rcParams))"
    )
    command = [sys.executable, "-c", f"import sys; sys.path.append('tests'); {script}"]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout == "b'PNG' False True\n"
