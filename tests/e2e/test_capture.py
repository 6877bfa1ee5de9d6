"""Recording, and replaying what was recorded."""
import gzip
import json
import pathlib
import resource
import signal

import pytest

from captures import Capture, report, stamp
from gateway_peer import Gateway
from harness import wait_for
from wlink_card import Card

FIXTURE = pathlib.Path(__file__).parent.parent / "fixtures/v1/capture.jsonl"


def records(path, kind):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [line for line in map(json.loads, lines) if line["type"] == kind]


def payloads(path):
    return [bytes.fromhex(frame["hex"]) if "hex" in frame else frame["text"].encode()
            for frame in records(path, "frame")]


def readings(result):
    return [(line["device"], line["point"], line["value"]) for line in result.of("point")
            if line["quality"] == "good"]


def parts(fieldcon):
    """The files of a recording, oldest first."""
    return sorted(fieldcon.home.glob("a.jsonl*"), key=lambda path: (len(path.name), path.name),
                  reverse=True)


def recording(fieldcon, broker, *args, **popen):
    watch = fieldcon.spawn("--json", "-c", broker.url, "--record", "a.jsonl", *args, "watch",
                           **popen)
    watch.wait_line("link", state="up")
    return watch, broker.peer(), fieldcon.home / "a.jsonl"


def test_replay_of_the_demo_gives_the_values_of_the_live_run(fieldcon, demo_site):
    live = fieldcon.spawn("--json", "-s", demo_site.site, "--record", "a.jsonl", "watch")
    for point in ("out.1", "Ua", "battery.charge", "state", "slide"):
        live.wait_line("point", point=point)
    live.stop()
    demo_site.stop()
    replay = fieldcon.json("--replay", "a.jsonl", "watch")
    assert replay.status == 0 and not replay.err
    # Frames that arrive while the links close are recorded, but no longer printed.
    assert readings(replay)[:len(readings(live))] == readings(live)
    assert not replay.of("finding")


def test_capture_is_private_and_holds_the_exact_bytes(fieldcon, broker):
    watch, peer, path = recording(fieldcon, broker)
    sent = [b"\x01\xaa\xff\x32", b"", 'a "quote"\\\r\n\t世蓮'.encode(), b"nul\0", b"\x1b[2J"]
    for payload in sent:
        peer.publish(report()[0], payload)
    wait_for(lambda: payloads(path) == sent, "a flush while it runs")
    assert path.stat().st_mode & 0o777 == 0o600
    assert not watch.of("link", state="down")
    frames = fieldcon.json("--replay", path, "watch", "--frames").of("frame")
    assert [bytes.fromhex(frame["hex"]) for frame in frames] == sent


def test_capture_holds_no_password(fieldcon, broker):
    url = broker.url.replace("//", "//ops:hunter2@")
    watch = fieldcon.spawn("--json", "-c", url, "--record", "a.jsonl", "watch")
    watch.wait_line("link", state="up")
    broker.peer().publish("/sys/P/1/config/set", {"id": "1", "data": {"password": "hunter3"}})
    path = fieldcon.home / "a.jsonl"
    wait_for(lambda: payloads(path), "the frame")
    assert "hunter" not in path.read_text() and "***" in path.read_text()


def test_killed_recording_replays_up_to_the_cut(fieldcon, broker):
    watch, peer, path = recording(fieldcon, broker)
    for volts in (2201, 2202):
        peer.publish(*report(Ua=volts))
    wait_for(lambda: len(payloads(path)) == 2, "both frames")
    watch.signal(signal.SIGKILL)
    watch.wait()
    path.write_bytes(path.read_bytes()[:path.read_bytes().index(b"2202")])
    result = fieldcon.json("--replay", path, "watch")
    assert (result.status, result.values) == (0, {"Ua": 220.1})
    assert f"line {path.read_text().count(chr(10)) + 1}: the capture is cut" in result.err


