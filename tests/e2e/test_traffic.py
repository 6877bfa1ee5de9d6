"""decode, the Traffic pane, raw topics, trends and the watch list."""
import csv

import pytest

from captures import Capture, report
from harness import wait_for
from harness.terminal import ENTER, ESC, LEFT, TAB


@pytest.mark.parametrize("words", [
    ["25 00 00 00 00 02 00 09 00"], ["250000000002000900"],
    ["0x25", "0x00", "0x00", "0x00", "0x00", "0x02", "0x00", "0x09", "0x00"]])
def test_decode_takes_hex_in_any_spelling(fieldcon, words):
    result = fieldcon.run("decode", "relay", *words)
    assert result.status == 0 and result.out.startswith("To the device") and "out.10" in result.out


def test_decode_tells_a_reply_from_a_request_and_splits_joined_frames(fieldcon):
    result = fieldcon.json("decode", "relay", "01 00 00 00 00 05 00 10 0F 00 00 00",
                           "02 00 00 00 00 05 00 20 0F 00 00 00")
    assert [line["direction"] for line in result.of("frame")] == ["in", "in"]
    assert result.values["out.4"] and not result.values["out.5"] and result.values["in.1"]
    assert not result.of("finding")


@pytest.mark.parametrize("words, finding", [
    (["relay", "01 00 00 01 05 00 77 10 0F 00 00 00"], "bad-checksum"),
    (["relay", "01 00 00"], "malformed"),
    (["wlink", '{"return":'], "malformed"),
    (["mqtt", *report(Ua="high")], "wrong-type")])
def test_decode_gives_findings_with_their_advice(fieldcon, words, finding):
    advice = fieldcon.json("decode", *words).of("finding", finding=finding)[0]["advice"]
    assert advice in fieldcon.run("decode", *words).out


def test_decode_scales_a_pump_report(fieldcon):
    result = fieldcon.json("decode", "mqtt", *report(Ua=2204))
    assert result.values == {"Ua": 220.4} and result.of("frame", device="pump:P/1")


@pytest.mark.parametrize("words, direction", [
    (["wlink", '{"get":["info"]}'], "out"), (["wlink", '{"answer":"200 OK"}'], "in"),
    (["at", "AT+RSSI?"], "out"), (["at", "OK"], "in")])
def test_decode_knows_who_sent_a_text(fieldcon, words, direction):
    result = fieldcon.json("decode", *words)
    assert [line["direction"] for line in result.of("frame")] == [direction]
    assert not result.of("finding")


def test_decode_masks_passwords_and_escapes_control_codes(fieldcon):
    for flags in ([], ["--json"]):
        result = fieldcon.run(*flags, "decode", "wlink", '{"connect":1,"pass":"hunter2"}')
        assert result.out and "hunter2" not in result.out and "68 75 6E" not in result.out
    assert "\x1b" not in fieldcon.run("decode", "mqtt", *report(Note="\x1b[2J")).out


@pytest.mark.parametrize("words, cause", [
    (["relay", "25 0G"], "not hex"), (["rely", "25"], '"relay"'), (["mqtt", "a/b"], "payload"),
    (["relay", ""], "no bytes")])
def test_decode_names_the_mistake(fieldcon, words, cause):
    result = fieldcon.run("decode", *words)
    assert result.status == 2 and cause in result.err


def test_publish_goes_through_the_guard_once_and_is_not_retained(fieldcon, broker):
    peer = broker.peer()
    for flags, status in (([], 5), (["-y", "--read-only"], 5), (["-y"], 0)):
        assert fieldcon.run("-c", broker.url, *flags, "publish", "a/b", "hello").status == status
    peer.wait("a/b")
    late = broker.peer()
    late.sync()
    assert [each.payload for each in peer.seen("a/b")] == [b"hello"] and not late.seen("a/b")


def test_publish_refuses_to_guess_the_broker(fieldcon, make_broker):
    one, two = make_broker(), make_broker()
    flags, peer = ["-y", "-c", f"one={one.url}", "-c", f"two={two.url}"], two.peer()
    assert "--broker" in fieldcon.run(*flags, "publish", "a", "x").err
    assert fieldcon.run(*flags, "publish", "--broker", "two", "a", "x").status == 0
    assert peer.wait("a")[0].payload == b"x"


@pytest.fixture
def traffic(broker, console):
    screen = console(broker.url)
    screen.see("links 1/1")
    screen.send("0")
    return screen, broker.peer()


def test_subscribed_topic_shows_odd_payloads_as_hex_or_empty(traffic):
    screen, peer = traffic
    screen.command("subscribe odd/#")
    wait_for(lambda: peer.publish("odd/a", "ready") and "ready" in screen.text, "the subscription")
    peer.publish("odd/a", b"\x01\xaa\xff\x32")
    peer.publish("odd/a", b"")
    screen.see("01 AA FF 32", r"\(empty\)", "links 1/1")


def test_other_clients_command_is_marked_and_the_reply_has_its_delay(traffic):
    screen, peer = traffic
    peer.publish("/sys/P/1/telemetry/get", {"id": "7", "deviceId": "1"})
    peer.publish("/sys/P/1/telemetry/get_reply",
                 {"requestId": "7", "code": 200, "deviceId": "1", "data": {"Ua": 2200}})
    screen.see(r"→ +pump:P/1 +\[other client\]", r"← +pump:P/1 .* \d+ ms")


