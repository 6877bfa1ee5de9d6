"""A session outlives its terminal, and serves consoles, viewers and shell commands."""
import contextlib
import json
import os
import pty
import signal
import socket
import stat
import subprocess
import sys
import termios
import threading
import time

import pytest

from harness import session, wait_for
from harness.terminal import ESC
from pump_peers import AtRtu, MqttRtu

EAST = ("-s", "east.ini")


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay", "still=on")
    fieldcon.write("east.ini", f"[device panel]\nurl = {board.url}\n"
                   "[alarm smoke]\ndevice = panel\npoint = in.1\nequals = on\n")
    return board


@pytest.fixture
def east(board, console):
    def start(*flags, **options):
        screen = console(*EAST, *flags, **options)
        screen.see("1/1")
        return screen
    return start


@pytest.fixture
def port(fieldcon):
    """An RTU on a serial port, in east.ini."""
    rtu, (master, slave) = AtRtu(), pty.openpty()

    def serve():
        with contextlib.suppress(OSError), open(master, "r+b", 0) as line:
            while data := line.read(4096):
                line.write(rtu.handle(None, data))
    threading.Thread(target=serve, daemon=True).start()
    url = "at://" + os.ttyname(slave)
    fieldcon.write("east.ini", f"[device rtu]\nurl = {url}\n")
    yield url
    os.close(slave)


def running(fieldcon):
    return session.greetings(fieldcon.home)


def drop(screen):
    screen.hang_up()
    assert screen.wait().status == 0


def start(fieldcon, *args, **options):
    result = fieldcon.json(*args, "session", "start", **options)
    assert result.status == 0, result
    return result.of("row")[0]


def connections(board):
    return len(board.of("event", text="client connected"))


def cooked(screen):
    return termios.tcgetattr(screen.master)[3] & termios.ICANON


def test_a_drop_keeps_the_console_for_any_terminal_and_tells_what_happened(fieldcon, board, east):
    screen = east("--record", "night.jsonl")
    screen.see("SESSION")
    screen.command("lock")
    screen.send("2/pan\r")
    screen.see("LOCKED", r"\[2 Relays\]", "/pan")
    drop(screen)
    board.tell("input 1 on")
    wait_for(lambda: fieldcon.json("log", "--kind", "alarms").of("row", alarm="smoke"))
    screen = east("--record", "night.jsonl", "--lang", "zh", size=(120, 40), env={"TERM": "vt100"})
    screen.see("离开期间", "smoke", r"in\.1")
    screen.send(ESC)
    screen.gone("离开期间")
    screen.see(r"\[2 继电器\]", "/pan", "已锁定", "抓包中")
    screen.command("acknowledge --all")
    screen.see("确认")
    drop(screen)
    east().see("While you were away", "LOCKED")
    assert fieldcon.json(*EAST, "alarms").of("row", alarm="smoke", state="acknowledged")
    assert connections(board) == 1 and not (fieldcon.home / "night.jsonl.1").exists()


def test_q_ends_everything_and_asks_first_if_another_client_is_at_work(fieldcon, east):
    screen = east()
    holder = screen.holder
    watch = fieldcon.spawn("--json", *EAST, "watch")
    watch.wait_line("point", point="out.1")
    screen.see(r"SESSION \+1")
    for answer in "ny":
        screen.send("q")
        screen.see("1 other client is at work")
        screen.send(answer)
        screen.gone("1 other client is at work")
    assert screen.wait().status == 0 and holder != screen.pid and not session.state_of(holder)
    assert watch.wait().status == 3 and "cut this command short" in watch.err
    assert not list(fieldcon.home.rglob("*.sock"))


