"""Runs each cmocka test as a case of its own, so that one count covers both suites."""
import os
import re
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
BINARY = Path(os.environ.get("FIELDCON", HERE.parents[1] / "build/san/fieldcon"))
DEFINITION = re.compile(r"^(?:TEST\(\s*|static void\s+(?=\w+\([^)]*void \*\*state))(\w+)", re.M)
CASES = [(source.stem, name) for source in sorted(HERE.glob("test_*.c"))
         for name in re.findall(DEFINITION, source.read_text())]
RUNS = {}


@pytest.mark.parametrize("program, name", CASES)
def test_unit(program, name):
    if program not in RUNS:
        RUNS[program] = subprocess.run(
            [BINARY.parent / "unit" / program], cwd=HERE.parents[1], timeout=600, text=True,
            errors="replace", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    run = RUNS[program]
    assert f"OK ] {name}\n" in run.stdout, run.stdout[-4000:]
    assert {(program, ran) for ran in re.findall(r"RUN +\] (\w+)", run.stdout)} <= set(CASES)
    assert "Sanitizer" not in run.stdout and run.returncode >= 0, run.stdout[-4000:]
