"""The relay board's names, input rules, IP settings, clock and timers, byte for byte."""
import datetime
import shlex

import pytest

from harness.relay_board import NET, TIMERS, Board, frame


@pytest.fixture
def board(server):
    return Board(server)


def confirmed(fieldcon, *words):
    result = fieldcon.json("-y", *words)
    assert (result.status, set(result.outcomes)) == (0, {"confirmed"}), result
    return result


def test_name_is_written_in_gb2312(fieldcon, board):
    assert fieldcon.json("get", board.url, "in.2.name").values == {"in.2.name": ""}
    confirmed(fieldcon, "set", board.url, "in.2.name=水泵A")
    assert board.writes == ["05 01 01 cb ae b1 c3 41" + " 00" * 15]


def test_input_rule_is_the_documents_sample(fieldcon, board):
    confirmed(fieldcon, "set", board.url, "in.2.mode=follow", "in.2.debounce=100", "in.2.output=2")
    assert board.writes == ["2a 01 05 00 0a 00 00 00 00 01"]
    mode = fieldcon.json("get", board.url, "in.2.mode").of("point")[0]
    assert (mode["value"], mode["raw"]) == ("follow", 5)


def test_ip_settings_are_the_documents_sample(fieldcon, board):
    expected = {"net.ip": "192.168.1.249", "net.mask": "255.255.255.0", "net.port": 2000,
                "net.gateway": "192.168.1.1", "net.dns": "192.168.1.1", "net.web_port": 80}
    assert fieldcon.json("get", board.url, *expected).values == expected
    board.net = bytes(20)
    confirmed(fieldcon, "set", board.url, *(f"{name}={expected[name]}" for name in expected))
    assert [each[4:] for each in board.server.received if each[0] == 0x21] == [
        b"\x14\x00\x5a" + NET]


def test_clock_has_the_documents_offsets(fieldcon, board):
    assert fieldcon.json("get", board.url, "clock").values == {"clock": "2013-08-29T07:30:00"}
    confirmed(fieldcon, "set", board.url, "clock=1900-01-01T00:00:00")
    assert board.writes == ["09 00 00 01 00 00 00"]


def test_clock_is_synchronised_to_local_time(fieldcon, board):
    zone = datetime.timezone(datetime.timedelta(hours=8))
    before = datetime.datetime.now(zone).replace(microsecond=0)
    assert fieldcon.run("-y", "do", board.url, "sync-clock", env={"TZ": "CST-8"}).status == 0
    year, month, *rest = board.clock
    stored = datetime.datetime(year + 1900, month + 1, *rest, tzinfo=zone)
    assert before <= stored <= datetime.datetime.now(zone) + datetime.timedelta(seconds=1)


def test_seven_byte_clock_is_read_and_set_in_its_own_layout(fieldcon, board):
    board.clock = bytes([26, 3, 1, 7, 30, 0, 0])
    assert fieldcon.json("get", board.url, "clock").values == {"clock": "2026-03-01T07:30:00"}
    assert fieldcon.run("-y", "set", board.url, "clock=1999-12-25T08:00:00").status == 2
    confirmed(fieldcon, "set", board.url, "clock=2026-12-25T08:00:00")
    assert board.writes == ["09 1a 0c 19 08 00 00 05"]


def test_reboot_is_sent_once(fieldcon, board):
    board.once(0x10, "drop")
    assert fieldcon.json("-y", "do", board.url, "reboot").outcomes == ["sent"]
    assert board.writes == ["10"]


def test_raw_frame_goes_unchanged_and_its_reply_is_shown(fieldcon, board):
    sample = "25 00 00 00 00 02 00 09 00"
    result = fieldcon.json("-y", "do", board.url, "raw", sample)
    assert result.outcomes == ["accepted"]
    assert bytes.fromhex(sample) in board.server.received
    assert result.of("row")[0]["reply"] == "25 00 00 01 05 00 21 10 0F 02 00 00"
    board.once(0x55, bytes.fromhex("55 01 00 00 00 00 00"))
    assert fieldcon.json("-y", "do", board.url, "raw", "55010000000000").outcomes == ["refused"]


def test_sample_timers_read_as_a_schedule(fieldcon, board):
    rows = fieldcon.json("do", board.url + "?timer_unit=s", "timers").of("row")
    assert [row["schedule"] for row in rows] == [
        "out 6, daily 07:30-08:00, 5 s in every 60 s", "out 5, daily 19:00-19:30"]
    first = fieldcon.json("do", board.url, "timers").of("row")[0]
    assert (first["on"], first["on_raw"]) == ("5ms", 5)