def test_detach_keeps_a_session_until_it_is_stopped(fieldcon, board, east, console):
    screen = east("--linger", "0", "--yes")
    screen.command("set panel out.4=on")
    screen.see("confirmed")
    screen.command("detach")
    assert screen.wait().status == 0
    screen.see("fieldcon attach east")
    row, = fieldcon.json("session", "list").of("row")
    assert (row["name"], row["attached"]) == ("east", False) and session.state_of(row["pid"])
    screen = console("attach")
    screen.see("KEPT SESSION")
    assert fieldcon.json("session", "list").of("row")[0]["attached"] is True
    screen.send("q")
    screen.wait()
    stop = fieldcon.run("session", "stop", "east")
    assert stop.status == 0 and "out.4" in stop.out and not session.state_of(row["pid"]), stop
    assert fieldcon.run("session", "stop").status == 2


def test_linger_ends_a_session_that_lost_its_terminal(fieldcon, board, east):
    with (fieldcon.home / "east.ini").open("a") as site:
        site.write("[site]\nlinger = 1s\n")
    screen = east()
    holder, began = screen.holder, time.monotonic()
    drop(screen)
    wait_for(lambda: not session.state_of(holder))
    assert time.monotonic() - began >= 1


@pytest.mark.parametrize("way", ["drop", "detach", "take-over", "kill"])
def test_motion_questions_and_arming_end_with_the_client(board, east, console, way):
    screen = east()
    screen.command("arm 10")
    screen.command("do panel pulse 1 600")
    board.wait_line("event", text="output 1 on")
    if way == "detach":
        screen.command("detach")
    else:
        screen.command("do panel reboot")
        screen.see("Type panel")
    if way == "drop":
        screen.hang_up()
    elif way == "kill":
        screen.process.kill()
    if way != "take-over":
        board.wait_line("event", text="output 1 off")
    second = console(*EAST)
    if way == "take-over":
        second.see("Take over, view, or cancel")
        second.send("t\r")
        screen.see("has taken the session east over")
        assert screen.wait().status == 0 and cooked(screen)
        board.wait_line("event", text="output 1 off")
    second.see("While you were away")
    assert "ARMED" not in second.text and "Type panel" not in second.text
    second.command("set panel out.2=on")
    second.see("Go ahead")
    assert not board.of("event", text="rebooting")


def test_it_steps_back_after_a_drop_but_not_after_a_detach(fieldcon, make_broker, console):
    broker = make_broker("allow_anonymous true\nlog_type all")
    rtu, url = MqttRtu(broker, "one"), broker.url + "?ack=on"

    def report():
        rtu.taken += 60
        rtu.report()
    screen = console(url)
    screen.see("links 1/1")
    screen.command("subscribe plant/debug")
    wait_for(lambda: "plant/debug" in broker.log.read_text())
    drop(screen)
    wait_for(lambda: "UNSUBSCRIBE" in broker.log.read_text())
    report()
    # The acknowledgement would have come within 1.5 s.
    time.sleep(1.8)
    assert rtu.got("telemetry/result") == []
    before = broker.log.read_text().count("plant/debug")
    screen = console(url)
    wait_for(lambda: broker.log.read_text().count("plant/debug") > before)
    screen.command("detach")
    screen.wait()
    report()
    rtu.peer.wait(rtu.base + "telemetry/result")


def test_a_serial_port_is_shared_with_commands_and_released_after_a_drop(fieldcon, port, console):
    screen = console(*EAST)
    screen.see("links 1/1")
    for args, label in (((*EAST, "get", "rtu"), "rtu"), (("get", port), port),
                        (("-c", f"x={port}", "get", "x"), "x")):
        result = fieldcon.json("--timeout", "30", *args, "rssi")
        assert result.status == 0 and result.of("point", device=label, value=21), result
    for args in (("--passive", *EAST, "get", "rtu"), ("get", port + "?baud=9600"),
                 ("--journal", "other.db", *EAST, "get", "rtu")):
        result = fieldcon.run(*args)
        assert result.status == 3 and "the session east" in result.err, result
    drop(screen)
    alone = ("--no-session", "--timeout", "30", "get", port, "rssi")
    wait_for(lambda: fieldcon.json(*alone).status == 0)
    assert fieldcon.json("--timeout", "30", *EAST, "get", "rtu", "rssi").values == {"rssi": 21}
    wait_for(lambda: fieldcon.json(*alone).status == 0)
    console(*EAST).see("links 1/1")


