"""Where the stored files are, and a small model file for tests to vary."""

from pathlib import Path

from desim_rel.files.model_file import read_model

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
FIXTURES = ROOT / "tests" / "fixtures"

PLAIN = """\
name: Pumps
parameters:
  life: 5000
crews:
  team: {size: 1, order: fcfs}
components:
  pump:
    count: 3
    lifetime: Weibull(shape=2.5, mean=life)
    repair: Exponential(rate=1e-1)
    crew: team
fails_when: up(pump) < 1
"""


def read(text, parameters=None):
    return read_model(text if isinstance(text, bytes) else text.encode(), "model.yaml", parameters)


def changed(old, new):
    assert old in PLAIN
    return PLAIN.replace(old, new)
