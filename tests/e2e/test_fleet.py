"""The fleet table, from the shell and in the panes, and alarm rules that are edited live."""
import csv
import re
import shutil
import time

import pytest

from harness import ROOT, wait_for
from harness.terminal import DOWN, ENTER, ESC, RIGHT

# Tenths of a volt, the pump's state, CycleSet, and the sample's age in seconds.
STATIONS = {"s1": (2200, 2, 30, 0), "s2": (950, 3, 30, 0), "s3": (1990, 1, 5, 0),
            "s10": (1800, 1, 30, 7200)}


class Town:
    """Stations that answer queries and take settings. `dead` is named, and says nothing."""

    def __init__(self, fieldcon, broker):
        self.stations = {name: list(values) for name, values in STATIONS.items()}
        self.writes = []
        self.client = broker.peer()
        self.client.on("/sys/T/+/#", self.answer)
        self.site = fieldcon.write("town.ini", f"[broker main]\nurl = {broker.url}\n" + "".join(
            f"[device {name}]\nid = pump:T/{name}\nstale_after = 600\n"
            for name in [*STATIONS, "dead"]))

    def answer(self, message):
        topic = message.topic
        _, _, _, name, tail = topic.split("/", 4)
        if name not in self.stations or tail not in ("telemetry/get", "config/get", "config/set"):
            return
        request, station = message.json, self.stations[name]
        reply = {"requestId": request["id"], "productKey": "T", "deviceId": name, "status": 200}
        if tail == "config/set":
            self.writes.append(name)
            station[2] = int(request["data"]["CycleSet"])
        elif tail == "config/get":
            reply["data"] = {"CycleSet": station[2], "AcquisitionSet": 1}
        else:
            reply["timeStamp"] = int((time.time() - station[3]) * 1000)
            reply["data"] = {"Ua": station[0], "PumpStatus": station[1]}
        self.client.publish(f"{topic}_reply", reply)


@pytest.fixture
def town(fieldcon, broker):
    return Town(fieldcon, broker)


@pytest.fixture
def table(fieldcon, town):
    """Names that fit s* are all known, and --listen spares the wait for others."""
    return lambda *args, pattern="s*", run=fieldcon.json: run(
        "-s", town.site, "table", pattern, "--listen", "0.05", *args)


def names(result):
    return [row["device"] for row in result.of("row")]


def test_a_row_has_each_points_value_quality_and_age(table):
    result = table("Ua", "config.CycleSet", "--timeout", "1.5", pattern="pump:*")
    rows = {row["device"]: row for row in result.of("row")}
    assert (result.status, list(rows)) == (4, ["dead", "s1", "s2", "s3", "s10"]), result
    assert rows["s1"]["values"] == {"Ua": 220, "config.CycleSet": 30}
    assert rows["s10"]["quality"] == {"Ua": "stale", "config.CycleSet": "good"}
    assert rows["s10"]["age"]["Ua"] == pytest.approx(7200, abs=60)
    assert [name for name in rows if rows[name]["differs"]] == ["s3"]
    assert (rows["dead"]["outcome"], rows["dead"]["values"]["Ua"]) == ("unknown", None)
    assert "heard 4 devices in" in result.err and "others may exist" in result.err


@pytest.mark.parametrize("args, expected", [
    (["--sort", "Ua"], "s2 s10 s3 s1"),
    (["--sort", "Ua", "--reverse"], "s1 s3 s10 s2"),
    (["--where", "Ua<199"], "s2 s10"),
    (["--where", "Ua <= 199 V", "--where", "PumpStatus!=fault"], "s3 s10"),
    (["--where", "PumpStatus＝故障"], "s2"),
    (["--where", "age>10min"], "s10"),
    (["--where", "Ua=190..230 and config.CycleSet=0.5h"], "s1"),
])
def test_it_sorts_by_number_and_filters_by_comparison(table, args, expected):
    result = table("Ua", *args)
    assert (result.status, names(result)) == (0, expected.split()), result