def test_a_command_has_its_own_authority_name_folder_and_language(fieldcon, board, east):
    screen = east("--yes", env={"USER": "ann"})
    screen.command("lock")
    screen.see("LOCKED")
    bob = {"USER": "bob"}
    assert fieldcon.json(*EAST, "set", "panel", "out.1=on").status == 5
    assert fieldcon.json(*EAST, "-y", "--read-only", "set", "panel", "out.1=on").status == 5
    assert fieldcon.json(*EAST, "-y", "set", "panel", "out.1=on", env=bob).outcomes == ["confirmed"]
    fieldcon.write("job/list.csv", "device,point,expect\npanel,out.1,on\n")
    fieldcon.home, home = fieldcon.home / "job", fieldcon.home
    try:
        there = ("-s", "../east.ini")
        assert fieldcon.json(*there, "check", "list.csv", env=bob).of("check", result="pass")
        assert fieldcon.run(*there, "snapshot", "found.json", umask=0o077).status == 0
        for args in (("check", "missing.csv"), ("--lang", "zh", "get", "panel", "out.1")):
            runs = [fieldcon.run(*there, *flag, *args) for flag in ((), ("--no-session",))]
            assert len({(run.status, run.out, run.err) for run in runs}) == 1, runs
        piped = fieldcon.json(*there, "check", "/dev/stdin", env=bob,
                              stdin="device,point,expect\npanel,out.2,on\n")
        assert piped.of("check", result="fail"), piped
    finally:
        fieldcon.home = home
    assert stat.S_IMODE((home / "job/found.json").stat().st_mode) == 0o600
    for kind in ("commands", "checks"):
        assert {row["user"] for row in fieldcon.json("log", "--kind", kind).of("row")} == {"bob"}
    assert connections(board) == 2


def test_a_site_files_read_only_binds_a_command_that_names_only_the_link(fieldcon, board):
    fieldcon.write("east.ini", f"[device panel]\nurl = {board.url}\nread_only = on\n")
    start(fieldcon, *EAST)
    assert fieldcon.json("-y", "set", board.url, "out.1=on").outcomes == ["blocked"]


def test_a_command_does_not_sit_out_the_sessions_back_off(fieldcon, board):
    board.tell("fault offline")
    start(fieldcon, *EAST)
    for _ in range(4):
        assert fieldcon.json(*EAST, "-y", "set", "panel", "out.1=on").outcomes == ["unreachable"]
    board.tell("fault offline off")
    assert fieldcon.json(*EAST, "-y", "set", "panel", "out.1=on").outcomes == ["confirmed"]


def test_a_pattern_does_not_reach_what_the_console_added(fieldcon, east, sim):
    screen, other = east(), sim("relay", "still=on")
    screen.command(f"connect spare={other.url}")
    screen.see("2/2")
    result = fieldcon.json(*EAST, "-y", "set", "*", "out.1=on")
    assert [line["device"] for line in result.of("outcome")] == ["panel"]


def test_a_command_asks_on_its_own_terminal(fieldcon, board, console):
    start(fieldcon, *EAST)
    for keys, status in (("\x03", 5), ("y\r", 0)):
        assert not board.of("event", text="output 3 on")
        screen = console(*EAST, "set", "panel", "out.3=on")
        screen.see("Go ahead")
        screen.send(keys)
        assert screen.wait().status == status, screen
    assert board.wait_line("event", text="output 3 on") and connections(board) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL, signal.SIGTSTP])
def test_a_client_that_goes_has_its_own_pulse_ended_and_no_other(fieldcon, board, number):
    start(fieldcon, *EAST)
    pulses = [fieldcon.spawn(*EAST, "-y", "do", "panel", "pulse", n, 600) for n in (1, 2)]
    for n in (1, 2):
        board.wait_line("event", text=f"output {n} on")
    pulses[0].signal(number)
    board.wait_line("event", text="output 1 off")
    if number == signal.SIGTSTP:
        wait_for(lambda: pulses[0].suspended)
    assert not board.of("event", text="output 2 off")
    assert fieldcon.run("session", "stop").status == 0
    board.wait_line("event", text="output 2 off")


