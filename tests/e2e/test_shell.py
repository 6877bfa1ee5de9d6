"""Commands from the shell: usage, output and exit statuses."""
import os
import signal
import subprocess

import pytest

from harness import BINARY, PATIENCE, ROOT, wait_for

REPORT = "/sys/A/B/telemetry/real_time_data"


def report(**data):
    return {"id": "1", "productKey": "A", "deviceId": "B", "data": data}


def test_help_and_version(fieldcon):
    assert fieldcon.run("--version").out.startswith("fieldcon ")
    assert "--read-only" in fieldcon.run("--help").out
    assert "--frames" in fieldcon.run("watch", "--help").out
    assert "pulse" in fieldcon.run("help", "relay").out


@pytest.mark.parametrize("args, words", [
    (["wach"], 'did you mean "watch"'),
    (["--jsno", "devices"], 'did you mean "--json"'),
    (["watch", "--cuont", "1"], 'did you mean "--count"'),
    (["devices", "--timeout"], "needs a value"),
    (["--timeout", "soon", "devices"], "timeout must be"),
    (["get"], "get DEVICE"),
    (["get", "pump:A/B"], "needs a broker"),
    (["arm", "5"], "only at the console"),
    (["get", "relay://127.0.0.1:1", "ouy.3"], 'did you mean "out.3"'),
    (["-y", "set", "relay://127.0.0.1:1", "in.1=on"], "only be read"),
    (["-y", "set", "relay://127.0.0.1:1", "out.1=maybe"], "on|off"),
    (["-y", "set", "relay://127.0.0.1:1", "out.33=on"], "1..32"),
    (["-y", "do", "relay://127.0.0.1:1", "puls", "1", "1"], 'did you mean "pulse"'),
    (["-y", "do", "relay://127.0.0.1:1", "pulse", "1"], "missing argument"),
])
def test_bad_usage_exits_2_and_names_the_cause(fieldcon, args, words):
    result = fieldcon.run(*args)
    assert (result.status, result.out) == (2, "") and words in result.err


def test_options_stand_before_or_after_the_command(fieldcon, sim):
    board = sim("relay")
    before = fieldcon.run("--json", "--count", "2", "-c", f"panel={board.url}", "watch")
    after = fieldcon.run("watch", f"--connect=panel={board.url}", "--count=2", "--json")
    for result in (before, after):
        assert [line["device"] for line in result.lines] == ["panel", "panel"]
        assert result.lines[0]["type"] == "link" and result.lines[0]["time"].endswith("Z")


def test_get_tells_no_link_from_no_answer_and_from_no_such_point(fieldcon, server, sim, refusing):
    assert fieldcon.run("get", f"relay://127.0.0.1:{refusing()}").status == 3
    assert fieldcon.run("get", f"relay://{server().address}", "--timeout", "2").status == 4
    assert fieldcon.run("get", sim("relay", "outputs=8").url, "out.9").status == 2


def test_a_retained_value_is_no_good_value(fieldcon, broker):
    broker.peer().publish(REPORT, report(Ua=2204), retain=True).wait_for_publish()
    result = fieldcon.json("-c", broker.url, "get", "pump:A/B", "Ua", "--timeout", "3")
    assert result.status == 4
    assert [(p["value"], p["quality"]) for p in result.of("point")] == [(220.4, "retained")]


def test_a_devices_text_cannot_drive_the_terminal(fieldcon, broker):
    peer = broker.peer()
    watches = [fieldcon.spawn(*flags, "-c", broker.url, "watch") for flags in ([], ["--json"])]
    for watch in watches:
        wait_for(lambda: "up" in watch.out, lambda: repr(watch))
    peer.publish(REPORT, report(**{"no\x1b[2J\r\u202ete\x9b": 1}))
    for watch in watches:
        wait_for(lambda: "[2J" in watch.out, lambda: repr(watch))
        assert not set("\x1b\r\u202e\x9b") & set(watch.out)
    assert watches[1].of("point")[0]["point"] == "no\x1b[2J\r\u202ete\x9b"


def test_watch_shows_only_the_devices_asked_for(fieldcon, broker):
    peer = broker.peer()
    watch = fieldcon.spawn("--json", "-c", broker.url, "watch", "pump:A/*")
    watch.wait_line("link", state="up")
    peer.publish(REPORT.replace("/A/", "/C/"), report(Ua=1))
    peer.publish(REPORT, report(Ua=2))
    watch.wait_line("point", device="pump:A/B")
    assert not watch.of("point", device="pump:C/B")


def test_a_replay_refuses_a_device_that_it_lacks(fieldcon):
    result = fieldcon.run("--replay", ROOT / "tests/fixtures/v1/capture.jsonl", "watch", "nosuch")
    assert result.status == 2 and "nosuch" in result.err


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGALRM])
def test_an_unusual_signal_ends_a_pulse_too(fieldcon, sim, number):
    board = sim("relay")
    pulse = fieldcon.spawn("-y", "do", board.url, "pulse", "1", "3600")
    board.wait_line("event", text="output 1 on")
    pulse.signal(number)
    board.wait_line("event", text="output 1 off")


def test_a_closed_output_pipe_ends_a_watch(fieldcon, broker):
    reader, writer = os.pipe()
    with subprocess.Popen([BINARY, "-c", broker.url, "watch"], stdout=writer,
                          stderr=subprocess.PIPE, env=fieldcon.env) as watch:
        os.close(writer)
        assert b"link up" in os.read(reader, 1000)
        os.close(reader)
        assert (watch.wait(PATIENCE), watch.stderr.read()) == (0, b"")


def test_output_that_cannot_be_written_is_an_error(fieldcon):
    with open("/dev/full", "w") as full:
        result = subprocess.run([BINARY, "--help"], stdout=full, stderr=subprocess.PIPE,
                                env=fieldcon.env, text=True)
    assert result.returncode == 2 and "cannot write" in result.stderr


@pytest.mark.parametrize("line, offer", [
    ("wat", "watch"),
    ("get --set", "--settings"),
    ("--lang ", "zh"),
    ("-c panel=relay://127.0.0.1:1 get pa", "panel"),
    ("-c panel=relay://127.0.0.1:1 do panel pu", "pulse"),
    ("-c panel=relay://127.0.0.1:1 set panel out.1=of", "out.1=off"),
    ("-c panel=relay://127.0.0.1:1 do panel timer-add cycle=w", "cycle=week"),
])
def test_completion_comes_from_the_tables(fieldcon, line, offer):
    assert offer in fieldcon.run("complete", "--", line).out.split("\n")[1:]
