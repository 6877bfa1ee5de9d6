"""Motion: whatever happens to the console, the simulated robot stops."""
import json
import os
import signal
import termios

import pytest

from gateway_peer import TO_ROBOTS, Gateway
from harness import wait_for
from harness.terminal import DOWN, LEFT, RIGHT, UP
from jog_ways import ROBOT, WAYS, Cable, Jog, motions, take, wait_until

AT_REST = {"slide": "1", "rise": "1", "speed": "0"}


@pytest.fixture
def station(sim):
    return sim("gateway", "trace=on", "changes=0")


@pytest.fixture
def jog(closing, station, console):
    """`closing` comes first, so that the cable outlives the console."""
    return Jog(station, console, closing)


def orders(station):
    """The DATA of each motion request that the simulator received."""
    sent = [json.loads(line["payload"]) for line in station.of("event", what="received")]
    return [each["DATA"] for each in sent if each.get("DID") == "16512"]


def without_control(path, flags):
    return os.open(path, flags | os.O_NOCTTY)


def start(fieldcon, url, *args):
    return fieldcon.spawn("--json", "-c", url, "-y", "do", ROBOT, *args)


@pytest.mark.parametrize("way", WAYS)
def test_the_robot_stops_on_each_way_out_of_jog_mode(jog, station, way):
    _, stopped = take(jog, way)
    assert stopped["robot"] == 1 and stopped["slide"] <= 15000
    assert orders(station)[-1] == "0"


def test_a_key_that_goes_on_repeating_does_not_undo_a_stop(jog, station):
    with jog.holding():
        jog.terminal.send(" ")
        jog.terminal.see("At rest", "hold a key")
    jog.hold(UP)
    assert orders(station).count("1") == 1


def test_a_terminal_that_takes_no_output_holds_up_no_stop(jog, station):
    with open(f"/proc/{jog.terminal.pid}/fd/0", "wb", opener=without_control) as tty:
        termios.tcflow(tty, termios.TCOOFF)
        jog.hold()
        wait_until(station, "stopped")
        termios.tcflow(tty, termios.TCOON)


@pytest.mark.parametrize("command", ["lock", "disconnect main"])
def test_a_command_at_the_prompt_ends_a_timed_jog(station, console, command):
    terminal = console("-c", f"main={station.url}", "-y")
    terminal.see("links 1/1")
    terminal.command(f"do {ROBOT} jog left 120")
    wait_until(station, "moving")
    terminal.command(command)
    assert wait_until(station, "stopped")["slide"] > 0


def test_each_key_has_its_direction_after_one_question(jog, station):
    for key, name in [(RIGHT, "right"), (UP, "up"), (DOWN, "down"), (",", "turn-left"),
                      (".", "turn-right")]:
        assert jog.hold(key)["text"] == f"robot 1 moving {name}"
        jog.terminal.send(" ")
        wait_until(station, "stopped")


def test_a_change_of_direction_stops_the_robot_first(jog, station):
    jog.hold(LEFT)
    wait_for(lambda: jog.terminal.send(UP) or "3" in orders(station))
    assert orders(station)[orders(station).index("3") - 1] == "0"


def test_arrows_move_nothing_outside_the_mode_or_after_a_no(station, console):
    terminal = console("-c", station.url)
    terminal.command(f"get {ROBOT} status")
    terminal.see("idle")
    terminal.send("4" + LEFT + RIGHT + "J")
    terminal.see("no safety")
    terminal.send("n")
    terminal.see("blocked")
    terminal.send(LEFT + RIGHT + "q")
    assert terminal.wait().status == 0
    assert orders(station) == []


def test_a_timed_jog_moves_once_and_is_journalled(fieldcon, station):
    result = start(fieldcon, station.url, "jog", "right", "0.6").wait()
    assert result.outcomes == ["confirmed"]
    assert wait_until(station, "stopped")["slide"] > 15000
    assert orders(station)[0] == "2" and set(orders(station)[1:]) == {"0"}
    assert "jog right 0.6" in fieldcon.run("log").out


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGKILL"])
def test_a_signal_stops_a_timed_jog_which_claims_no_success(fieldcon, station, name):
    process = start(fieldcon, station.url, "jog", "left", "120")
    wait_until(station, "moving")
    process.signal(getattr(signal, name))
    wait_until(station, "stopped")
    if name == "SIGTSTP":
        wait_for(lambda: process.suspended)
        process.signal(signal.SIGCONT)
    assert "confirmed" not in process.wait().outcomes


def test_stop_needs_no_yes_and_ends_another_consoles_jog(fieldcon, station):
    process = start(fieldcon, station.url, "jog", "left", "120")
    wait_until(station, "moving")
    assert fieldcon.json("-c", station.url, "do", ROBOT, "stop").outcomes == ["confirmed"]
    assert "from elsewhere" in process.wait().of("outcome")[0]["detail"]
    assert [line["what"] for line in motions(station)] == ["moving", "stopped"]


