"""The Modbus figures: scattered registers against mbpoll, and a bus with dead units."""
import contextlib
import json
import random
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import modbus_peers
from harness import BINARY, free_port

HEADER = "name,table,wire address\n"


def run(home, *args):
    return subprocess.check_output(list(map(str, args)), text=True, env={
        "HOME": home, "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"})


def timed(job):
    began = time.monotonic()
    job()
    return time.monotonic() - began


def scattered(rounds):
    """The median seconds of fieldcon, and of mbpoll, which takes one block in each run."""
    addresses = sorted(random.Random(1).sample(range(5000), 1000))
    blocks, port = [], free_port()
    for address in addresses:
        if not blocks or address - blocks[-1][0] >= 125:
            blocks.append([address, 0])
        blocks[-1][1] = address - blocks[-1][0] + 1
    with tempfile.TemporaryDirectory() as home, contextlib.closing(
            modbus_peers.Peer(modbus_peers.build_libmodbus(home), port)):
        Path(home, "map.csv").write_text(HEADER + "".join(f"p{n},hr,{n}\n" for n in addresses))

        def ours():
            lines = run(home, BINARY, "--json", "get",
                        f"modbus://127.0.0.1:{port}?map={home}/map.csv").splitlines()
            assert [json.loads(line)["value"] - 1000 for line in lines] == addresses

        def theirs():
            for first, count in blocks:
                run(home, "mbpoll", "-0", "-1", "-p", port, "-r", first, "-c", count, "127.0.0.1")

        pairs = [(timed(ours), timed(theirs)) for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*pairs)]


def longest_gap(settle, seconds):
    """Between two values of any of 27 units, on a serial bus where three more are dead."""
    with tempfile.TemporaryDirectory() as home, subprocess.Popen(
            [BINARY, "--json", "sim", "modbus", "framing=rtu", "delay=0.005",
             "units=1..9,11..19,21..29"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as sim:
        try:
            lines = map(json.loads, sim.stdout)
            url = next(line["url"] for line in lines if line["type"] == "link")
            Path(home, "map.csv").write_text(HEADER + "level,ir,2\n")
            Path(home, "site.ini").write_text("".join(
                f"[device d{unit}]\nurl = {url}\nunit = {unit}\nmap = map.csv\n"
                for unit in range(1, 31)))
            began, heard = time.monotonic(), {}
            with subprocess.Popen([BINARY, "-s", f"{home}/site.ini", "--json", "watch", "--for",
                                   str(settle + seconds)], env={"HOME": home},
                                  stdout=subprocess.PIPE) as watch:
                for line in map(json.loads, watch.stdout):
                    if line["type"] == "point" and time.monotonic() > began + settle:
                        heard.setdefault(line["device"], [began + settle]).append(time.monotonic())
        finally:
            sim.terminate()
    assert len(heard) == 27, heard.keys()
    return max(b - a for each in heard.values()
               for a, b in zip(each, [*each[1:], began + settle + seconds]))