def test_a_command_with_other_credentials_runs_alone(fieldcon, make_broker):
    subprocess.run(["mosquitto_passwd", "-b", "-c", fieldcon.home / "users", "ops", "right"],
                   check=True)
    broker = make_broker(f"password_file {fieldcon.home}/users")
    link = ("-c", f"mqtt://ops@127.0.0.1:{broker.port}?password_env=WORD")
    start(fieldcon, *link, env={"WORD": "right"})
    watch = (*link, "watch", "--count", "1")
    assert fieldcon.json(*watch, env={"WORD": "right"}).of("link", state="up")
    assert broker.log.read_text().count("u'ops'") == 1
    assert fieldcon.json(*watch, env={"WORD": "wrong"}).of("link", state="down")
    assert "right" not in json.dumps(running(fieldcon))


def test_viewers_are_live_cannot_write_and_hold_nobody_up(fieldcon, board, east, console):
    screen = east()
    stalled, viewer = console("attach", "--view"), console("--yes", "attach", "east", "--view")
    for each in (stalled, viewer):
        each.see("VIEWING", "panel")
    stalled.signal(signal.SIGSTOP)
    board.tell("input 1 on")
    viewer.send("9")
    viewer.see(r"\[9 Alarms\]", "smoke")
    viewer.command("set panel out.1=on")
    viewer.see("only views")
    screen.see(r"\[1 Site\]", r"SESSION \+2", "1 alarm")
    stalled.signal(signal.SIGCONT)
    stalled.see("1 alarm")
    fieldcon.run("session", "stop")
    viewer.see("The session east has ended")
    screen.see("The session east was stopped")
    assert connections(board) == 1 and not board.of("event", text="output 1 on")


def test_a_viewer_that_fell_far_behind_starts_afresh(fieldcon, broker, console):
    start(fieldcon, "--passive", "-c", broker.url)
    viewer, peer = console("attach", "--view"), broker.peer("unused")
    viewer.see("links 1/1")
    viewer.signal(signal.SIGSTOP)
    watch = fieldcon.spawn("--json", "--passive", "-c", broker.url, "watch")
    watch.wait_line("link")
    for name in ["bulk"] * 100 + ["last"]:
        peer.publish(f"/sys/P/{name}/telemetry/real_time_data",
                     " " * 60_000 + '{"data": {"Ua": 2200}}')
    watch.wait_line("point", device="pump:P/last")
    viewer.signal(signal.SIGCONT)
    viewer.send("3")
    viewer.see("P/last")
    viewer.gone("BEHIND")


def test_devices_that_were_on_screen_are_left_alone_after_a_drop(fieldcon, sim, console):
    box = sim("fbox", "trace=on", "cycle=1")
    screen = console(box.url + "?poll=0.2")
    screen.send("6")
    wait_for(lambda: len(box.of("event", what="received")) > 15)
    drop(screen)
    # A poll may be under way, and the screen's wish would have lasted 5 s.
    time.sleep(0.5)
    asked = len(box.of("event", what="received"))
    time.sleep(1)
    assert len(box.of("event", what="received")) == asked


def test_a_second_console_takes_an_idle_one_over_and_may_view_a_busy_one(east, console):
    first = east()
    second = east()
    assert first.wait().status == 0
    second.send("2")
    second.see(r"\[2 Relays\]")
    for answer in ("\r", "v\r"):
        third = console(*EAST)
        third.see("Take over, view, or cancel")
        third.send(answer)
    third.see("VIEWING")
    assert second.status is None