@pytest.mark.parametrize("args, cause", [
    (["--where", "Ua"], "is no comparison"), (["--where", "Ua<"], "is no comparison"),
    (["--where", "Ua<2kV"], "kV"), (["--where", "Ua<low"], "no number"),
    (["--where", "PumpStatus=falt"], "fault"), (["--where", "age>old"], "takes a time"),
    (["PumpStatu"], 'did you mean "PumpStatus"'),
])
def test_a_mistake_is_named_and_is_no_empty_table(table, args, cause):
    result = table("Ua", *args)
    assert (result.status, names(result)) == (2, []) and cause in result.err, result


def test_an_old_value_that_meets_a_comparison_shows_that_it_is_old(fieldcon, table):
    result = table("config.CycleSet", "--where", "Ua<200", "--timeout", "1.5", pattern="*",
                   run=fieldcon.run)
    assert re.search(r"s10 +30 min +180.0 V \(stale 2 h\)", result.out), result
    assert re.search(r"s3 +5 min ≠ +199.0 V", result.out), result
    assert "dead" not in result.out and "lack of a value to compare: dead" in result.err, result


def test_an_export_has_a_column_for_each_point(fieldcon, table):
    def saved(*args):
        assert table("Ua", "config.CycleSet", "--csv", "t.csv", *args).status == 0
        with open(fieldcon.home / "t.csv", encoding="utf-8-sig") as file:
            return list(csv.reader(file))
    header = ["device", "Ua", "config.CycleSet", "age", "answer", "differs"]
    rows = saved()
    assert rows[0] == header and rows[4][:2] == ["s10", "180 (stale 2 h)"]
    assert rows[3][:3] + rows[3][5:] == ["s3", "199", "5", "config.CycleSet"]
    assert saved("--where", "Ua>300") == [header]


def test_get_says_how_many_it_heard_beside_its_output(fieldcon, town):
    del town.stations["s10"]
    result = fieldcon.run("-s", town.site, "get", "pump:T/s?", "Ua", "--listen", "0.05")
    assert [line.split()[0] for line in result.out.splitlines()] == ["s1", "s2", "s3"], result
    assert re.search(r"heard 3 devices in .* others may exist", result.err), result
    assert fieldcon.run("-s", town.site, "get", "s?", "Ua", "--listen", "0.05").err == ""


def test_the_table_of_a_past_moment_asks_nothing(fieldcon, town, console):
    screen = open_fleet(console, town)
    screen.see("95.0 V")
    town.stations.clear()
    result = wait_for(lambda: (found := fieldcon.json(
        "-s", town.site, "--at", "1s", "table", "pump:*", "Ua", "--where", "Ua<100"
    )).of("row") and found, "the record to reach that moment")
    assert (result.status, result.of("row")[0]["values"]) == (0, {"Ua": 95}), result


def open_fleet(console, town, *flags):
    screen = console("-s", town.site, *flags, size=(100, 24))
    screen.see("s10")
    screen.send("3F")
    screen.see(r"Device +.*Age +State")
    return screen


def listed(screen):
    return re.findall(r"^│.(s\d+|dead) ", screen.text, re.M)


def test_a_pane_sorts_filters_exports_and_remembers_its_columns(fieldcon, town, console):
    screen = open_fleet(console, town, "--timeout", "1")
    screen.command("columns Ua config.CycleSet")
    screen.see(r"s3 +199.0 V +5 min ≠", r"s10 +180.0 V \(stale 2 h\) +30 min +2 h")
    town.stations["s1"][0] = 2210
    screen.send("r")
    screen.see("s1 +221.0 V", r"dead .* no answer")
    screen.command("sort Ua --reverse")
    wait_for(lambda: listed(screen) == ["s1", "s3", "s10", "s2", "dead"], screen.__repr__)
    screen.send("/PumpStatus=falt")
    screen.see("PumpStatus.*fault")
    screen.send(ESC)
    screen.gone("falt")
    screen.send("/PumpStatus=stopped Ua < 200 !s3" + ENTER)
    screen.see("config.CycleSet +PumpStatus", "1 with no value to compare", "1 of 5")
    screen.command("export out.csv")
    screen.see("Saved 1 rows")
    assert "s10,180 (stale 2 h),30,stopped (stale 2 h)," in (fieldcon.home / "out.csv").read_text()
    screen.command("quit")
    assert screen.wait().status == 0
    open_fleet(console, town).see("Device +Ua +config.CycleSet +Age")


