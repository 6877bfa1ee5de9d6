"""Settings sheets: plan, apply, and a station's way from its serial port to the broker."""
import csv
import signal
import threading

import openpyxl
import pytest

from harness import PATIENCE, wait_for
from harness.terminal import ENTER
from pump_peers import AtRtu, MqttRtu

CYCLE, ACQUISITION, PORT = "config.CycleSet", "config.AcquisitionSet", "config.BPortSet"


class Station(MqttRtu):
    """It holds its answer to a write for as long as `free` is clear."""

    def __init__(self, *args, **options):
        self.free, self.writes = threading.Event(), []
        self.free.set()
        super().__init__(*args, **options)

    def config_set(self, request):
        self.writes.append(request["data"])
        self.free.wait(PATIENCE)
        super().config_set(request)


@pytest.fixture
def town(fieldcon, broker):
    """Three stations, of which the last is a late build. Each has a cycle of 12."""
    names = "abc"
    fieldcon.write("site.ini", f"[broker main]\nurl = {broker.url}\n" + "".join(
        f"[device {name}{name}]\nid = pump:XTWSCLC/{name}\n" for name in names + "d"))
    fieldcon.write("s.csv", f"device,{CYCLE}\naa,20\nbb,20\ncc,20\n")
    return [Station(broker, name, late=name == "c") for name in names]


@pytest.fixture
def run(fieldcon):
    return lambda *args: fieldcon.json("-s", "site.ini", *args)


def differences(result):
    return [(row["device"], row["point"], row["before"], row["after"])
            for row in result.of("row") if "point" in row]


def results(result):
    return {row["device"]: row["result"] for row in result.of("row") if "result" in row}


