"""What a notebook shows."""

import pickle
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from made_up_findings import CAUSES, ODD, OPTIMUM, SENSITIVITIES, SWEEP, result
from model_texts import EXAMPLES, FIXTURES, ROOT, read

import desim_rel as dr


def shown(thing):
    """Parsed strictly, so that markup in a name would be an error or an element of its own."""
    root = ElementTree.fromstring(thing._repr_html_())
    assert {element.tag for element in root.iter()} <= {
        "div",
        "p",
        "strong",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert "mathjax_ignore" in root.get("class")
    return [text for text in map(str.strip, root.itertext()) if text]


def test_a_result_with_its_warning():
    texts = shown(result(warnings=(ODD,), notes=("\x1b",)))
    assert texts[5:12] == [
        "unreliability",
        "100",
        "1.000e-06",
        "9.000e-07 to 1.100e-06",
        "±10%",
        "Warning:",
        ODD,
    ]
    assert texts[-1] == r"\x1b"


@pytest.mark.parametrize(
    ("thing", "text"),
    [
        (dr.Results([result(parameters={ODD: value}) for value in (1.0, 2.0)]), ODD),
        (dr.Results(), "There are no results."),
        (SWEEP, "-1.500 to -0.5000"),
        (SENSITIVITIES, ODD),
        (CAUSES, f"valve > {ODD}"),
        (OPTIMUM, "Best at age=20, with unavailability at most 1e-06"),
    ],
)
def test_other_things(thing, text):
    assert text in shown(thing)


def test_a_long_trace_is_cut():
    model = read("components: {<a>: {lifetime: 1, repair: 1}}\nfails_when: down('<a>') == 2")
    texts = shown(dr.trace(model, 200.5, method="crude"))
    assert (texts.count("<a>"), texts[-1]) == (200, "… and 100 more")


@pytest.mark.slow
@pytest.mark.parametrize(
    "making",
    [
        "import desim_rel as dr; thing = dr.estimate(dr.load(model), 'unreliability', time=0)",
        "import desim_rel as dr; thing = dr.load_results(saved)",
        "thing = pickle.load(sys.stdin.buffer)",
    ],
)
def test_a_fresh_interpreter_needs_no_further_import(making):
    script = f"import pickle, sys; model, saved = sys.argv[1:]; {making}; print(ascii(thing._repr_html_()))"
    command = [sys.executable, "-c", script, EXAMPLES / "pumps.yaml", FIXTURES / "results_format_1.json"]
    assert b"<table" in subprocess.check_output(command, input=pickle.dumps(result()), cwd=ROOT)
