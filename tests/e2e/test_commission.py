"""Point lists, `check`, snapshots and the report."""
import csv
import html.parser
import json

import pytest

from harness import ROOT, free_port

HEADER = "device,point,expect,description\n"
REPORT_TOPIC = "/sys/P/D/telemetry/real_time_data"


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay", "furnished=on", "still=on")
    fieldcon.write("site.ini", f"[site]\nname = East\n[device panel]\nurl = {board.url}\n")
    return board


def run(fieldcon, *args):
    return fieldcon.json("-s", "site.ini", *args)


def check(fieldcon, content, *flags):
    fieldcon.write("list.csv", content)
    return run(fieldcon, *flags, "check", "list.csv")


def results(output):
    return [(line["point"], line["result"]) for line in output.of("check")]


def test_the_sample_list_passes_on_the_demo_site(fieldcon, demo_site):
    result = fieldcon.json("-s", demo_site.site, "--timeout", "30", "check",
                           ROOT / "docs/examples/demo-points.csv")
    assert result.status == 0, result.of("check", result="fail")
    assert {line["result"] for line in result.of("check")} == {"pass"}
    assert {line["origin"] for line in result.of("check")} == {"simulated"}


def test_check_keeps_the_order_and_writes_nothing(fieldcon, board):
    board.tell("input 2 on")
    result = check(fieldcon, "device,point,expect,description,action,Cable\n"
                   "panel,in.2,on,Float,,W1\npanel,out.9,on,Lamp,on\npanel,in.1,on,Door\n"
                   "panel,in.3,change\npanel,net.port,1..65535\npanel,in.30,off\n"
                   "panel,in.30.name,x\npanel,inn.1,off\n", "--yes")
    assert results(result) == [("in.2", "pass"), ("out.9", "skip"), ("in.1", "fail"),
                               ("in.3", "skip"), ("net.port", "pass"), ("in.30", "fail"),
                               ("in.30.name", "fail"), ("inn.1", "fail")]
    assert result.status == 1
    first, *_, last = result.of("check")
    assert (first["expect"], first["value"], first["extra"]) == ("on", True, {"Cable": "W1"})
    assert last["value"] is None and 'did you mean "in.1"' in last["detail"]
    assert run(fieldcon, "get", "panel", "out.9").values == {"out.9": False}
    assert len(run(fieldcon, "log", "--kind", "checks").of("row")) == 8


@pytest.mark.parametrize("content", [
    "设备,点位,期望值,描述\r\npanel,in.1,off,水泵\r\npanel,net.port,\"0,5..65535\",端口\r\n".encode("gbk"),
    "描述\t期望值\t点位\t设备\n水泵\toff\tin.1\tpanel\n端口\t0,5..65535\tnet.port\tpanel".encode("utf-16"),
    "\ufeffList 2;;\n\nDevice ;Point;EXPECT;Description\n;;\n Panel;IN.1;Off ;水泵\n"
    "panel;Net.Port;0,5 .. 65535;端口\n",
    "设备，点位，期望值，描述\nｐａｎｅｌ，ｉｎ．１，ｏｆｆ，水泵\npanel，net.port，０．５～６５５３５，端口\n",
], ids=["gbk", "utf-16", "untidy", "full-width"])
def test_a_list_from_a_spreadsheet_gives_the_clean_result(fieldcon, board, content):
    result = check(fieldcon, content)
    assert results(result) == [("in.1", "pass"), ("net.port", "pass")]
    assert [line["description"] for line in result.of("check")] == ["水泵", "端口"]


@pytest.mark.parametrize("content, message", [
    (HEADER + "panel,in.1,on\n\npanle,in.2,on\n", 'row 4: "panle"'),
    (HEADER + "panel,in.1,9..1\n", "row 2: the range"),
    (HEADER + "panel,in.1,onn\n", "row 2: expect"),
    (HEADER + ",in.1,on\n", "row 2: device is empty"),
    (HEADER, "no rows"),
    ("device,point\npanel,in.1\n", 'lacks the column "expect"'),
    (b"PK\x03\x04\x14\x00\x06\x00" + bytes(40), "damaged"),
])
def test_a_bad_list_is_refused_with_the_row_and_the_cause(fieldcon, content, message):
    fieldcon.write("site.ini", f"[device panel]\nurl = relay://127.0.0.1:{free_port()}\n")
    result = check(fieldcon, content)
    assert (result.status, result.out) == (2, "")
    assert "list.csv" in result.err and message in result.err