def test_added_timer_is_written_as_in_the_document(fieldcon, board):
    board.timers = []
    confirmed(fieldcon, "do", board.url + "?timer_unit=s", "timer-add", "output=6", "cycle=day",
              "start=2013-08-29T07:30:00", "end=2013-08-29T08:00:00", "on=5s", "period=60s")
    assert board.writes == ["07 01 00", "07 00 00 " + TIMERS[0].hex(" "), "07"]
    assert [each[3] for each in board.server.received if each[0] == 7] == [0x00, 0x10, 0x20]


def test_edit_and_delete_leave_every_other_byte_alone(fieldcon, board):
    confirmed(fieldcon, "do", board.url, "timer-edit", 1, "enabled=off", "start=07:30")
    assert board.timers == [TIMERS[0][:2] + b"\x02" + TIMERS[0][3:], TIMERS[1]]
    confirmed(fieldcon, "do", board.url, "timer-delete", 1)
    assert board.timers == [TIMERS[1]]


def test_timer_that_never_fires_gets_a_warning_and_a_full_table_no_more(fieldcon, board):
    words = ("do", board.url, "timer-add", "output=1", "cycle=month", "start=01T07:00",
             "end=01T08:00")
    board.timers = TIMERS[:1] * 31
    assert "never fires" in confirmed(fieldcon, *words).out
    assert fieldcon.run("-y", *words).status == 2
    assert len(board.timers) == 32


def test_interrupted_write_gives_the_command_that_puts_the_table_back(fieldcon, board):
    board.once(0x07, "drop", phase=1)
    result = fieldcon.json("-y", "do", board.url, "timer-edit", 2, "end=20:00")
    assert (result.outcomes, len(board.writes), board.timers) == (["unknown"], 2, [])
    command = result.of("outcome")[0]["detail"].split("back with: fieldcon ")[1]
    assert "start=2013-08-29T07:30" in fieldcon.json("log").out
    confirmed(fieldcon, *shlex.split(command))
    assert board.timers == TIMERS


def test_table_that_never_reads_the_same_twice_is_not_written(fieldcon, board):
    def disturb(request):
        if request[0] == 0x06 and not request[3]:
            board.timers.reverse()
    board.hook = disturb
    result = fieldcon.json("-y", "do", board.url, "timer-delete", 1)
    assert (result.outcomes, board.writes) == (["unreachable"], [])


def test_snapshot_clones_every_setting_but_the_addresses(fieldcon, server, board):
    spare = Board(server)
    spare.timers, spare.outputs, spare.net = [], 0, NET[:3] + b"\x07" + NET[4:]
    board.names[b"\x02\x00"] = "水泵".encode("gb2312").ljust(20, b"\0")
    board.rules[1] = bytes.fromhex("01 05 00 0a 00 00 00 00 01")
    assert fieldcon.run("snapshot", "found.json", board.url).status == 0
    confirmed(fieldcon, "restore", "found.json", spare.url, board.url)
    assert (spare.timers, spare.rules, spare.names) == (TIMERS, board.rules, board.names)
    assert (spare.outputs, spare.net[3]) == (0, 7)


@pytest.mark.parametrize("bare", [True, False], ids=["bare header", "silence"])
def test_snapshot_passes_over_what_the_board_lacks(fieldcon, board, bare):
    board.hook = lambda request: (frame(request, success=False) * bare
                                  if request[0] == 0x2B else None)
    fieldcon.run("snapshot", "found.json", board.url)
    saved = (fieldcon.home / "found.json").read_text()
    assert "192.168.1.249" in saved and "cycle=day" in saved and "disabled" not in saved


@pytest.mark.parametrize("change, finding", [
    (lambda board: board.timers.append(b"\0\0\x01\x01" + TIMERS[1][4:]), "timer-never-fires"),
    (lambda board: board.timers.append(b"\x10" + TIMERS[1][1:]), "timer-never-fires"),
    (lambda board: board.once(0x06, frame(b"\x06\0\0\0", b"\x05\0")), "timers-disturbed"),
    (lambda board: setattr(board, "clock", bytes([126, 1, 30, 0, 0, 0])), "out-of-range"),
], ids=["monthly", "output 17", "wrong count", "30 February"])
def test_mistake_on_the_board_is_a_finding(fieldcon, board, change, finding):
    change(board)
    fieldcon.run("--record", "timers.jsonl", "do", board.url, "timers")
    fieldcon.run("--record", "clock.jsonl", "get", board.url, "clock")
    names = {line["finding"] for capture in ("timers.jsonl", "clock.jsonl")
             for line in fieldcon.json("--replay", capture, "watch").of("finding")}
    assert names - {"clock-drift"} == {finding}
