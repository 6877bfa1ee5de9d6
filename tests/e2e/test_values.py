"""Values, addresses and text files read alike wherever they are written."""
import pytest

from captures import Capture, report
from harness.relay_board import Board
from test_fbox import BOX, Box
from wlink_card import Card


def test_set_takes_the_screens_words_and_units(fieldcon, server):
    board = Board(server)
    result = fieldcon.json("-y", "set", board.url, "in.2.mode=跟随输入", "in.2.debounce=0.1s",
                           "in.2.output=２")
    assert result.outcomes == ["confirmed"], result
    assert board.writes == ["2a 01 05 00 0a 00 00 00 00 01"]
    assert fieldcon.json("-y", "set", board.url + "?read_only=否", "out.5=开").status == 0
    assert fieldcon.json("get", board.url, "out.5").values == {"out.5": True}
    assert fieldcon.json("-y", "set", board.url + "?read_only=是", "out.5=关").status == 5
    refused = fieldcon.run("-y", "set", board.url, "in.2.debounce=5V")
    assert refused.status == 2 and '0..655350 ms, not "5V"' in refused.err


def test_a_tag_is_written_by_its_type_and_checked_by_the_same_reader(fieldcon, broker):
    box = Box(broker, fieldcon)
    box.tags = [["limit", "75"], ["bit", "0"], ["note", "x"], ["mode", "自动"], ["valve", "ON"]]
    assert box.run("set", "limit=１００", "bit=开", "note=１开").status == 0
    assert box.tags[:3] == [["limit", "100"], ["bit", "1"], ["note", "１开"]]
    rows = {"mode,auto": "pass", "mode,手动": "fail", "valve,开": "pass", "limit,>=5k": "fail",
            "limit,90..110°C": "pass", "limit,>=5M": "fail"}
    content = "device,point,expect\n" + "".join(f"{BOX},{row}\n" for row in rows)
    lines = fieldcon.json("-c", broker.url, "check", fieldcon.write("l.csv", content)).of("check")
    assert [line["result"] for line in lines] == list(rows.values())
    assert '"M" cannot be read' in lines[-1]["detail"]


def test_a_western_list_keeps_its_signs(fieldcon, broker):
    Box(broker, fieldcon).tags = [["t", "21"]]
    content = f"device,point,expect,description\n{BOX},t,20°C±2,Kühlraum °C\n".encode("cp1252")
    line, = fieldcon.json("-c", broker.url, "check", fieldcon.write("l.csv", content)).of("check")
    assert (line["result"], line["description"]) == ("pass", "Kühlraum °C")


def test_a_password_file_from_notepad_logs_in(fieldcon, server):
    card = Card(server, "hunter2")
    path = fieldcon.write("password.txt", "hunter2\r\n".encode("utf-16"))
    assert fieldcon.run("get", f"{card.url}?password_file={path}", "ups.load").status == 0


def test_rules_read_words_and_units(fieldcon):
    rules = {"words": "SystemStatus\nequals = 自动", "other": "SystemStatus\nequals = 手动",
             "text": "Note\nequals = on", "long": "RunTime\nabove = ０．５ｈ\ndeadband = 60s",
             "longer": "RunTime\nabove = 1h", "wrong": "Ua\nabove = 0.1kV"}
    site = fieldcon.write("site.ini", "".join(
        f"[alarm {name}]\npoint = {keys}\n" for name, keys in rules.items()))
    capture = Capture().publish(1, *report(SystemStatus=2, Note="开", RunTime=45, Ua=2200))
    result = capture.watch(fieldcon, "-s", site)
    assert {line["alarm"] for line in result.of("alarm")} == {"words", "text", "long"}
    assert "unit is V, not kV" in result.of("finding", finding="rule-unit")[0]["text"]


def test_a_rules_units_are_saved_and_recorded(fieldcon, console, broker):
    keys = "above = 0.5h\ndeadband = 60s\n"
    site = fieldcon.write("site.ini", f"[broker main]\nurl = {broker.url}\n"
                          f"[alarm long]\npoint = RunTime\n{keys}")
    screen = console("-s", site, "--record", "night.jsonl")
    screen.see("links 1/1")
    for minutes in 20, 45:
        broker.peer().publish(*report(RunTime=minutes))
    screen.see("above 0.5 h")
    screen.command("save-site copy")
    screen.see("copy.ini")
    screen.command("quit")
    screen.wait()
    assert keys in (fieldcon.home / "config/fieldcon/sites/copy.ini").read_text()
    alarm, = fieldcon.json("--replay", "night.jsonl", "watch").of("alarm", alarm="long")
    assert "45 min" in alarm["text"]


@pytest.mark.parametrize("limit", ["5M", "8.5x", "high"])
def test_a_limit_that_no_point_could_read_stops_the_site_file(fieldcon, limit):
    site = fieldcon.write("site.ini", f"[alarm a]\npoint = Ua\nabove = {limit}\n")
    result = fieldcon.run("-s", site, "devices")
    assert result.status == 2 and "site.ini:3: above" in result.err


@pytest.mark.parametrize("words", [
    "get relay://127.0.0.010:1", "-s site.ini devices", "scan 127.0.0.010:1",
    "sim relay listen=127.0.0.010:0", "sim pump broker=mqtt://127.0.0.010:1",
    "-y set relay://127.0.0.1:1 net.ip=127.0.0.010", "-y set at+tcp://127.0.0.1:1 aip=127.0.0.010",
    "-y -c mqtt://127.0.0.1:1 do pump:P/1 upgrade site.ini http://127.0.0.010/a.bin 2.0"])
def test_an_octal_address_is_refused_with_both_readings(fieldcon, words):
    fieldcon.write("site.ini", "[broker main]\nurl = mqtt://127.0.0.010:1\n")
    result = fieldcon.run(*words.split())
    assert result.status == 2 and "127.0.0.10 " in result.err and "127.0.0.8" in result.err, result


def test_an_item_is_read_by_its_type_and_its_addresses_are_checked(fieldcon, server):
    card = Card(server, kind="thermometer@ayi9.com")
    card.items = {"limit": 30, "network": ["192.0.2.5", 24]}
    result = fieldcon.json("-y", "set", card.url, 'network=["192.0.2.010",24]')
    assert result.status == 2 and "192.0.2.8" in result.err and not card.sent("set")
    assert fieldcon.json("-y", "set", card.url, "limit=３５").status == 0
    assert card.items["limit"] == 35


def test_a_capture_opens_whatever_address_it_was_recorded_from(fieldcon):
    capture = Capture("relay://127.1:2000", "panel").frame(1, hex="0101000105001F100F000000")
    assert capture.watch(fieldcon).values["out.1"] is True
