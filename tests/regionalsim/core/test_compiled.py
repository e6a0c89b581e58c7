import os
import shutil
import subprocess
import sys

import pytest

from tests.support.real_data import ROOT

KERNEL = """
from regionalsim.core.compiled import kernel
from regionalsim.core.numbers import ANSWER

@kernel
def answer():
    return ANSWER
"""


@pytest.mark.slow
def test_a_compiled_kernel_does_not_outlive_a_change_to_a_constant_in_another_file(tmp_path):
    shutil.copytree(
        ROOT / "regionalsim", tmp_path / "regionalsim", ignore=shutil.ignore_patterns("__pycache__")
    )
    core = tmp_path / "regionalsim" / "core"
    (core / "probe.py").write_text(KERNEL)
    command = [sys.executable, "-c", "from regionalsim.core.probe import answer; print(answer())"]
    for value in (1, 22):
        (core / "numbers.py").write_text(f"ANSWER = {value}")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == value
    assert list((tmp_path / "compiled").rglob("*.nbc"))