def test_rotated_files_replay_alone_and_joined(fieldcon, broker):
    watch, peer, path = recording(fieldcon, broker, "--record-size", "0.002")
    for volts in range(2000, 2030):
        peer.publish(*report(Ua=volts))
    watch.wait_line("point", value=202.9)
    watch.stop()
    files = parts(fieldcon)
    expected = [volts / 10 for volts in range(2000, 2030)]
    assert len(files) > 2 and all(file.stat().st_size < 4000 for file in files)
    alone = [[value for _, _, value in readings(fieldcon.json("--replay", file, "watch"))]
             for file in files]
    # Each later file opens with the value that the one before ended on.
    assert all(later[0] == earlier[-1] for earlier, later in zip(alone, alone[1:]))
    assert alone[0] + [value for later in alone[1:] for value in later[1:]] == expected
    whole = fieldcon.write("whole.jsonl", "".join(file.read_text() for file in files))
    joined = fieldcon.json("--replay", whole, "watch")
    assert [value for _, _, value in readings(joined)] == expected
    assert len(joined.of("link")) == 1 and not joined.err
    newest = fieldcon.run("--replay", path, "watch")
    assert newest.status == 0 and f"part {len(files)} of a recording" in newest.err


def test_rotation_deletes_nothing(fieldcon, broker):
    watch, peer, _ = recording(fieldcon, broker, "--record-size", "0.001")
    sent = [b"%03d" % number * 100 for number in range(60)]
    for payload in sent:
        peer.publish(report()[0], payload)
    peer.publish(*report(Ua=2200))
    watch.wait_line("point", value=220)
    watch.stop()
    assert len(parts(fieldcon)) > 15
    assert [each for file in parts(fieldcon) for each in payloads(file)][:-1] == sent


def test_rotation_keeps_a_reply_with_its_request(fieldcon, server):
    watch = fieldcon.spawn("--json", "--record", "a.jsonl", "--record-size", "0.004", "watch",
                           Card(server).url + "?poll=0.1")
    wait_for(lambda: len(parts(fieldcon)) > 3, "four files")
    watch.stop()
    for file in parts(fieldcon)[:3]:
        replay = fieldcon.json("--replay", file, "watch")
        assert replay.values["battery.charge"] == 100 and not replay.of("finding")


def test_saved_traffic_does_not_begin_with_a_reply(fieldcon, console):
    capture = Capture("wlink://192.0.2.40")
    # The ring holds an even number of frames, so the last request pushes another one out.
    for _ in range(4100):
        capture.frame(1, "out", text='{"get":["a"]}').frame(1, text='{"return":[1]}')
    screen = console("--replay", capture.frame(1, "out", text='{"get":["a"]}').save(fieldcon))
    screen.see("ended")
    screen.command("save-traffic ring.jsonl")
    screen.see("Saved 8191 frames")
    assert not fieldcon.json("--replay", "ring.jsonl", "watch").of("finding")


def door_and_robot(fieldcon, path):
    """What a replay makes of a door's change, and of a robot that was listed before it began."""
    return [(line["device"], line["value"], line["quality"])
            for line in fieldcon.json("--replay", path, "watch").of("point")
            if not line["device"].startswith(("gw:", "pump:"))]


LATE_START = [("door:GW/5", "closed", "good"), ("robot:5001/5", "10kV 广天开关站", "good"),
              ("door:GW/5", "open", "good")]


def test_rotated_file_knows_the_doors_and_robots_of_the_first(fieldcon, broker):
    gateway = Gateway(broker)
    watch, _, path = recording(fieldcon, broker, "--record-size", "0.002")
    gateway.say(3, DATA=[["4", "1", "0"]])
    watch.wait_line("point", point="name")
    for _ in range(2):
        gateway.peer.publish(report()[0], "x" * 3000)
    gateway.say(3, DATA=[["5", "0", "0"]])
    watch.wait_line("point", point="state", value="open")
    watch.stop()
    assert door_and_robot(fieldcon, path) == LATE_START
    assert "hunter" not in path.read_text()