def test_pause_holds_the_list_and_follow_catches_up(traffic):
    screen, peer = traffic
    peer.publish(*report(Ua=2201))
    screen.see("220.1 V")
    screen.send(" ")
    screen.see("PAUSED")
    peer.publish(*report(Ua=2202))
    peer.publish(report()[0], "{broken")
    screen.see("findings: 1")
    assert "220.2 V" not in screen.text
    screen.send("f")
    screen.see("220.2 V", "following")


def test_frames_are_narrowed_by_device_finding_and_text(traffic):
    screen, peer = traffic
    peer.publish(*report("1", Ua=2201))
    peer.publish(*report("1", Ua="high"))
    peer.publish(*report("2", Ua=2202))
    screen.see("220.1 V", "! wrong-type", "220.2 V")
    for keys, kept, dropped in (("d", "220.2 V", "220.1 V"), ("!", "! wrong-type", "220.2 V"),
                                ("/2201}" + ENTER, "220.1 V", "220.2 V")):
        screen.send(keys)
        screen.gone(dropped)
        screen.see(kept)
        screen.send("a")


def test_detail_shows_fields_beside_the_json_and_findings_give_advice(traffic):
    screen, peer = traffic
    peer.publish(*report(Ua=2201))
    peer.publish(*report(Ua="high"))
    screen.see("! wrong-type")
    screen.send(ENTER)
    screen.see("Fields .* Bytes", '"Ua": "high"', "→ Check how")
    screen.send(LEFT)
    screen.see("Ua +220.1 V", '"Ua": 2201')
    screen.send(ESC)
    screen.see("Meaning")
    screen.send(TAB)
    screen.see("pump:P/1 +wrong-type +1 ", "What to do", "Check how")


@pytest.fixture
def history(fieldcon, console):
    """A level with a peak and a lost link in it, replayed to its end."""
    capture = Capture()
    for at in range(0, 101, 10):
        capture.publish(at, *report(CurrentLiquidLevel=87 if at == 30 else 20 + at // 10,
                                    Ua=2200, Ub=2210, Uc=2190, PumpStatus=1))
    capture.state(105, "down", reason="gone").state(200, "up").level(207, 1.5).until(300)
    screen = console("--replay", capture.save(fieldcon))
    screen.see("REPLAY")
    screen.command("replay seek end")
    screen.see("ended")
    return screen


def test_trend_has_extremes_a_cursor_zoom_and_gaps(history):
    history.command("trend pump:P/1 CurrentLiquidLevel")
    history.see("min 1.5  max 8.7 m", "last 5 min", "07:30:00 .* 07:35:00")
    history.send(LEFT)
    history.see("▸ 1.5")
    history.send(LEFT * 29)
    history.see("▸ no value")
    history.send("G+")
    history.see("last 2 min", "min 1.5  max 1.5")


def test_trend_axis_has_round_numbers_around_the_values(history):
    history.command("trend pump:P/1 CurrentLiquidLevel")
    history.see("min 1.5  max 8.7 m", *(f" {metres}┤" for metres in range(0, 11, 2)))


def test_trend_overlays_four_points_and_no_more(history):
    history.command("trend pump:P/1 Ua Ub Uc")
    history.command("overlay PumpStatus")
    history.see("1 pump:P/1", "4 pump:P/1", "max 221 V")
    history.command("overlay CurrentLiquidLevel")
    history.see("four points at most")
    history.command("trend pump:P/1 Ux")
    history.see('has not sent a point "Ux"')


def test_trend_exports_its_values_and_its_gap(fieldcon, history):
    history.command("trend pump:P/1 CurrentLiquidLevel")
    history.command("export level.csv")
    path = fieldcon.home / "level.csv"
    wait_for(path.exists, "the file")
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [(row["value"], row["note"]) for row in rows[2:4] + rows[-2:]] == [
        ("2.2", ""), ("8.7", ""), ("", "gap"), ("1.5", "")]


def test_watch_list_pins_points_and_says_which_are_old(history):
    history.command("pin pump:P/1 CurrentLiquidLevel Ua")
    history.send("w")
    history.see("CurrentLiquidLevel .* 1.5 m +90 s", r"Ua .* 220(\.0)? V \(stale")
    history.send("p")
    history.gone("CurrentLiquidLevel")
    history.send("t")
    history.see("Trend of", "max 220 V")


def test_every_view_survives_any_size(history):
    history.command("trend pump:P/1 Ua PumpStatus CurrentLiquidLevel")
    history.command("pin Ua")
    for keys, title in ((LEFT, "Trend of"), ("w", "Watch list"), ("9", "link-lost"),
                        ("0" + ENTER, "Bytes")):
        history.send(keys)
        history.see(title)
        for size in ((1, 1), (20, 6), (41, 11), (250, 70), (80, 24)):
            written = len(history.raw)
            history.resize(*size)
            wait_for(lambda: len(history.raw) > written, "a redraw")
        history.see(title)
