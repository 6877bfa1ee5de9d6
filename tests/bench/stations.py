"""Times `plan` against the demo's simulated stations, over a real broker."""
import csv
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from harness import BINARY


def plan_seconds(count):
    """The sheet differs from every station in one setting, and each must be found."""
    with tempfile.TemporaryDirectory() as home:
        env = {"HOME": home, "LANG": "C.UTF-8", "PATH": os.environ["PATH"]}
        log, sheet = Path(home) / "demo.log", Path(home) / "stations.csv"
        with log.open("w") as out, subprocess.Popen(
                [BINARY, "--json", "demo", "--stations", str(count), "--serve"],
                stdin=subprocess.PIPE, stdout=out, env=env) as demo:
            try:
                while '"site"' not in log.read_text().rpartition("\n")[0]:
                    assert demo.poll() is None
                    time.sleep(0.1)
                site = next(json.loads(line)["site"] for line in log.open() if '"site"' in line)
                return time_plan([BINARY, "-s", site, "--json", "plan"], sheet, count, env)
            finally:
                demo.terminate()


def time_plan(plan, sheet, count, env):
    subprocess.run([*plan, "--from-live", sheet, "pump:*"], env=env, check=True,
                   capture_output=True)
    rows = list(csv.reader(sheet.read_text("utf-8-sig").splitlines()))
    for row in rows[1:]:
        row[rows[0].index("config.CycleSet")] = "179"
    with sheet.open("w") as file:
        csv.writer(file).writerows(rows)
    began = time.monotonic()
    result = subprocess.run([*plan, sheet], env=env, capture_output=True)
    seconds = time.monotonic() - began
    assert result.stdout.count(b'"after":179') == count, result.stderr[-2000:]
    return seconds