def test_capture_begun_late_knows_the_doors_and_robots(fieldcon, broker, console):
    gateway, screen = Gateway(broker), console(broker.url + "?poll=0")
    screen.see("links 1/1")
    screen.send("0")
    gateway.say(3, DATA=[["4", "1", "0"]])
    screen.see("list of robots: 1")
    # Enough to push the lists out of the traffic's 4 MiB.
    for _ in range(5):
        gateway.peer.publish(report()[0], "x" * 1000000)
    gateway.peer.publish(*report(Ua=2201))
    screen.see("220.1 V")
    screen.command("record later.jsonl")
    screen.see("REC")
    gateway.say(3, DATA=[["5", "0", "0"]])
    screen.see("point.5=0")
    screen.command("record off")
    screen.see("Recorded")
    screen.command("save-traffic ring.jsonl")
    screen.see("Saved")
    assert door_and_robot(fieldcon, "later.jsonl") == LATE_START
    assert door_and_robot(fieldcon, "ring.jsonl") == LATE_START


def test_replay_in_another_time_zone_finds_no_drift(fieldcon, broker):
    china = {"TZ": "CST-8"}
    fieldcon.spawn("--json", "sim", "fbox", f"broker={broker.url}", "cycle=1", env=china)
    live = fieldcon.spawn("--json", "-c", broker.url, "--record", "a.jsonl", "watch", env=china)
    first = live.wait_line("point", lambda line: "device_time" in line)
    assert not live.stop().of("finding")
    replay = fieldcon.json("--replay", "a.jsonl", "watch", env={"TZ": "EST5"})
    assert not replay.of("finding")
    assert replay.of("point", point=first["point"])[0]["device_time"] == first["device_time"]


def test_recording_keeps_an_earlier_capture_and_refuses_another_file(fieldcon, broker):
    earlier = fieldcon.write("a.jsonl", Capture().text).read_text()
    recording(fieldcon, broker)
    assert (fieldcon.home / "a.jsonl.1").read_text() == earlier
    notes = fieldcon.write("notes.txt", "mine")
    result = fieldcon.run("-c", broker.url, "--record", notes, "watch")
    assert result.status == 2 and "not a capture" in result.err and notes.read_text() == "mine"
    result = fieldcon.run("-c", broker.url, "--record", "absent/a.jsonl", "watch")
    assert result.status == 2 and "absent/a.jsonl" in result.err


def test_full_disk_stops_the_recording_with_an_alarm_and_the_watch_goes_on(fieldcon, broker):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 19, 1 << 19))
    watch, peer, _ = recording(fieldcon, broker, preexec_fn=limit)
    peer.publish(*report(Ua=2200))
    watch.wait_line("point", value=220)
    assert not watch.of("alarm")
    peer.publish(report()[0], "x" * 600000)
    assert "a.jsonl" in watch.wait_line("alarm", alarm="recording-stopped")["text"]
    peer.publish(*report(Ua=2210))
    watch.wait_line("point", value=221)
    assert "incomplete" in watch.stop().err


@pytest.mark.parametrize("line", [
    "{broken", "[]", '{"type":"novel"}', '{"type":"mark","time":"soon","at":1}',
    *(json.dumps({"type": "frame", "time": stamp(1), "at": 1000, "link": 1, "direction": "in",
                  "topic": "a", "hex": "00", **wrong})
      for wrong in ({"hex": "0G"}, {"link": 9}, {"at": -1}, {"topic": None}))])
def test_damaged_line_is_named_and_the_rest_replays(fieldcon, line):
    lines = Capture().level(0, 1).level(2, 3).text.split("\n")
    path = fieldcon.write("a.jsonl", "\n".join(lines[:4] + [line] + lines[4:]))
    result = fieldcon.json("--replay", path, "watch")
    assert result.status == 2 and "a.jsonl, line 5: damaged" in result.err
    assert result.values == {"CurrentLiquidLevel": 3}


