import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
from framework.numerics.kernels import kernel

@kernel("the sums")
def double(x):
    return 2 * x

@kernel("the sums")
def triple(x):
    return double(x) + x

print(triple(2))
"""


def run(folder):
    settings = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    settings |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(folder / "home"))
    settings["PYTHONPATH"] = str(Path(__file__).parents[2])
    done = subprocess.run(
        [sys.executable, folder / "sums.py"], env=settings, capture_output=True, text=True, check=True
    )
    assert done.stdout == "6\n"
    return done.stderr


def test_the_first_compilation_is_announced_once_and_then_cached(tmp_path):
    (tmp_path / "sums.py").write_text(PROGRAM)
    assert run(tmp_path).count("compiling the sums") == 1
    assert run(tmp_path) == ""


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "sums.py").write_text(PROGRAM)
    for folder in ("__pycache__", "home"):  # a file in a folder's place stops even an administrator
        (tmp_path / folder).touch()
    assert "on every run; set NUMBA_CACHE_DIR" in run(tmp_path)
