import shlex
import shutil
from typing import NamedTuple

import pytest
from model_texts import EXAMPLES

from desim_rel.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a folder that holds pumps.yaml."""
    shutil.copy(EXAMPLES / "pumps.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())