@pytest.mark.parametrize("text, cause", [
    ('{"type":"capture","version":3}\n', "newer"), ("", "not the header"),
    ("device,point\n", "not the header"), ("x" * (5 << 20), "longer than"),
    (gzip.compress(Capture().text.encode()), "unpack"), (Capture().text.encode("utf-16"), "UTF-16"),
    ('{"type":"capture","version":1}\n', '"time" is missing')],
    ids=["newer", "empty", "foreign", "endless", "compressed", "utf-16", "damaged"])
def test_file_that_cannot_be_replayed_is_refused(fieldcon, text, cause):
    result = fieldcon.run("--replay", fieldcon.write("a.jsonl", text), "watch")
    assert (result.status, result.out) == (2, "") and "line 1" in result.err and cause in result.err


def test_replay_keeps_the_recorded_time_through_a_step_of_the_clock(fieldcon):
    capture = Capture(stale_after="30").level(1, 1).level(2, 2)
    capture.lines[-1]["time"] = stamp(-3600)
    points = capture.watch(fieldcon).of("point")
    assert [(line["time"], line["quality"]) for line in points] == [
        (stamp(1), "good"), (stamp(-3600), "good")]


def test_replay_answers_get_and_sends_nothing(fieldcon, server):
    board = server(lambda *_: None)
    capture = Capture(f"relay://127.0.0.1:{board.port}", "panel")
    path = capture.frame(1, hex="0101000105001F100F000000").save(fieldcon)
    assert fieldcon.json("--replay", path, "get", "panel", "out.4").values == {"out.4": True}
    assert fieldcon.json("--replay", path, "-y", "set", "panel", "out.1=off").status == 5
    assert not board.connections


def test_capture_of_version_1_opens(fieldcon):
    result = fieldcon.json("--replay", FIXTURE, "watch")
    assert (result.status, result.err) == (0, "")
    assert {("panel", "out.2", True), ("lift-1", "Ua", 219.6), ("rtu", "Ua", 220.6),
            ("ups", "battery.charge", 100), ("boiler", "温度", -3.6), ("robot-2", "slide", 15000),
            ("switch-room", "state", "open")} <= set(readings(result))


def test_console_pauses_steps_and_seeks(fieldcon, console):
    capture = Capture().rule(above=8.5)
    for minute, metres in enumerate([1.1, 2.2, 9.3, 4.4]):
        capture.level(600 * minute, metres)
    screen = console("--replay", capture.save(fieldcon))
    screen.see("REPLAY")
    screen.send("0")
    screen.see("1.1 m")
    screen.send("P.")
    screen.see("paused", "2.2 m", "07:40:00 *$")
    assert "9.3 m" not in screen.text
    screen.command("replay seek 07:55:00")
    screen.see("9.3 m", "1 alarm", "07:55:00")
    screen.command("replay seek -10min")
    screen.see("07:45:00", "2.2 m")
    assert "9.3 m" not in screen.text and "1 alarm" not in screen.text
    screen.command("replay speed 4096")
    screen.send("P")
    screen.see("4.4 m", "ended")
    screen.send("9\t")
    screen.see("07:50:00 +raised", "08:00:00 +cleared")
    assert screen.text.count("raised") == 1
    screen.command("replay seek noon")
    screen.see("such as 02:13:00")


def test_console_records_and_saves_what_scrolled_by(fieldcon, broker, console):
    screen, peer = console(broker.url), broker.peer()
    screen.see("links 1/1")
    screen.send("0")
    peer.publish(*report(Ua=2201))
    screen.see("220.1 V")
    screen.command("record later.jsonl")
    screen.see("REC")
    peer.publish(*report(Ua=2202))
    screen.see("220.2 V")
    screen.command("save-traffic later.jsonl")
    screen.see("already")
    screen.command("record off")
    screen.see("Recorded 1 frames")
    fieldcon.write("all.jsonl", Capture().text)
    screen.command("save-traffic all.jsonl")
    screen.see("Saved 2 frames")
    assert (fieldcon.home / "all.jsonl.1").read_text() == Capture().text
    for name, values in (("later.jsonl", [220.1, 220.2]), ("all.jsonl", [220.1, 220.2])):
        assert [each[2] for each in readings(fieldcon.json("--replay", name, "watch"))] == values
