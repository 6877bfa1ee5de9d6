"""What a result says, whose it is, and the ways of testing besides the plain walk."""
import csv
import json
import shutil
import sqlite3

import pytest

from harness import ROOT, wait_for
from harness.terminal import ENTER

HEADER = "device,point,expect,description,action\n"
FIXTURES = ROOT / "tests/fixtures"


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay")
    fieldcon.write("site.ini", f"[site]\nname = East\n[device panel]\nurl = {board.url}\n")
    return board


@pytest.fixture
def box(fieldcon, sim):
    box = sim("fbox", "still=on")
    fieldcon.write("site.ini", f"[site]\nname = East\n[broker b]\nurl = {box.url}\n"
                   f"[device box]\nid = {box.device}\n")
    return box


@pytest.fixture
def checkout(fieldcon, console):
    def start(rows, *flags, header=HEADER):
        fieldcon.write("list.csv", header + rows)
        return console("-s", "site.ini", "checkout", "list.csv", *flags)
    return start


def site(fieldcon, *args):
    return fieldcon.json("-s", "site.ini", *args)


def check(fieldcon, rows):
    fieldcon.write("list.csv", HEADER + rows)
    return site(fieldcon, "check", "list.csv")


def kept(fieldcon, count):
    def read():
        rows = fieldcon.json("log", "--kind", "checks").of("row")
        return len(rows) >= count and rows
    return wait_for(read, f"{count} results in the journal")


