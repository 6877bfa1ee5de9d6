"""Modbus against other people's servers and master, and from the keys."""
import os
import re
import subprocess
import sys
import termios

import pytest

import modbus_peers
from harness import free_port, wait_for
from harness.terminal import BACKSPACE, ENTER, TAB

MAP = """name,table,wire address,type,multiplier,unit,access,setting
level,ir,0,f32,,m,r,
warmth,ir,3,i16,0.1,°C,r,
height,hr,20,u16,0.001,m,rw,yes
relay,coil,3,,,,rw,
"""
SERIAL = "?baud=9600&listen=0&answer_time=10"


@pytest.fixture(scope="session")
def libmodbus(tmp_path_factory):
    return modbus_peers.build_libmodbus(tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture(params=["libmodbus tcp", "libmodbus rtu", "pymodbus tcp", "pymodbus rtu"])
def theirs(request, closing, libmodbus):
    maker, framing = request.param.split()
    port = free_port()
    if request.param == "libmodbus rtu":
        cable = closing(modbus_peers.Cable())
        closing(modbus_peers.Peer(libmodbus, cable.ends[0]))
        return f"modbus-rtu://{cable.ends[1]}{SERIAL}"
    closing(modbus_peers.Peer(libmodbus, port) if maker == "libmodbus" else
            modbus_peers.Peer(sys.executable, modbus_peers.__file__, framing, port))
    wait_for(lambda: modbus_peers.accepts(port))
    return f"{'modbus' if framing == 'tcp' else 'modbus-rtu+tcp'}://127.0.0.1:{port}{SERIAL}"


def test_every_function_against_other_servers(fieldcon, theirs):
    written = fieldcon.json("--yes", "set", theirs, "hr.5=7", "hr.6:f32=220.4", "coil.3=on")
    assert written.outcomes == ["confirmed"] * 3, written
    assert fieldcon.json("--yes", "set", theirs + "&write=16", "coil.11=on").status == 0
    wanted = {"hr.5": 7, "hr.6": 0x435C, "hr.7": 0x6666, "coil.3": True, "coil.4": False,
              "coil.11": True, "di.3": True, "di.13": False, "ir.99": 1099, "ir.100": None}
    read = fieldcon.json("get", theirs, *wanted)
    assert (read.values, read.status) == (wanted, 4), read


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_mbpoll_against_the_simulator(sim, framing):
    meter = sim("modbus", f"framing={framing}", "still=on", "level=2.5")
    place = meter.url.split("://")[1]
    *port, target = ["-b", "9600", "-P", "none", place] if framing == "rtu" else [
        "-p", *reversed(place.split(":"))]

    def mbpoll(table, first, *values, more=()):
        done = subprocess.run(["mbpoll", "-m", framing, "-0", "-1", "-o", "10", "-t", table, "-r",
                               first, *more, *port, target, *values],
                              capture_output=True, text=True)
        return re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.M) or done.stderr

    assert mbpoll("3:float", "0", more=["-B"]) == ["2.5"]
    assert mbpoll("4:float", "6") == ["5.5"]
    mbpoll("4", "22", "2000")
    mbpoll("4", "30", "1", "2")
    mbpoll("0", "3", "1")
    mbpoll("0", "6", "1", "0", "1")
    assert mbpoll("4", "30", more=["-c", "2"]) == ["1", "2"]
    assert mbpoll("0", "3", more=["-c", "6"]) == list("100101")
    assert mbpoll("1", "0") == ["1"]
    assert "Illegal data address" in mbpoll("4", "1000")


def test_doctor_tells_the_troubles_of_a_bus_apart(fieldcon, sim):
    cases = {
        "the line is silent": (["units=2"], "&listen=0"),
        "the speed or the parity": (["baud=19200"], "&listen=0"),
        "only the echo": (["units=2", "fault=echo"], "&listen=0"),
        "adapter echoes each request": (["fault=echo"], "&listen=0&answer_time=8"),
        "exception 02": (["holes=0"], "&listen=0&answer_time=8"),
        "another master": (["fault=second-master"], "&listen=3"),
    }
    urls = [sim("modbus", "framing=rtu", *options).url + "?baud=9600" + more
            for options, more in cases.values()]
    links = [word for url in urls for word in ("-c", url)]
    rows = fieldcon.json(*links, "doctor").of("row", step="answer")
    assert len(rows) == len(cases)
    for cause, row in zip(cases, rows):
        assert cause in row["text"]


