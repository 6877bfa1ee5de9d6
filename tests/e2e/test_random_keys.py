"""No keys hang or crash the console, at any size. KEY_SEEDS="$(seq 100)" tries more seeds."""
import os
from pathlib import Path

import pytest

from harness import BINARY, enclosure


@pytest.mark.parametrize("seed", os.environ.get("KEY_SEEDS", "1 9").split())
def test_random_keys_in_every_pane_at_random_sizes(tmp_path, library, seed):
    run = enclosure.run(Path(__file__).with_name("random_keys.py"), seed,
                        library("harness/watchdog.c"), cwd=tmp_path,
                        env={**os.environ, "FIELDCON": str(BINARY), "PYTHONUNBUFFERED": "1"})
    if not run:
        pytest.skip("random keys need namespaces to stay in, and none can be made here")
    if run.returncode:
        pytest.fail(f"with KEY_SEEDS={seed}:\n{run.stdout[:200]}\n...\n{run.stdout[-8000:]}", False)