def test_the_stop_is_repeated_until_the_robot_is_seen_at_rest(fieldcon, station):
    station.tell("fault runaway")
    process = start(fieldcon, station.url, "jog", "left", "0.1")
    wait_for(lambda: orders(station).count("0") >= 6)
    assert process.status is None
    station.tell("fault runaway off")
    assert process.wait().outcomes == ["confirmed"]


def test_a_robot_that_never_stops_raises_an_alarm(fieldcon, station):
    station.tell("fault runaway")
    result = start(fieldcon, station.url, "jog", "left", "0.1", "--timeout", 4).wait()
    assert result.outcomes == ["mismatch"]
    assert "robot-not-stopped" in fieldcon.json("log").out


def test_a_robot_that_says_ok_and_stays_put_is_a_mismatch(fieldcon, station):
    station.tell("fault lying")
    assert start(fieldcon, station.url, "jog", "up", "0.6").wait().outcomes == ["mismatch"]


def test_an_inspecting_robot_refuses_a_jog(fieldcon, sim):
    station = sim("gateway", "unit_time=600")
    assert start(fieldcon, station.url, "start", "268").wait().status == 0
    [line] = start(fieldcon, station.url, "jog", "up", "60").wait().of("outcome")
    assert line["outcome"] == "refused" and "busy inspecting" in line["detail"]


def test_jog_mode_shows_a_refusal_at_once(fieldcon, sim, console, closing):
    station = sim("gateway", "unit_time=600")
    screen = Jog(station, console, closing).terminal
    assert start(fieldcon, station.url, "start", "268").wait().status == 0
    screen.send(LEFT)
    screen.see("refused: The robot answered: busy")
    screen.see("leave jog mode")


@pytest.mark.parametrize("args, status", [
    (["--read-only", "jog", "left", "1"], 5), (["jog", "left", "0"], 2),
    (["jog", "sideways", "1"], 2), (["jog-key", "left"], 2), (["jog-mode"], 2)])
def test_a_jog_that_may_not_run_sends_nothing(fieldcon, station, args, status):
    assert start(fieldcon, station.url, *args).wait().status == status
    assert orders(station) == []


def test_no_motion_begins_without_the_second_connection(fieldcon, broker, closing):
    gateway = Gateway(broker)
    cable = closing(Cable(broker.url, most=1))
    result = fieldcon.json("-c", cable.url, "-y", "do", "robot:5001/5", "jog", "left", "1")
    [line] = result.of("outcome")
    assert line["outcome"] == "unreachable" and "second connection" in line["detail"]
    assert gateway.requests(16512) == []


def test_a_late_answer_to_the_motion_is_not_taken_for_the_stop(fieldcon, broker):
    """The gateway loses the first stops, and the robot starts only as they arrive."""
    gateway = Gateway(broker)
    heard = []

    def motion(request):
        heard.append(request["DATA"])
        if len(heard) == 4:
            gateway.answers[16515] = {**AT_REST, "speed": "200"}
        elif len(heard) == 9:
            gateway.answers[16515] = AT_REST
        return "200" if len(heard) == 4 or len(heard) >= 9 else None
    gateway.answers.update({16512: motion, 16515: AT_REST})
    fieldcon.json("-c", broker.url, "-y", "do", "robot:5001/5", "jog", "left", "0.05")
    assert len(heard) >= 9
    assert not any(each.retain or each.qos for each in gateway.peer.seen(TO_ROBOTS))


@pytest.mark.parametrize("speed_before, outcome", [("1", "confirmed"), ("0", "mismatch")])
def test_a_speed_is_a_set_speed_only_if_the_robot_stood_with_it(fieldcon, broker, speed_before,
                                                                outcome):
    gateway = Gateway(broker)

    def motion(request):
        gateway.answers[16515] = {"slide": "90", "rise": "1", "speed": "1"}
        return "200"
    gateway.answers.update({16512: motion, 16515: {**AT_REST, "speed": speed_before}})
    result = fieldcon.json("-c", broker.url, "-y", "do", "robot:5001/5", "jog", "right", "0.1")
    assert result.outcomes == [outcome]
    assert ("may be turning" in result.out) == (outcome == "mismatch")


def test_a_jog_ends_after_the_broker_restarts_and_is_not_sent_again(fieldcon, broker, sim):
    station = sim("gateway", f"broker={broker.url}", "trace=on")
    process = start(fieldcon, broker.url, "jog", "left", "120")
    wait_until(station, "moving")
    broker.stop()
    broker.start()
    wait_until(station, "stopped")
    assert "confirmed" not in process.wait().outcomes
    assert orders(station).count("1") == 1