def cells(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_a_sheet_from_the_devices_is_edited_planned_applied_and_undone(fieldcon, town, run):
    assert run("plan", "--from-live", "live.xlsx", "[abc]*").status == 0
    book = openpyxl.load_workbook(fieldcon.home / "live.xlsx")
    assert [cell.value for cell in book.active[1]] == [
        "device", CYCLE, ACQUISITION, "config.AIPSet", "config.APortSet", "config.BIPSet", PORT]
    assert run("plan", "live.xlsx").status == 0
    book.active["B2"], book.active["B4"], book.active["C3"] = "1 h", 20, None
    book.active.title = "town"
    book.copy_worksheet(book.active)
    book.save(fieldcon.home / "new.xlsx")
    sheet = ("new.xlsx", "--sheet", "town")
    result = run("--read-only", "plan", *sheet)
    assert result.status == 1, result
    assert differences(result) == [("aa", CYCLE, 12, 60), ("cc", CYCLE, 12, 20)]
    assert run("apply", *sheet).status == 5 and not any(each.writes for each in town)

    result = run("-y", "apply", *sheet)
    assert (result.status, result.outcomes) == (0, ["confirmed", "accepted"]), result
    assert results(result) == {"aa": "changed", "bb": "unchanged", "cc": "waiting"}
    assert [each.writes for each in town] == [[{"CycleSet": "60"}], [], [{"cycleSet": "20"}]]
    assert run("plan", *sheet).status == 0
    undo, = fieldcon.home.glob("new.undo-*.csv")
    assert cells(undo) == [["device", CYCLE], ["aa", "12"], ["cc", "12"]]
    assert results(run("-y", "apply", undo)) == {"aa": "changed", "cc": "changed"}
    assert (town[0].config["CycleSet"], town[2].stored) == ("12", {"CycleSet": "12"})


def test_a_bad_sheet_gets_every_mistake_and_no_write(fieldcon, town, run):
    fieldcon.write("s.csv", f"""device,{CYCLE},{ACQUISITION},config.AIPSet,Ua,\
config.AutoControlSet,config.CycleSett,password,{CYCLE}
aa,999,soon,192.0.2.034,,start,,hunter2
bb,2,5
aa,20
nobody,20
pump:*,20
,20
cc,20
relay://127.0.0.1:1,20
""")
    result = run("-y", "apply", "s.csv")
    assert result.status == 2 and "hunter2" not in result.err + result.out, result
    for mistake in ('"Ua"', '"config.AutoControlSet"', f'did you mean "{CYCLE}"', "secret", "twice",
                    '"999"', '"soon"', "192.0.2.034", "row 3: bb", "row 4: aa is in row 2",
                    "row 5", "row 6", "row 7", "row 9"):
        assert mistake in result.err, result
    assert len(result.err.splitlines()) == 14, result

    fieldcon.write("s.csv", f"device,{CYCLE}\naa,20\nbb,2\n")
    result = run("-y", "apply", "s.csv")
    assert result.status == 2 and "row 3" in result.err and "(3 min)" in result.err, result
    assert not any(each.writes for each in town) and not list(fieldcon.home.glob("*undo*"))


def test_one_device_goes_first_and_a_value_that_moved_is_left_alone(fieldcon, town):
    a, b, c = town
    a.free.clear()
    process = fieldcon.spawn("--json", "-s", "site.ini", "-y", "apply", "s.csv", "--undo", "u.csv",
                             "--keep-going")
    wait_for(lambda: a.writes)
    assert cells(fieldcon.home / "u.csv")[1:] == [["aa", "12"], ["bb", "12"], ["cc", "12"]]
    assert not b.got("config/set") and not c.got("config/set")
    b.config["CycleSet"] = 15
    a.free.set()
    assert results(process.wait()) == {"aa": "changed", "bb": "failed", "cc": "waiting"}, process
    assert process.status == 5 and "changed to 15" in process.out and not b.writes
    assert cells(fieldcon.home / "u.csv")[1:] == [["aa", "12"], ["bb", ""], ["cc", "12"]]


def test_the_rest_go_side_by_side_and_addresses_last(fieldcon, town, run):
    a, b, c = town
    fieldcon.write("s.csv", f"device,{PORT},{CYCLE}\naa,1883,20\nbb,,20\ncc,,20\n")
    b.free.clear()
    process = fieldcon.spawn("-s", "site.ini", "-y", "apply", "s.csv", "--addresses")
    wait_for(lambda: b.writes and c.stored)
    assert a.writes == [{"CycleSet": "20"}]
    b.free.set()
    assert process.wait().status == 0 and a.writes[1:] == [{"BPortSet": "1883"}], process
    fieldcon.write("s.csv", f"Device,{PORT.upper()}\nbb,1883\n")
    result = run("-y", "apply", "s.csv")
    assert "--addresses" in result.err and len(b.writes) == 1, result


def test_a_failure_stops_it_and_a_second_run_does_what_is_left(fieldcon, town, run):
    a, b, c = town
    fieldcon.write("s.csv", f"device,{CYCLE}\ndd,20\naa,20\nbb,20\n")
    a.code = 500
    result = run("-y", "--timeout", "1.5", "apply", "s.csv", "--undo", "u.csv")
    assert results(result) == {"dd": "unreachable", "aa": "failed", "bb": "not-done"}, result
    assert result.status == 1 and "Stopped before bb" in result.err and not b.writes
    a.code, b.config["CycleSet"] = 200, 20
    result = run("-y", "--timeout", "1.5", "apply", "s.csv", "--undo", "u.csv")
    assert results(result) == {"dd": "unreachable", "aa": "changed", "bb": "unchanged"}, result
    assert result.status == 3 and not a.peer.seen("/sys/XTWSCLC/d/config/set")
    assert (fieldcon.home / "u.csv.1").exists()


def test_ctrl_c_lets_the_write_in_flight_end(fieldcon, town):
    a, b, c = town
    a.free.clear()
    process = fieldcon.spawn("--json", "-s", "site.ini", "-y", "apply", "s.csv")
    wait_for(lambda: a.writes)
    process.signal(signal.SIGINT)
    a.free.set()
    assert results(process.wait()) == {"aa": "changed", "bb": "not-done", "cc": "not-done"}
    assert process.outcomes == ["confirmed"] and "Stopped before bb" in process.err, process
    assert process.status == 5 and not b.writes and not c.writes


def test_a_dropped_link_stops_it(fieldcon, broker, town):
    town[0].free.clear()
    process = fieldcon.spawn("--json", "-s", "site.ini", "-y", "apply", "s.csv")
    wait_for(lambda: town[0].writes)
    broker.stop()
    town[0].free.set()
    assert results(process.wait()) == {"aa": "failed", "bb": "not-done", "cc": "not-done"}
    assert process.status == 4 and "link to aa dropped" in process.err, process


def test_read_only_and_other_files_are_respected(fieldcon, town, run):
    fieldcon.write("points.csv", "device,point,expect\naa,Ua,220\n")
    assert run("plan", "--from-live", "points.csv", "aa").status == 2
    assert "a settings sheet" in run("log", "--csv", "s.csv").err
    assert run("-y", "apply", "s.csv", "--undo", "./s.csv").status == 2
    assert run("-y", "apply", "s.csv", "--undo", "no/folder.csv").status == 2
    site = fieldcon.home / "site.ini"
    site.write_text(site.read_text().replace("/b\n", "/b\nread_only = on\n"))
    result = run("-y", "apply", "s.csv")
    assert (result.status, result.outcomes) == (5, ["blocked"]), result
    assert not any(each.writes for each in town)


def test_another_driver_and_an_empty_old_value(fieldcon, sim):
    url = sim("relay", "still=on").url
    assert fieldcon.run("-y", "set", url, "out.2.name=").status == 0
    assert fieldcon.run("plan", "--from-live", "all.csv", url + "?poll=7").status == 0
    assert cells(fieldcon.home / "all.csv")[1][0] == url + "?poll=7"
    assert fieldcon.run("plan", "all.csv").status == 0
    fieldcon.write("s.csv", f"设备,OUT.2.Name,in.1.debounce\n{url},=风机,0.2 s\n")
    assert fieldcon.json("-y", "apply", "s.csv", "--undo", "u.csv").outcomes == ["confirmed"] * 2
    assert fieldcon.json("get", url, "out.2.name").values == {"out.2.name": "=风机"}
    assert fieldcon.run("-y", "apply", "u.csv").status == 0
    assert fieldcon.json("get", url, "out.2.name").values == {"out.2.name": ""}


def test_the_console_asks_once_from_a_menu(town, console):
    screen = console("-s", "site.ini")
    screen.see("links 1/1")
    screen.send("3")
    screen.see("aa")
    screen.send(ENTER + "/sheets" + ENTER)
    screen.see("Settings sheets")
    screen.send(ENTER)
    screen.see("Apply a sheet")
    screen.send("jj" + ENTER)
    screen.see(":apply")
    screen.send("s.csv" + ENTER)
    screen.see(f"bb: {CYCLE} +12 → 20", "Type confirm")
    screen.send("confirm" + ENTER)
    screen.see("aa +changed", "cc +waiting", "To undo this")


def test_a_lost_terminal_lets_the_write_in_flight_end(fieldcon, town, run, console):
    a, b, c = town
    a.free.clear()
    screen = console("-s", "site.ini", "-y")
    screen.see("links 1/1")
    screen.command("apply s.csv")
    wait_for(lambda: a.writes)
    screen.hang_up()
    wait_for(lambda: fieldcon.json("session", "list").of("row", attached=False))
    a.free.set()
    wait_for(lambda: "Stopped before bb" in run("events").out)
    assert "confirmed" in run("log").out
    assert not b.writes and not c.writes


def test_the_shell_shows_the_plan_and_needs_the_word(town, console):
    for answer, status in (("y", 5), ("confirm", 0)):
        assert not town[0].writes
        screen = console("-s", "site.ini", "apply", "s.csv")
        screen.see(f"^aa: {CYCLE} +12 → 20", "Type confirm")
        screen.send(answer + ENTER)
        assert screen.wait().status == status, screen
    screen.see("bb +changed", "Changed: 2; unchanged: 0; waiting for a restart: 1")


@pytest.fixture
def port(server):
    rtu = AtRtu(TYPE="")
    rtu.values.update(PRODUCTKEY="XTWSCLC", DEVICECODE="new")
    rtu.url = f"at+tcp://127.0.0.1:{server(rtu.handle).port}"
    return rtu


def test_a_stations_row_sets_up_the_rtu_on_the_cable(fieldcon, town, run, port):
    fieldcon.write("s.csv", f"device,{CYCLE},config.APortSet\naa,20,1\ndd,25,1883\n")
    result = run("-y", "apply", "s.csv", "--row", "dd", "--via", port.url, "--addresses")
    assert results(result) == {port.url: "waiting"}, result
    assert port.writes == ["AT+CYCLE=25", "AT+APORT=1883", "AT+DEVICECODE=d"]


def test_a_row_for_the_port_is_compared_by_meaning_and_undone_whole(fieldcon, port):
    port.values.update(UART1VARIABLECNT="1", UART1VARIABLE="old", UART1STARTADDR="0x0001",
                       UART1LENGTH="0x0002", UART1TYPE="0x05")
    found = fieldcon.json("get", port.url, "uart1.modbus", "uart1.type").values
    fieldcon.write("s.csv", "device,clientid,uart1.function,uart1.modbus,uart1.type\n"
                            f"{port.url},77,0x03,flow:16:2,5\n")
    result = fieldcon.json("-y", "apply", "s.csv", "--undo", "u.csv")
    assert [row[1] for row in differences(result)] == ["uart1.modbus"], result
    assert fieldcon.run("plan", "s.csv").status == 0
    assert fieldcon.run("-y", "apply", "u.csv").status == 0
    assert fieldcon.json("get", port.url, "uart1.modbus", "uart1.type").values == found


def steps(result):
    return {row["step"]: row["result"] for row in result.of("row")}


def test_going_live_ends_with_a_report_that_follows_the_restart(fieldcon, town, port):
    port.values.update(DEVICECODE="a", APORT="1883")
    process = fieldcon.spawn("--json", "-s", "site.ini", "-y", "go-live", port.url)
    assert process.wait_line("outcome")["outcome"] == "sent"
    town[0].report()
    assert process.wait().status == 0 and port.writes == ["AT+RESTART"], process
    assert steps(process) == dict.fromkeys(
        ("port", "identity", "broker", "address", "restart", "boot", "report"), "pass")


def test_going_live_names_the_step_that_failed(fieldcon, town, run, port, refusing):
    def failed(result):
        return [step for step, verdict in steps(result).items() if verdict == "fail"]
    assert failed(run("-y", "go-live", port.url, "aa")) == ["identity"]
    assert failed(fieldcon.json("-c", f"mqtt://127.0.0.1:{refusing()}", "-y", "go-live",
                                port.url)) == ["broker"]
    assert failed(run("-y", "go-live", port.url)) == ["address"]
    port.values.update(DEVICECODE="a", APORT="1883")
    assert failed(run("go-live", port.url)) == ["restart"] and not port.writes

    town[0].report(retain=True)
    town[0].ignored = {"config/get"}
    process = fieldcon.spawn("--json", "-s", "site.ini", "-y", "--timeout=1.5", "go-live", port.url)
    process.wait_line("outcome")
    town[1].report()
    assert failed(process.wait()) == ["report"] and process.status == 4, process
    assert "192.0.2.1:1883" in process.err and "21 dB" in process.err