def test_a_changed_site_file_is_offered_and_never_used_unawares(fieldcon, board, east):
    screen = east()
    screen.command("lock")
    fieldcon.write("east.ini", f"[device cabinet]\nurl = {board.url}\n")
    assert fieldcon.json(*EAST, "get", "cabinet", "out.1").status == 0
    assert fieldcon.json(*EAST, "get", "panel", "out.1").status == 2
    screen.see("OLD SITE", ":reload")
    drop(screen)
    screen = east()
    screen.see("Reload the site")
    screen.send("n")
    fieldcon.write("east.ini", "[device cabinet]\nurl = nonsense\n")
    screen.command("reload")
    screen.see("has a mistake", "links 1/1")
    fieldcon.write("east.ini", f"[device cabinet]\nurl = {board.url}\n")
    screen.command("reload")
    screen.see("Reload the site")
    screen.send("y")
    screen.gone("OLD SITE")
    screen.see("cabinet", "links 1/1", "LOCKED")


def test_another_version_is_told_apart_and_sent_nothing(fieldcon, board, console, closing):
    start(fieldcon, *EAST)
    greeting = {**running(fieldcon)[0], "version": "0.9.0"}
    fieldcon.run("session", "stop")
    listener, received = closing(socket.socket(socket.AF_UNIX)), []
    folder = os.open(fieldcon.home / "state/fieldcon/sessions", os.O_PATH)
    listener.bind(f"/proc/self/fd/{folder}/old.sock")
    listener.listen()

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    connection.sendall(json.dumps(greeting).encode() + b"\n")
                    received.append(connection.recv(100))
    threading.Thread(target=serve, daemon=True).start()
    try:
        console(*EAST).see("runs alone", r"0\.9\.0", "links 1/1")
        result = fieldcon.run("attach")
        assert result.status == 2 and "0.9.0" in result.err
        assert fieldcon.json(*EAST, "get", "panel", "out.1").status == 0
    finally:
        os.unlink("old.sock", dir_fd=folder)
        os.close(folder)
        listener.shutdown(socket.SHUT_RDWR)
    assert len(received) >= 2 and not any(received)


def test_starts_at_once_give_one_session_in_a_private_folder_of_any_length(fieldcon, board):
    state = fieldcon.home / ("long" * 40)
    fieldcon.env["XDG_STATE_HOME"] = str(state)
    (state / "fieldcon/sessions").mkdir(0o777, parents=True)
    starts = [fieldcon.spawn("--json", *EAST, "session", "start") for _ in range(4)]
    assert len({each.wait().of("row")[0]["pid"] for each in starts}) == len(running(fieldcon)) == 1
    assert stat.S_IMODE((state / "fieldcon/sessions").stat().st_mode) == 0o700


@pytest.mark.skipif(os.geteuid(), reason="only root can be another user")
def test_another_user_is_not_greeted_even_past_the_folder(fieldcon, board):
    start(fieldcon, *EAST)
    path, = fieldcon.home.rglob("*.sock")
    path.chmod(0o666)
    script = ("import os, socket, sys; fd = os.open(sys.argv[1], os.O_PATH); os.seteuid(65534);"
              "s = socket.socket(socket.AF_UNIX); s.connect(f'/proc/self/fd/{fd}');"
              "print(s.recv(9))")
    assert subprocess.check_output([sys.executable, "-c", script, path]) == b"b''\n"


def test_a_session_that_dies_is_reported_and_its_socket_cleared(fieldcon, east):
    screen = east()
    os.kill(screen.holder, signal.SIGKILL)
    assert screen.wait().status == 3 and cooked(screen)
    screen.see("ended unexpectedly")
    assert not fieldcon.json("session", "list").of("row")
    assert not list(fieldcon.home.rglob("*.sock"))


def test_a_console_runs_alone_if_no_session_can_be_made(fieldcon, east):
    fieldcon.write("state/fieldcon/sessions", "in the way")
    screen = east()
    screen.see("runs alone")
    assert screen.holder == screen.pid


def test_the_watchdog_reaches_into_a_session(fieldcon, east):
    screen = east()
    assert screen.holder != screen.pid
    with open(f"/proc/{screen.holder}/maps") as maps:
        assert "library.so" in maps.read()
    assert os.readlink(f"/proc/{screen.holder}/fd/2").endswith("sessions/errors.log")
