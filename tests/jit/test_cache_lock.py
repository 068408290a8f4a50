"""Of two first runs at once, one compiles and the other loads; and no lock stops a run."""

import os
import subprocess
import sys

import filelock
import pytest
from patience import HANG_SECONDS

from desim_rel.jit import cache

SCRIPT = """
from desim_rel.jit.compiler import EntryPoint
def double(address): return 2 * address
entry = EntryPoint(double, "a test")
print(entry(21), "loaded" if entry.load().stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_of_two_first_runs_only_one_compiles(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    folder = tmp_path / cache.cache_key("__main__")
    folder.mkdir()
    settings = {"env": os.environ | {"DESIM_REL_CACHE": str(tmp_path)}, "text": True}
    settings |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with filelock.FileLock(folder / "double.lock"):  # until both have found the cache empty
        runs = [subprocess.Popen([sys.executable, tmp_path / "script.py"], **settings) for _ in range(2)]
        assert all("Waiting for another process" in run.stderr.readline() for run in runs)
    (first, announced), second = sorted(run.communicate(timeout=HANG_SECONDS) for run in runs)
    assert (first, second) == ("42 compiled\n", ("42 loaded\n", ""))
    assert "Compiling a test" in announced


def test_a_process_that_never_lets_go_is_not_awaited_for_ever(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cache, "LONGEST_WAIT", 0.01)
    with filelock.FileLock(tmp_path / "lock"), cache.turn_to_compile(tmp_path / "lock", "a test"):
        assert "Waiting for another process that is compiling a test" in caplog.text


def test_a_lock_that_cannot_be_made_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    with cache.turn_to_compile(tmp_path / "file" / "lock", "a test"):
        pass


def test_a_failed_compilation_is_raised_and_frees_the_lock(tmp_path):
    with pytest.raises(OSError, match="full"), cache.turn_to_compile(tmp_path / "lock", "a test"):
        raise OSError("full")
    with filelock.FileLock(tmp_path / "lock", timeout=0):
        pass