def test_trying_speeds_is_disruptive_and_restores_the_port(fieldcon, sim):
    meter = sim("modbus", "framing=rtu", "baud=19200", "units=7")
    ask = ("do", meter.url + "?baud=9600&listen=0&unit=7", "units", "speeds=on")
    assert fieldcon.json(*ask).status == 5
    found = fieldcon.json("--yes", *ask)
    assert [(row["unit"], row["baud"]) for row in found.of("row")] == [(7, 19200)], found
    port = os.open(meter.url.split("://")[1], os.O_RDONLY | os.O_NOCTTY)
    speed = termios.tcgetattr(port)[5]
    os.close(port)
    assert speed == termios.B9600


def test_a_capture_replays_with_its_names_and_without_the_map(fieldcon, sim):
    meter = sim("modbus", "still=on", "units=1,2")
    path = fieldcon.write("meter.csv", MAP)
    fieldcon.write("site.ini", f"[device tank]\nurl = {meter.url}\nmap = meter.csv\n"
                   f"[device bare]\nurl = {meter.url}\nunit = 2\n"
                   "[alarm full]\ndevice = bare\npoint = hr.0:f32\nabove = 3\n")
    watch = fieldcon.spawn("--json", "-s", "./site.ini", "--record", "bus.jsonl", "watch")
    watch.wait_line("point", device="tank", point="relay")
    watch.wait_line("alarm", device="bare")
    watch.stop()
    path.unlink()
    replayed = fieldcon.json("--replay", "bus.jsonl", "watch")
    assert replayed.values == {"level": 3.1, "warmth": -3.5, "height": 8, "relay": False,
                               "hr.0:f32": 3.1}, replayed
    assert replayed.of("point", point="level")[0]["unit"] == "m"


def test_snapshots_and_checkouts_take_a_maps_points(fieldcon, sim):
    meter = sim("modbus", "still=on")
    fieldcon.write("meter.csv", MAP)
    fieldcon.write("points.csv", "device,point,expect\ntank,level,3..3.2 m\ntank,hr.21,5\n")
    site = ("-c", f"tank={meter.url}?map=meter.csv")
    assert fieldcon.json(*site, "check", "points.csv").status == 0
    assert fieldcon.json(*site, "snapshot", "before.json").status == 0
    assert fieldcon.json(*site, "--yes", "set", "tank", "height=7.5", "relay=on").status == 0
    rows = fieldcon.json(*site, "diff", "before.json").of("row")
    assert [row["point"] for row in rows] == ["height"]


def test_the_browser_marks_names_and_saves(fieldcon, sim, console):
    meter = sim("modbus", "still=on", "units=1,2", "holes=5")
    screen = console("--no-session", "-c", f"tank={meter.url}")
    screen.see("quit")
    screen.send("M")
    screen.see(r" 2 +40003 +3100 +0C1C", r" 3 +40004 +65501 +FFDD +-35", r"✗ +5 +40006",
               r"abcd .* 3\.1\b")
    meter.tell("level 2")
    screen.see(r"\* +2 +40003 +2000")
    screen.send("n")
    screen.see("Name hr.0")
    screen.send("depth" + TAB * 3 + BACKSPACE * 3 + "f32" + TAB * 3 + "m" + ENTER)
    screen.see(r"40001 .* depth")
    screen.command("save-map named.csv")
    screen.see("Saved the map")
    assert fieldcon.json("get", f"{meter.url}?map=named.csv").values == {"depth": 2}
    screen.send(":get tank dep" + TAB)
    screen.see("get tank depth")
    screen.send(ENTER)
    screen.command(f"connect second={meter.url}?unit=2")
    screen.command("pane modbus")
    screen.see(r"second +online")
    screen.command("disconnect tank")
    screen.gone(r"tank +2 m")
    screen.see(r"second +online")


def test_decode_takes_either_framing(fieldcon):
    assert "read hr.107..109" in fieldcon.run("decode", "modbus", "11 03 00 6B 00 03 76 87").out
    assert "exception 02" in fieldcon.run("decode", "modbus", "0001 0000 0003 01 83 02").out
