"""A checkpoint that an earlier release wrote can be resumed."""

import shutil

from model_texts import FIXTURES

import desim_rel as dr

QUESTION = {"measure": "unreliability", "time": 1, "method": "crude", "engine": "simpy"}
MODEL = dr.Model(
    components={"a": dr.Component(lifetime=dr.Uniform(low=0, high=4))}, fails_when="down(a) == 1"
)


def test_the_stored_sample_of_format_1_is_resumed(tmp_path):
    checkpoint = shutil.copy(FIXTURES / "checkpoint_format_1.json", tmp_path)
    assert dr.estimate(MODEL, **QUESTION, samples=1, checkpoint=checkpoint).samples == 2000
    longer = dr.estimate(MODEL, **QUESTION, samples=3000, checkpoint=checkpoint)
    assert longer.samples == 3000
    assert abs(longer.value - 0.25) < 4 * longer.std_error < 0.04
