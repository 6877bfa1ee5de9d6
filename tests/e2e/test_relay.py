"""The relay board from the shell: readings, switching, pulses and lost links."""
import signal

import pytest

from harness import wait_for
from harness.relay_board import Board, frame


@pytest.fixture
def board(server):
    return Board(server)


def test_sample_replies_give_the_live_values(fieldcon, server):
    samples = {1: "01 00 00 00 00 05 00 10 0F 00 00 00", 2: "02 00 00 00 00 05 00 20 0F 00 00 00"}
    peer = server(lambda _, request: bytes.fromhex(samples[request[0]]))
    result = fieldcon.json("get", f"relay://{peer.address}")
    assert result.status == 0
    assert result.values == {**{f"out.{n}": n <= 4 for n in range(1, 17)},
                             **{f"in.{n}": n <= 4 for n in range(1, 33)}}


@pytest.mark.parametrize("words, write, outputs", [
    ("set out.10=on", "25 09 00", 0x020F),
    ("set out.2=off", "26 01 00", 0x000D),
    ("do toggle 2", "27 01 00", 0x000D),
    ("do toggle 2 11", "24 02 04 00 00", 0x040D),
    ("do toggle-mask 0x100", "24 00 01 00 00", 0x010F),
    ("do all on", "03 20 ff ff ff ff", 0xFFFF),
    ("do all off", "03 20 00 00 00 00", 0),
    ("do only 1 2", "03 20 03 00 00 00", 3),
])
def test_switching_sends_the_documented_payload_once(fieldcon, board, words, write, outputs):
    command, *arguments = words.split()
    result = fieldcon.json("-y", command, board.url, *arguments)
    assert (result.status, result.outcomes) == (0, ["confirmed"]), result
    assert (board.writes, board.outputs) == ([write], outputs)


@pytest.mark.parametrize("options", [
    "layout=5", "layout=document", "firmware=old", "fault=split,chatty", "fault=bad-checksum",
    "fault=bad-length"])
def test_every_kind_of_firmware_is_read_and_switched(fieldcon, sim, options):
    url = sim("relay", "still=on", options).url
    assert fieldcon.json("-y", "set", url, "out.7=on", "in.2.name=门").status == 0
    result = fieldcon.json("get", url, "out.7", "out.8", "in.2.name", "net.port")
    assert result.values["out.7"] is True and result.values["out.8"] is False
    assert result.values["in.2.name"] == "门"


def test_unasked_state_is_not_taken_for_the_reply(fieldcon, board):
    unasked = bytes.fromhex("01 00 00 01 05 00 00 10 00 00 00 00")
    board.hook = lambda request: (b"OK" + unasked + frame(request, b"\x10\x0f\0\0\0")
                                  if request[0] == 1 else None)
    assert fieldcon.json("get", board.url, "out.1").values == {"out.1": True}


@pytest.mark.parametrize("words, allowed", [
    ("set out.17=on", "1..16"), ("set out.33=on", "1..32"), ("set in.5.name=x", "1..4"),
    ("set out.1=on out.17=on", "1..16"), ("set in.1.output=17", "1..16"),
    ("do pulse 17 1", "1..16"), ("do toggle-mask 10000", "1..16"), ("do toggle 1 1", "twice"),
    ("set out.1.name=12345678901234567890", "0..19"), ("set in.1.debounce=15", "steps of 10"),
    ("set net.ip=192.168.1.256", "0..255"), ("set net.mask=255.0.255.0", "subnet mask"),
    ("set net.ip=192.168.1.255", "broadcast"), ("set net.port=80", "must differ"),
    ("set clock=2026-02-30T00:00:00", "1900..2155"), ("do timer-delete 3", "1..2"),
    ("do timer-add output=17 cycle=day start=07:00 end=08:00", "1..16"),
    ("do timer-edit 1 start=25:00", "23:59:59"),
    ("set net.ip=127.0.0.1", "not 127"), ("set net.gateway=255.255.255.255", "1..223"),
    ("do raw 05 00 00 00 16 00 00 20 00", "00..1F"), ("do raw 05 00 00 00 16 00 00", "00..1F"),
])
def test_bad_input_names_the_range_and_writes_nothing(fieldcon, board, words, allowed):
    command, *arguments = words.split()
    result = fieldcon.run("-y", command, board.url, *arguments)
    assert (result.status, board.writes) == (2, [])
    assert allowed in result.out + result.err


@pytest.mark.parametrize("words", [
    "set out.9=on", "do all off", "set out.1.name=x", "set in.1.mode=on", "set net.dns=10.0.0.1",
    "do sync-clock", "do timer-delete 1", "do pulse 9 0.1"])