def report(fieldcon, *flags):
    """The report's checks and punch items, each as one text."""
    done = fieldcon.run(*(flags or ("-s", "site.ini")), "report", "report.csv", "--offline")
    assert done.status == 0, done
    with open(fieldcon.home / "report.csv", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    return [["|".join(row) for row in rows if row[0] == name] for name in ("Checks", "Punch list")]


def test_every_mistake_comes_at_once_in_the_order_of_the_rows(fieldcon, board, checkout):
    rows = ("panle,in.1,on\npanel,in.2,#DIV/0!\npanel,out.1,on,,pulze 1\npanel,in.3,on\n"
            "panel,,on\npanel,in.4,9..1\npanel,in.5,as nobody x ±1%\n")
    wrong = [(2, "device: panle"), (3, "expect: #DIV/0!"), (4, "action: pulze 1"), (6, "point"),
             (7, "expect: 9..1"), (8, "expect: as nobody x ±1%")]
    said = checkout(rows).wait().raw.decode().strip().splitlines()
    assert len(said) == len(wrong)
    for line, (row, cell) in zip(said, wrong):
        assert f"list.csv: row {row}: " in line and line.endswith(f"[{cell}]")
    refused = check(fieldcon, rows)
    assert (refused.status, refused.out, len(refused.err.splitlines())) == (2, "", 5)


def test_a_rising_level_that_starts_the_pump_is_no_crossed_wire(fieldcon, sim, checkout):
    pump = sim("pump", "still=on", "sample=0.1", "report=0.1")
    fieldcon.write("site.ini", f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    screen = checkout("lift,CurrentLiquidLevel,8±0.1,Level\n")
    screen.see("Waiting for a value")
    for level in 1.6, 1.7, 1.8, 1.9, 4, 5, 6, 7:
        pump.tell(f"level {level}")
        screen.see(f"at present {level}")
    pump.wait_line("event", text="pump running")
    pump.tell("level 8")
    [row] = kept(fieldcon, 1)
    assert row["result"] == "pass" and "detail" not in row


def test_a_later_reading_stands_beside_a_walked_pass(fieldcon, board, checkout):
    screen = checkout("panel,in.1,on,Float\npanel,in.2,on,Door\npanel,out.1,on,Lamp,on\n", "-y")
    screen.see("Trip the sensor")
    board.tell("input 1 on")
    screen.see("Row 3 · Door")
    screen.send("p")
    screen.see("forced", "to run")
    screen.send(ENTER)
    screen.see("Did the right thing move")
    screen.send("f")
    screen.see("Every row has a result")
    screen.send("1")
    screen.see(r"\[1 ?Site\].*Checkout")
    screen.stop()
    assert [row["how"] for row in kept(fieldcon, 3)] == ["seen", "forced", "manual"]
    board.tell("input 1 off")
    board.tell("input 2 on")
    site(fieldcon, "check", "list.csv")
    (walked, forced, failed), punch = report(fieldcon)
    assert "|pass|" in walked and "walked" in walked and "expected on, and saw off" in walked
    assert "forced" in forced and "saw on" not in failed + "".join(punch)
    assert ["Read again" in item for item in punch] == [True, False]


def test_a_result_is_worded_in_the_language_of_the_report(fieldcon, board):
    fieldcon.write("list.csv", HEADER + "panel,inn.1,on\n")
    assert "设备没有给出" in fieldcon.run("-s", "site.ini", "--lang", "zh", "check", "list.csv").out
    assert 'gave no point "inn.1"; did you mean "in.1"' in report(fieldcon)[0][0]


def test_chinese_words_references_and_texts_that_look_like_keywords(fieldcon, box):
    assert site(fieldcon, "-y", "set", "box", "batch=ready for 5s").status == 0
    box.tell("tag 水温报警阈值 45.9")
    done = check(fieldcon, "box,batch,ready for 5s\nbox,setpoint,as box 水温报警阈值 ±1%\n"
                 "box,setpoint,as box 水温报警阈值 ±0.3\nbox,setpoint,as box gone ±1%\n"
                 "box,batch,manual\nbox,,manual,Labels\nbox,setpoint,calibrate 0..10 ±1%FS\n")
    lines = done.of("check")
    assert [line["result"] for line in lines] == [
        "pass", "pass", "fail", "fail", "fail", "skip", "skip"], done
    assert "seconds" not in lines[0] and lines[1]["reference"]["value"] == pytest.approx(45.9)
    box.tell("tag batch auto")
    assert check(fieldcon, "box,batch,自动\n").status == 0


def test_a_secret_in_a_list_is_compared_and_never_shown(fieldcon, broker, checkout):
    peer = broker.peer()
    peer.on("/sys/P/D/telemetry/get", lambda message: peer.publish(
        "/sys/P/D/telemetry/get_reply", {"requestId": message.json["id"], "code": 200,
                                         "deviceId": "D", "data": {"password": "hunter2"}}))
    peer.sync()
    fieldcon.write("site.ini", f"[broker b]\nurl = {broker.url}\n[device d]\nid = pump:P/D\n")
    done = check(fieldcon, "d,password,hunter2\nd,password,hunter3\n")
    assert [(line["result"], line["expect"]) for line in done.of("check")] == [
        ("pass", "***"), ("fail", "***")]
    screen = checkout("d,password,hunter3\n")
    screen.see(r"expected \*\*\*")
    shown = screen.stop().raw.decode() + check(fieldcon, "d,password,hunter..2\n").err
    assert "hunter" not in shown + str(report(fieldcon))
    assert not any(b"hunter" in path.read_bytes() for path in fieldcon.home.rglob("journal.db*"))


def test_a_saved_site_takes_its_results_and_the_next_gets_none(fieldcon, sim, console):
    board = sim("relay")
    fieldcon.write("list.csv", HEADER + f"{board.url},in.1,on\n{board.url},in.2,on\n")
    screen = console("-c", board.url, "checkout", "list.csv")
    screen.see("Trip the sensor")
    board.tell("input 1 on")
    screen.see("1 passed")
    screen.command(f"name {board.url} panel")
    screen.see("is now panel")
    board.tell("input 2 on")
    screen.see("2 passed")
    screen.command("save-site east")
    screen.see("as east, with its 2 results")
    screen.command("save-site west")
    screen.see("new site west")
    screen.stop()
    rows, punch = report(fieldcon, "-s", "east")
    assert ["|panel|" in row and "|pass|" in row for row in rows] == [True] * 2 and punch == []
    assert report(fieldcon, "-s", "west")[0] == report(fieldcon, "-c", board.url)[0] == []
    fieldcon.write("list.csv", HEADER + "panel,in.1,on\npanel,in.2,on\n")
    console("-s", "east", "--no-session", "checkout", "list.csv").see("2 passed")
    console("-s", "west", "checkout", "list.csv").see("0 passed", "2 untested")


def test_a_site_that_is_named_by_hand_is_told_of_earlier_work(fieldcon, board):
    fieldcon.write("list.csv", HEADER + "panel,in.1,off\n")
    fieldcon.run("-c", f"panel={board.url}", "check", "list.csv")
    assert "run: adopt" in site(fieldcon, "report", "report.html", "--offline").err
    assert report(fieldcon)[0] == []
    assert site(fieldcon, "adopt").status == 0
    site(fieldcon, "check", "list.csv")
    assert len(report(fieldcon)[0]) == 1
    assert [row["site"] for row in kept(fieldcon, 2)] == ["East"] * 2


def test_a_device_on_a_broker_is_named_and_renamed(fieldcon, sim, console):
    pump = sim("pump")
    screen = console(pump.url)
    screen.see("links 1/1")
    for command in f"name {pump.device} lfit", "name lfit lift":
        screen.command(command)
        screen.see("is now " + command.split()[-1])
    screen.command("save-site east")
    screen.see("Saved")
    assert fieldcon.json("-s", "east", "get", "lift", "Ua").status == 0


def test_in_any_order_the_engineer_affirms_each_name(fieldcon, board, checkout):
    screen = checkout("panel,in.1,on,Float,LS-1,X1:3\npanel,in.2,on,Door\npanel,in.3,on,Smoke\n"
                      "panel,,manual,Labels\n", "--any-order", "--bell",
                      header="设备,点位,期望值,描述,位号,端子\n")
    screen.see("Inputs left: 3", r"in.3 +on +off")
    board.tell("input 3 on")
    screen.see("Tripped: row 4")
    board.tell("input 3 off")
    screen.see("at present off")
    board.tell("input 1 on")
    screen.see('Was it "Smoke"', "More are waiting: 1")
    assert b"\a" in screen.raw and not fieldcon.json("log", "--kind", "checks").of("row")
    screen.send("p")
    screen.see("Row 2 · LS-1 · terminal X1:3 · Float", 'Was it "Float"')
    screen.send("f")
    screen.see("Inputs left: 2")
    screen.send("o")
    screen.see("Row 3 · Door")
    screen.send("s")
    screen.see("Look for yourself")
    screen.send("p")
    rows = kept(fieldcon, 4)
    assert [(row["description"], row["result"], row["how"]) for row in rows] == [
        ("Smoke", "pass", "any-order"), ("Float", "fail", "any-order"),
        ("Door", "skip", "manual"), ("Labels", "pass", "manual")]
    assert rows[0]["value"] is True and rows[1]["extra"]["位号"] == rows[1]["tag"] == "LS-1"


def test_a_calibration_is_kept_as_found_and_as_left(fieldcon, box, checkout):
    screen = checkout("box,setpoint,calibrate 0..20 ±0.5%FS as box gate,Level\n")
    screen.see("Step 1 of 5")
    screen.command("checkout-row apply 10")
    screen.see("needs about 0")
    for step, applied in enumerate([0, 5, 10, 15, 20], 1):
        screen.see(f"Step {step} of 5")
        box.tell(f"tag setpoint {applied + 0.25}")
        screen.command(f"checkout-row apply {applied}")
    screen.see("1 failed")
    screen.send("r")
    screen.see("Step 1 of 5")
    screen.send("d")
    for step, applied in enumerate([0, 5, 10, 15, 20, 15, 10, 5, 0], 1):
        screen.see(f"Step {step} of 9")
        box.tell(f"tag gate {applied + 1}")
        box.tell(f"tag setpoint {applied + (0.95 if step > 5 else 1)}")
        screen.send(ENTER)
    screen.see("1 passed")
    record = kept(fieldcon, 3)[-1]["calibration"]
    assert [(each["error"], each["source"]) for each in record["as_found"]] == [(1.25, "typed")] * 5
    assert [(each["error"], each["direction"]) for each in record["as_left"]] == [
        (0, "up")] * 5 + [(-0.25, "down")] * 4


def test_a_punch_item_is_open_until_it_is_closed(fieldcon, board, checkout):
    screen = checkout("panel,in.1,off,Float\n")
    screen.see("already as expected")
    screen.send("p")
    screen.see("1 passed")
    screen.send("i")
    screen.see("What is open")
    screen.send("-Gland 缺失" + ENTER + ENTER)
    wait_for(lambda: site(fieldcon, "punch").of("row"))
    assert site(fieldcon, "punch", "add", "--class", "a", "No", "label").status == 0
    assert len(report(fieldcon)[1]) == 2
    assert [site(fieldcon, "punch", "close", n, "Fitted").status for n in (1, 1, 7)] == [0, 2, 2]
    first, second = site(fieldcon, "punch").of("row")
    assert (first["point"], first["text"], first["closed"]["note"]) == (
        "in.1", "-Gland 缺失", "Fitted")
    assert (second["number"], second["class"], second["state"]) == (2, "A", "open")
    [item] = report(fieldcon)[1]
    assert "No label" in item


def open_fixture(fieldcon, board, path):
    fieldcon.write("site.ini", "[site]\nname = East station\nsimulated = on\n"
                   f"[device panel]\nurl = {board.url}\n")
    shutil.copyfile(path, fieldcon.home / "old.db")
    return "-s", "site.ini", "--journal", "old.db"


def test_results_of_the_first_release_keep_their_meaning(fieldcon, board, console):
    flags = open_fixture(fieldcon, board, FIXTURES / "v1/journal.db")
    forced = "由工程师判定合格；未观察到期望值。"
    with sqlite3.connect(fieldcon.home / "old.db") as db:
        for point, expect, detail in [("in.1", "on", forced), ("in.2", "change", None),
                                      ("password", "hunter2", None)]:
            identity = f"panel\n{point}\n{expect}\n\n1"
            fields = {"point": point, "result": "pass", "value": False, "expect": expect,
                      "method": "checkout", "identity": identity, "tested": "2026-12-21T12:30:00Z"}
            db.execute("INSERT INTO entries (kind, site, origin, device, name, state, text, fields,"
                       " subject, time, session) VALUES ('check', 'East station', 'simulated',"
                       " 'panel', ?, 'pass', ?, ?, ?, 1797856200000, 1)",
                       (point, detail, json.dumps(fields), f"simulated\ncheckout\n{identity}"))
    read, pushed, walked, secret = report(fieldcon, *flags)[0]
    assert all("|pass|" in row for row in (read, pushed, walked, secret))
    assert "unattended" in read and "walked" in walked
    assert "forced" in pushed and "Passed by the engineer" in pushed
    assert "hunter2" not in secret + fieldcon.json(*flags, "log", "--kind", "checks").out
    fieldcon.write("list.csv",
                   HEADER + "panel,in.1,on\npanel,in.2,change\npanel,password,hunter2\n")
    console(*flags, "checkout", "list.csv").see("3 passed", "forced")


def test_stored_sequences_calibrations_and_punch_items_open_whole(fieldcon, board, console):
    flags = open_fixture(fieldcon, board, FIXTURES / "results-2/journal.db")
    shutil.copyfile(FIXTURES / "results-2/list.csv", fieldcon.home / "list.csv")
    screen = console(*flags, "--lang", "en", "checkout", "list.csv", size=(200, 30))
    screen.see("4 passed, 1 failed", r"After 0\.\d s\. Held for", "within 0.2 s", "forced",
               r"error is 0%.*As found, it was 2%", "1 alarm")
    [item] = fieldcon.json(*flags, "punch").of("row")
    assert (item["device"], item["class"], item["closed"]["note"]) == ("panel", "A", "Fitted")