def test_retained_stale_and_missing_values_never_pass(fieldcon, broker):
    peer = broker.peer()
    peer.publish(REPORT_TOPIC, {"id": "1", "deviceId": "D", "data": {"Ua": 2200}}, retain=True)
    peer.on("/sys/P/OLD/telemetry/get", lambda message: peer.publish(
        "/sys/P/OLD/telemetry/get_reply",
        {"requestId": message.json["id"], "code": 200, "deviceId": "OLD",
         "timeStamp": 1600000000000, "data": {"Ua": 2200}}))
    peer.sync()
    fieldcon.write("site.ini", f"[broker b]\nurl = {broker.url}\n")
    result = check(fieldcon, HEADER + "pump:P/D,Ua,220\npump:P/OLD,Ua,220\npump:P/NONE,Ua,220\n",
                   "--timeout", "4")
    assert [(line["result"], line.get("quality")) for line in result.of("check")] == [
        ("fail", "retained"), ("fail", "stale"), ("fail", None)]


def test_a_list_of_thousands_of_tags_reaches_the_journal_whole(fieldcon, sim):
    box = sim("fbox", "tags=3000")
    fieldcon.write("site.ini", f"[broker b]\nurl = {box.url}\n[device box]\nid = {box.device}\n")
    rows = "".join(f"box,TAG{n},-1e9..1e9\n" for n in range(13, 3001))
    assert check(fieldcon, HEADER + rows, "--timeout", "60").status == 0
    assert run(fieldcon, "report", "report.html", "--offline").status == 0
    assert "2988 passed, 0 failed" in (fieldcon.home / "report.html").read_text()


def test_a_starter_list_is_one_that_check_takes(fieldcon, board):
    assert run(fieldcon, "point-list", "list.csv").status == 0
    result = run(fieldcon, "check", "list.csv")
    assert [line["result"] for line in result.of("check")] == ["skip"] * (16 + 8)
    again = run(fieldcon, "point-list", "list.csv")
    assert again.status == 2 and "--force" in again.err


def test_a_skip_is_never_taken_for_a_pass(fieldcon, board):
    header = "device,point,expect,action\npanel,in.1,change,\npanel,out.9,on,on\n"
    nothing = check(fieldcon, header)
    assert nothing.status == 1 and "2 of 2 rows were not tested" in nothing.err
    some = check(fieldcon, header + "panel,out.10,off,off\n")
    assert some.status == 0 and "2 of 3 rows were not tested" in some.err
    assert "only read" in some.of("check", result="pass")[0]["detail"]


def test_a_row_that_no_value_could_pass_says_why(fieldcon, sim):
    fieldcon.write("site.ini", f"[device ups]\nurl = {sim('wlink').url}\n")
    result = check(fieldcon, HEADER + "ups,output.voltage,218 to 232\nups,ups.mode,lien\n")
    voltage, mode = result.of("check", result="fail")
    assert "218..232" in voltage["detail"] and "line" in mode["detail"]


@pytest.mark.parametrize("command", ["report", "snapshot"])
def test_a_point_list_is_not_overwritten_by_mistake(fieldcon, board, command):
    path = fieldcon.write("list.csv", HEADER + "panel,in.1,on\n")
    result = run(fieldcon, command, "list.csv")
    assert result.status == 2 and "is a point list" in result.err
    assert path.read_text() == HEADER + "panel,in.1,on\n"
    assert [run(fieldcon, command, "other.csv").status for _ in range(2)] == [0, 0]


def load(fieldcon, name):
    return json.loads((fieldcon.home / name).read_text())


def test_diff_sees_settings_only_and_restore_writes_only_those(fieldcon, board):
    assert run(fieldcon, "snapshot", "found.json").status == 0
    [found] = load(fieldcon, "found.json")["devices"]
    assert not {"clock", "out.1", "in.1"} & set(found["settings"])
    assert run(fieldcon, "-y", "set", "panel", "out.9=on", "in.2.debounce=70").status == 0
    assert run(fieldcon, "-y", "do", "panel", "timer-delete", "1").status == 0
    live = run(fieldcon, "diff", "found.json")
    assert live.status == 1
    assert [row["point"] for row in live.of("row")] == ["in.2.debounce", "timers"]
    assert run(fieldcon, "restore", "found.json", "panel").status == 5
    restored = run(fieldcon, "-y", "restore", "found.json", "panel")
    assert restored.outcomes == ["confirmed"] * 2
    assert run(fieldcon, "snapshot", "left.json").status == 0
    assert fieldcon.run("diff", "found.json", "left.json").status == 0
    assert run(fieldcon, "get", "panel", "out.9").values == {"out.9": True}


def test_a_clone_keeps_its_own_address_unless_asked(fieldcon, board, sim):
    spare = sim("relay")
    run(fieldcon, "-y", "set", "panel", "net.ip=192.168.1.77")
    run(fieldcon, "snapshot", "found.json")
    assert fieldcon.run("-y", "restore", "found.json", spare.url).status == 0
    fieldcon.run("snapshot", "spare.json", spare.url)
    assert [row["point"] for row in fieldcon.json("diff", "found.json", "spare.json").of("row")] \
        == ["net.ip"]
    fieldcon.run("-y", "restore", "found.json", spare.url, "panel", "--addresses")
    assert fieldcon.json("get", spare.url, "net.ip").values == {"net.ip": "192.168.1.77"}