def test_board_that_says_ok_and_does_nothing_is_a_mismatch(fieldcon, board, words):
    board.lying = True
    command, *arguments = words.split()
    result = fieldcon.json("-y", command, board.url, *arguments)
    assert (result.status, result.outcomes) == (1, ["mismatch"]), result


def test_switch_that_an_input_rule_undoes_names_the_rule(fieldcon, sim):
    url = sim("relay").url
    assert fieldcon.run("-y", "set", url, "in.2.mode=follow", "in.2.output=5").status == 0
    result = fieldcon.json("-y", "set", url, "out.5=on")
    assert result.outcomes == ["mismatch"]
    assert "in.2.mode is follow" in result.out


@pytest.mark.parametrize("command, verdict, skip, outcome, writes", [
    (0x01, "drop", 0, "unreachable", 0),
    (0x25, "drop", 0, "unknown", 1),
    (0x25, "obey and drop", 0, "unknown", 1),
    (0x01, "drop", 1, "confirmed", 1),
], ids=["before", "during", "unanswered", "after"])
def test_write_goes_at_most_once_when_the_link_drops(fieldcon, board, command, verdict, skip,
                                                     outcome, writes):
    board.once(command, verdict, skip=skip)
    result = fieldcon.json("-y", "set", board.url, "out.9=on")
    assert (result.outcomes, len(board.writes)) == ([outcome], writes), result


def test_write_is_not_repeated_after_a_reconnect(console, board):
    board.once(0x27, "obey and drop")
    terminal = console("-y", "-c", f"panel={board.url}")
    wait_for(lambda: board.server.received)
    terminal.command("do panel toggle 9")
    terminal.see("unknown")
    polls = len(board.server.received)
    wait_for(lambda: len(board.server.connections) > 1 and len(board.server.received) > polls + 4)
    assert board.writes == ["27 08 00"]


def test_write_without_a_reply_is_judged_by_reading_back(fieldcon, board):
    def obey_silently(request):
        if request[0] == 0x25:
            board.outputs |= 0x100
            return b""
    board.hook = obey_silently
    assert fieldcon.json("-y", "set", board.url, "out.9=on").outcomes == ["confirmed"]
    assert len(board.writes) == 1


def test_command_that_the_board_lacks_is_refused(fieldcon, sim):
    url = sim("relay", "lacks=24,2B,06").url
    assert fieldcon.json("-y", "do", url, "toggle", 1, 2).outcomes == ["refused"]
    assert fieldcon.run("get", url, "in.1.mode").status == 1
    assert fieldcon.run("do", url, "timers").status == 1


def test_pulse_switches_on_and_then_off(fieldcon, board):
    result = fieldcon.json("-y", "do", board.url, "pulse", 9, 0.4)
    assert (result.outcomes, board.writes) == (["confirmed"], ["25 08 00", "26 08 00"]), result


@pytest.mark.parametrize("way_out", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, None])
def test_pulse_ends_on_every_way_out(fieldcon, board, way_out):
    pulse = fieldcon.spawn("--json", "-y", "do", board.url, "pulse", 9, 3600)
    wait_for(lambda: board.outputs & 0x100)
    pulse.signal(way_out) if way_out else board.server.drop()
    assert pulse.wait().status != 0
    assert not board.outputs & 0x100
    assert board.writes.count("25 08 00") == 1


def test_end_of_a_pulse_is_repeated_until_it_is_seen(fieldcon, board):
    board.once(0x26, "drop")
    fieldcon.run("-y", "do", board.url, "pulse", 9, 0.1)
    assert (board.writes, board.outputs) == (["25 08 00", "26 08 00", "26 08 00"], 0x0F)


def test_question_without_an_answer_does_not_hold_up_the_end_of_a_pulse(console, board):
    board.hook = lambda request: b"" if request[0] == 0x22 else None
    terminal = console("-y", "--timeout", "3600", "-c", f"panel={board.url}")
    terminal.see("links 1/1")
    terminal.command("do panel pulse 9 3")
    wait_for(lambda: board.writes)
    terminal.command("get panel net.ip")
    wait_for(lambda: board.writes == ["25 08 00", "26 08 00"])


@pytest.mark.parametrize("words, outputs", [("set out.9=on", 0x10F), ("do pulse 9 1", 0x0F)])
def test_reply_that_stops_after_its_header_is_no_refusal(fieldcon, board, words, outputs):
    def obey_and_stall(request):
        if request[0] == 0x25:
            board.outputs |= 0x100
            return bytes.fromhex("25 00 00 00 00 05 00")
    board.hook = obey_and_stall
    command, *arguments = words.split()
    result = fieldcon.json("-y", command, board.url, *arguments)
    assert result.outcomes != ["refused"] and board.outputs == outputs, result