def test_columns_that_version_1_remembered_are_shown(fieldcon, town, console):
    site = fieldcon.home / town.site
    site.write_text("[site]\nname = town\n" + site.read_text())
    state = fieldcon.home / "state/fieldcon"
    state.mkdir(parents=True, exist_ok=True)
    shutil.copy(ROOT / "tests/fixtures/columns-v1/columns.json", state)
    open_fleet(console, town).see("Device +Ua +config.CycleSet +Age")


def test_marked_rows_are_written_as_one_batch(town, console):
    screen = open_fleet(console, town)
    screen.command("filter Ua<200 age<1h")
    screen.see("2 of 5")
    screen.send("*" + ENTER)
    screen.see("2 marked devices")
    screen.send(ESC)
    screen.gone("2 marked devices")
    screen.command("set config.CycleSet=12")
    screen.see("2 devices", r"s2.*30.*12", r"s3.*5.*12")
    assert town.writes == []
    screen.see("Type confirm")
    screen.send("confirm" + ENTER)
    screen.see("s3.*confirmed")
    assert town.writes == ["s2", "s3"]


def test_a_rule_is_added_changed_removed_and_saved(fieldcon, town, console):
    town.stations["dead"] = STATIONS["s1"]
    screen = open_fleet(console, town)
    screen.see("95.0 V", "199.0 V", "dead .*220.0 V", "s10 .*180.0 V")
    for keys, cause in [("point=Ua below=2kV", "kV"), ("point=Ua below=1,250", "1,250"),
                        ("point=Ua", "exactly one"), ("point=Ua belw=1", 'mean "below"'),
                        ("point=PumpStatus 'equals=a ;b'", "cannot hold")]:
        screen.command(f"alarm low {keys}")
        screen.see(cause)
    screen.command("alarm low device=pump:* point=Ua below=200")
    screen.see(r"s2 .*▲", r"s3 .*▲")
    screen.command("alarm low below=100 deadband=2")
    screen.gone(r"s3 .*▲")
    screen.see(r"s2 .*▲")
    screen.command("alarm tripped device=s1 point=PumpStatus equals=running")
    screen.see(r"s1 .*▲")
    screen.command("alarm tripped --remove")
    screen.gone(r"s1 .*▲")
    screen.command("save-site copy.ini")
    screen.see("Saved the site")
    assert (fieldcon.home / "copy.ini").read_text().endswith(
        "\n[alarm low]\ndevice = pump:*\npoint = Ua\nbelow = 100\ndeadband = 2\n")


def test_the_past_has_the_rules_of_its_time(fieldcon, town, console):
    screen = open_fleet(console, town)
    screen.see("95.0 V")
    screen.command("alarm low device=s1 point=Ua below=200")
    screen.see("keeps the rule")
    wait_for(lambda: list(fieldcon.home.rglob("0000000002*.jsonl.zst")), "a segment with the rule")
    town.stations["s1"][0] = 1500
    screen.command("get s1 Ua")
    screen.see(r"s1 .*▲")
    wait_for(lambda: fieldcon.json("-s", town.site, "--at", "1s", "alarms").of("row", alarm="low"),
             "the alarm in the past")


def test_a_values_menu_adds_a_rule_in_a_form(town, console):
    screen = console("-s", town.site, size=(100, 30))
    screen.see("s10")
    screen.send("3" + DOWN)
    screen.command("tab Values")
    screen.see("220.0 V")
    screen.command("filter Ua")
    screen.send(RIGHT + ENTER)
    screen.see("Add an alarm rule")
    screen.send("/alarm" + ENTER + ENTER)
    screen.see("New alarm rule")
    screen.send(DOWN * 3 + "210" + ENTER)
    screen.see(r"s1 +▲")