def test_versions_and_overrides_are_never_restored(fieldcon, sim):
    pump = sim("pump", "still=on")
    fieldcon.write("site.ini", f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    run(fieldcon, "snapshot", "found.json", "lift")
    snapshot = load(fieldcon, "found.json")
    [entry] = snapshot["devices"]
    assert entry["versions"] == {"config.version": "1.0.1"}
    assert "config.AutoControlSet" not in entry["settings"]
    entry["versions"]["config.version"] = "0.9"
    entry["settings"].update({"config.AutoControlSet": "start", "config.CycleSet": 45})
    fieldcon.write("found.json", json.dumps(snapshot))
    result = run(fieldcon, "-y", "restore", "found.json", "lift")
    assert [(line["command"], line["outcome"]) for line in result.of("outcome")] == [
        ("set config.CycleSet=45", "confirmed")]


def test_what_cannot_be_read_is_marked_and_never_replaces_a_snapshot(fieldcon, board, sim):
    lacking = sim("relay", "lacks=22")
    fieldcon.run("snapshot", "part.json", lacking.url)
    [entry] = load(fieldcon, "part.json")["devices"]
    assert "net.ip" in entry["unread"] and "in.1.mode" in entry["settings"]
    assert "as unread" in fieldcon.run("restore", "part.json", lacking.url).err
    run(fieldcon, "snapshot", "found.json")
    found = load(fieldcon, "found.json")
    board.stop()
    assert run(fieldcon, "snapshot", "found.json").status == 3
    assert load(fieldcon, "found.json") == found
    assert run(fieldcon, "diff", "found.json").status == 3
    assert run(fieldcon, "snapshot", "dead.json").status == 3
    assert "unreachable" in load(fieldcon, "dead.json")["devices"][0]["error"]


@pytest.mark.parametrize("text, message", [
    ('{"format": "fieldcon-snapshot", "version": 2}', "newer"),
    ('{"format": "fieldcon-snapshot", "version": 1, "devi', "damaged"),
    ('{"format": "fieldcon-snapshot", "version": 1, "devices": [{"id": "x"}]}', "device 1"),
    ("[1]", "not a snapshot")])
def test_a_bad_snapshot_is_refused(fieldcon, text, message):
    fieldcon.write("bad.json", text)
    result = fieldcon.run("diff", "bad.json", "bad.json")
    assert result.status == 2 and message in result.err


def test_a_snapshot_of_version_1_restores_whole(fieldcon, sim):
    old = ROOT / "tests/fixtures/v1/snapshot.json"
    spare = sim("relay")
    assert fieldcon.run("-y", "restore", old, spare.url, "panel", "--addresses").status == 0
    fieldcon.run("snapshot", "now.json", spare.url)
    [wanted] = [entry for entry in json.loads(old.read_text())["devices"]
                if entry["device"] == "panel"]
    [now] = load(fieldcon, "now.json")["devices"]
    assert wanted["settings"].items() <= now["settings"].items()
    assert fieldcon.run("diff", old, old).status == 0


class Page(html.parser.HTMLParser):
    """`tables` has the rows under each heading, as lists of texts."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.tables, self.inside = set(), {}, None
        self.source = path.read_text()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.inside = tag if tag != "small" else self.inside
        if tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.inside = self.inside if tag == "small" else None

    def handle_data(self, data):
        if self.inside == "h2":
            self.rows = self.tables[data] = []
        elif self.inside == "td":
            self.rows[-1][-1] += data

    def body(self, title):
        return [row for row in self.tables[title] if row]


def report(fieldcon, *flags):
    result = run(fieldcon, "report", "report.html", *flags)
    assert result.status == 0, result
    return Page(fieldcon.home / "report.html")


def test_the_report_has_the_newest_results_and_what_is_open(fieldcon, board):
    text = HEADER + "panel,in.1,on,Float\npanel,in.2,on,Door\npanel,in.3,change,Smoke\n"
    run(fieldcon, "snapshot", "found.json")
    check(fieldcon, text)
    board.tell("input 1 on")
    check(fieldcon, text)
    run(fieldcon, "-y", "set", "panel", "in.2.debounce=70", "out.9=on")
    page = report(fieldcon, "--found", "found.json")
    assert [row[1:6] for row in page.body("Checks")] == [
        ["in.1", "Float", "on", "on", "pass"], ["in.2", "Door", "on", "off", "fail"],
        ["in.3", "Smoke", "change", "off", "skip"]]
    assert [row[2] for row in page.body("Punch list")] == ["Door", "Smoke"]
    assert [row[4] for row in page.body("Settings changed")] == ["70"]
    assert [row[1] for row in page.body("As found and as left")] == ["in.2.debounce"]
    assert len(page.body("Commands given")) == 2 and len(page.body("Signatures")) == 3
    assert "simulated" not in page.source


def test_a_corrected_row_replaces_its_old_result(fieldcon, board):
    check(fieldcon, HEADER + "panel,in.1,on\npanel,inn.2,off\n")
    check(fieldcon, HEADER + "panel,in.1,off\npanel,in.2,off\n")
    page = report(fieldcon)
    assert len(page.body("Checks")) == 2 and page.body("Punch list") == []


def test_an_alarm_is_open_until_the_device_shows_that_it_is_over(fieldcon, sim):
    ups = sim("wlink", "fault=mains-fail")
    fieldcon.write("site.ini", f"[device ups]\nurl = {ups.url}\n")
    check(fieldcon, HEADER + "ups,ups.load,0..100\n")
    page = report(fieldcon)
    assert [row[-2:] for row in page.body("Alarms")] == [["1", "not cleared"]]
    assert len(page.body("Punch list")) == 1
    ups.tell("fault mains-fail off")
    assert report(fieldcon).body("Punch list") == []
    assert report(fieldcon, "--offline").body("Punch list") == []
    ups.tell("fault mains-fail")
    assert [row[-2:] for row in report(fieldcon).body("Alarms")] == [["2", "not cleared"]]
    assert [row["state"] for row in run(fieldcon, "log").of("row")] == [
        "raised", "standing", "cleared", "raised"]


def test_two_lists_share_a_check_under_its_newest_description(fieldcon, board):
    fieldcon.write("draft.csv", HEADER + "panel,in.1,off,Draft\n")
    run(fieldcon, "check", "draft.csv")
    check(fieldcon, HEADER + "panel,in.1,off,Final\n")
    assert [row[2] for row in report(fieldcon).body("Checks")] == ["Final"]


def test_a_report_lists_devices_by_name_and_settings_by_point(fieldcon, board, sim):
    pump = sim("pump")
    fieldcon.write("site.ini", f"[device panel]\nurl = {board.url}\n"
                   f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    run(fieldcon, "-y", "set", "lift", "config.CycleSet=45")
    page = report(fieldcon)
    assert [row[0] for row in page.body("Devices and firmware")] == ["lift", "panel"]
    assert [row[2:5] for row in page.body("Settings changed")] == [["config.CycleSet", "30", "45"]]


def test_a_report_holds_one_site_and_its_firmware(fieldcon, board, sim):
    check(fieldcon, HEADER + "panel,in.1,on,Elsewhere\n")
    pump = sim("pump", "version=2.7.1")
    fieldcon.write("site.ini", f"[site]\nname = West\nsimulated = on\n"
                   f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    check(fieldcon, HEADER + "lift,Ua,220±10%\n")
    page = report(fieldcon)
    assert "2.7.1" in page.source and "Elsewhere" not in page.source
    assert page.body("Checks")[0][-1] == "simulated"
    pump.stop()
    assert fieldcon.run("report", "later.html").status == 0
    assert "2.7.1" in (fieldcon.home / "later.html").read_text()


def test_text_stays_text_in_both_forms_and_in_chinese(fieldcon, board):
    check(fieldcon, "device,point,expect,description,<i>\n"
          "panel,in.1,off,<script>alert(1)</script>,<img src=x>\npanel,in.2,on,=SUM(A1)水泵,@x\n")
    page = report(fieldcon)
    assert not page.tags & {"script", "img", "i", "link", "a"}
    assert page.body("Checks")[0][2] == "<script>alert(1)</script><i>: <img src=x>"
    assert run(fieldcon, "--lang", "zh", "report", "report.csv").status == 0
    assert (fieldcon.home / "report.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(fieldcon.home / "report.csv", encoding="utf-8-sig") as file:
        [row] = [row for row in csv.DictReader(file) if row["点位"] == "in.2"]
    assert (row["描述"], row["<i>"], row["结果"]) == ("'=SUM(A1)水泵", "'@x", "不合格")


def test_a_replayed_result_is_marked_and_hides_no_live_one(fieldcon, board):
    fieldcon.write("list.csv", HEADER + "panel,in.1,off\n")
    run(fieldcon, "--record", "night.jsonl", "get", "panel")
    replayed = fieldcon.json("--replay", "night.jsonl", "check", "list.csv")
    assert [(line["result"], line["origin"]) for line in replayed.of("check")] == [
        ("pass", "replayed")]
    assert report(fieldcon).body("Checks")[0][-1] == "replayed"
    board.tell("input 1 on")
    run(fieldcon, "check", "list.csv")
    fieldcon.run("--replay", "night.jsonl", "check", "list.csv")
    assert "fail" in report(fieldcon).body("Checks")[0]