def test_pulse_that_cannot_end_says_how_to_end_it(fieldcon, board):
    pulse = fieldcon.spawn("--json", "-y", "do", board.url, "pulse", 9, 3600)
    wait_for(lambda: board.outputs & 0x100)
    board.server.close()
    pulse.signal(signal.SIGINT)
    assert pulse.wait().outcomes == ["unknown"]
    assert f"fieldcon set {board.url} out.9=off" in pulse.out


def test_next_start_reports_a_pulse_that_was_killed(fieldcon, board):
    pulse = fieldcon.spawn("-y", "do", board.url, "pulse", 9, 3600)
    wait_for(lambda: board.outputs & 0x100)
    pulse.signal(signal.SIGKILL)
    pulse.wait()
    result = fieldcon.run("get", board.url, "out.9")
    assert "out.9 may have been left on" in result.out + result.err


@pytest.mark.parametrize("reply, finding", [
    ("01 00 00 01 05 00 77 10 00 01 00 00", "checksum"),
    ("01 00 00 01 09 00 11 10 00 01 00 00", "header says"),
    ("01 AA FF 32 01 00 00 01 05 00 11 10 00 01 00 00", "skipped"),
])
def test_faulty_frame_is_a_finding_and_its_state_still_counts(fieldcon, board, reply, finding):
    board.hook = lambda request: bytes.fromhex(reply) if request[0] == 1 else None
    watch = fieldcon.spawn("--json", "watch", board.url)
    watch.wait_line("finding", lambda line: finding in line["text"])
    watch.wait_line("point", point="out.9", value=True)


def test_healthy_board_has_no_findings_and_a_drifting_clock_is_one(fieldcon, sim):
    board = sim("relay", "firmware=old", "furnished=on")
    watch = fieldcon.spawn("--json", "watch", board.url)
    watch.wait_line("point", point="clock.drift")
    assert not watch.of("finding")
    board.tell("fault drift")
    fieldcon.spawn("--json", "watch", board.url).wait_line(
        "finding", lambda line: "ahead" in line["text"])


def test_http_reads_and_switches(fieldcon, sim):
    url = sim("relay-http", "outputs=32").url
    for words in ("do only 1 3", "set out.16=on", "do toggle 1 2", "do pulse 5 0.1"):
        command, *arguments = words.split()
        assert fieldcon.json("-y", command, url, *arguments).status == 0, words
    values = fieldcon.json("get", url).values
    assert [name for name in values if values[name]] == ["out.2", "out.3", "out.16"]
    assert fieldcon.json("-y", "set", url, "out.32=on").outcomes == ["accepted"]
    assert fieldcon.run("get", url, "out.32").status == 4


@pytest.mark.parametrize("status, outcome", [
    ("request ok,set ID=3 On", "mismatch"), ("failed!", "refused")])
def test_http_result_is_the_status_text_and_the_read_back(fieldcon, server, status, outcome):
    def page(_, request):
        text = ("request ok,io=8" if b"?quary_infochout=x " in request else
                "request ok,io=" + "0" * 16 if b"?queryallout=x " in request else status)
        body = f"<html>继电器<p>status={text}</p></html>".encode("gb2312")
        return b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    peer = server(page)
    url = f"relay+http://{peer.address}"
    assert fieldcon.run("-y", "set", url, "out.9=on").status == 2
    assert fieldcon.json("-y", "set", url, "out.3=on").outcomes == [outcome]
    assert [request.split()[1] for request in peer.received if b"ID=" in request] == [
        b"/cgi-bin/io_request.cgi?ID=3&Command=On"]


@pytest.mark.parametrize("words, commands", [
    ("set out.1=on", [b"On"]), ("do pulse 1 0.1", [b"On", b"Off"])])
def test_http_command_without_a_page_is_not_waited_for(fieldcon, server, words, commands):
    received = []

    def page(_, request):
        if b"Command=" in request:
            received.append(request.split()[1].split(b"=")[-1])
            return None
        digits = b"8" if b"quary" in request else b"%d" % (received[-1:] == [b"On"]) + b"0" * 15
        body = b"status=request ok,io=" + digits
        return b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    command, *arguments = words.split()
    result = fieldcon.json("-y", "--timeout", 3600, command,
                           f"relay+http://{server(page).address}", *arguments)
    assert received == commands and (command == "do" or result.outcomes == ["confirmed"]), result
