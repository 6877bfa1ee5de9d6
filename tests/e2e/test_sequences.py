"""Sequences: `run`, their place in `check` and the checkout, and the ready-made ones."""
import signal

import pytest

from harness import wait_for
from harness.terminal import ENTER

HEADER = "device,point,expect,action,sequence\n"


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay")
    fieldcon.write("site.ini", f"[site]\nname = East\n[device panel]\nurl = {board.url}\n")
    return board


@pytest.fixture
def pump(fieldcon, sim):
    pump = sim("pump", "sample=0.2")
    fieldcon.write("site.ini", f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    return pump


def site(fieldcon, *args):
    return fieldcon.json("-s", "site.ini", *args)


def run(fieldcon, rows, *flags):
    fieldcon.write("list.csv", HEADER + rows)
    return site(fieldcon, *flags, "run", "list.csv")


def results(output):
    return [line["result"] for line in output.of("check")]


def commands(fieldcon):
    return [row["command"] for row in site(fieldcon, "log", "--kind", "commands").of("row")]


def test_a_pump_is_started_timed_stopped_and_released(fieldcon, pump):
    done = run(fieldcon, "lift,PumpStatus,running within 10s,start,p\nlift,Ia,5..20 for 0.5s,,p\n"
               "lift,PumpStatus,stopped within 10s,stop,p\n", "-y")
    assert (done.status, results(done)) == (0, ["pass"] * 3), done
    started, held, _ = done.of("check")
    assert 0 < started["seconds"] < 10 and held["seconds"] >= 0.5
    assert (held["sequence"], held["step"], held["how"]) == ("p", 2, "seen")
    assert commands(fieldcon) == ["start", "stop", "set config.AutoControlSet=none"]


def test_a_failure_stops_the_pump_and_never_releases_it_unasked(fieldcon, pump, console):
    done = run(fieldcon, "lift,PumpStatus,running within 10s,start,p\nlift,Ia,90..99 for 9s,,p\n"
               "lift,PumpStatus,stopped within 10s,stop,p\n", "-y")
    assert (done.status, results(done)) == (1, ["pass", "fail", "skip"])
    assert commands(fieldcon) == ["start", "stop"] and "AutoControlSet=none" in done.err
    assert site(fieldcon, "log", "--kind", "alarms").of("row", alarm="put-back-owed")
    screen = console("-s", "site.ini", "--yes")
    screen.see("1 alarm")
    screen.command("do lift release")
    screen.gone("1 alarm")


def test_what_was_switched_off_is_not_switched_on_after_a_failure(fieldcon, board):
    board.tell("output 2 on")
    done = run(fieldcon, "panel,out.1,on within 5s,on,s\npanel,out.2,off,off,s\n"
               "panel,in.1,on within 0.2s,,s\npanel,out.3,on,on,s\n", "-y")
    assert results(done) == ["pass", "pass", "fail", "skip"]
    assert commands(fieldcon) == ["set out.1=on", "set out.2=off", "set out.1=off"]


def test_within_counts_from_the_last_action(fieldcon, board):
    fieldcon.write("list.csv", HEADER + "panel,out.1,on within 5s for 1s,on,s\n"
                   "panel,out.1,off within 0.5s,,s\n")
    _, late = site(fieldcon, "-y", "run", "list.csv").of("check")
    assert late["result"] == "fail" and late["seconds"] >= 1


def test_a_pulse_is_seen_while_its_action_runs(fieldcon, board):
    done = run(fieldcon, "panel,out.1,on within 5s,pulse 1 0.5,s\npanel,out.1,off within 9s,,s\n",
               "-y")
    on, off = done.of("check", result="pass")
    assert on["value"] is True and off["seconds"] >= 0.5


def test_a_refused_action_fails_its_step_whatever_the_point_reads(fieldcon, board):
    board.tell("fault refusing")
    [step] = run(fieldcon, "panel,in.1,off within 5s,out.1=on,s\n", "-y").of("check")
    assert step["result"] == "fail" and "refused" in step["detail"]


@pytest.mark.parametrize("flags", [(), ("-y", "--read-only")])
def test_run_passes_the_guard_and_check_writes_nothing(fieldcon, board, flags):
    blocked = run(fieldcon, "panel,out.1,on within 5s,on,s\npanel,in.1,off,,s\n"
                  "panel,in.2,off for 0.2s\npanel,in.3,on,,loose\npanel,in.4,off,,loose\n", *flags)
    assert (blocked.status, results(blocked)) == (5, [])
    read = site(fieldcon, "-y", "check", "list.csv")
    assert results(read) == ["skip", "skip", "pass", "fail", "pass"]
    assert read.of("check")[2]["seconds"] >= 0.2 and commands(fieldcon) == []
    assert site(fieldcon, "-y", "run", "list.csv", "loose").status == 2


@pytest.mark.parametrize("way", ["signal", "drop"])
def test_an_interrupted_run_switches_off_what_it_switched_on(fieldcon, board, way):
    fieldcon.write("list.csv", HEADER + "panel,out.1,on within 9s for 10min,on,s\n")
    running = fieldcon.spawn("-s", "site.ini", "-y", "--json", "run", "list.csv")
    running.wait_line("outcome")
    if way == "signal":
        running.signal(signal.SIGINT)
    else:
        board.tell("fault offline")
        assert "dropped" in running.wait_line("check")["detail"]
        board.tell("fault offline off")
    board.wait_line("event", text="output 1 off")
    assert running.wait().status != 0


def test_a_killed_run_is_an_alarm_and_is_not_put_back_unasked(fieldcon, board, console):
    board.tell("output 2 on")
    fieldcon.write("list.csv", HEADER + "panel,out.2,off within 9s for 10min,off,s\n")
    running = fieldcon.spawn("-s", "site.ini", "-y", "--json", "run", "list.csv")
    running.wait_line("outcome")
    running.signal(signal.SIGKILL)
    running.wait()
    screen = console("-s", "site.ini", "-y", "checkout", "list.csv")
    screen.see("1 alarm", "Not put back yet", "at present off")
    assert commands(fieldcon) == ["set out.2=off"]
    screen.send("b")
    screen.gone("1 alarm")
    assert commands(fieldcon)[-1] == "set out.2=on"


@pytest.mark.parametrize("way", ["quit", "hang-up"])
def test_a_console_that_goes_switches_off_what_its_sequence_switched_on(fieldcon, board, console,
                                                                        way):
    fieldcon.write("list.csv", HEADER + "panel,out.1,on,on,s\npanel,in.1,off for 10min,,s\n")
    screen = console("-s", "site.ini", "-y", "checkout", "list.csv")
    screen.see("run the sequence", "at present off")
    screen.send(ENTER)
    screen.see("step 2 of 2")
    screen.command("quit") if way == "quit" else screen.hang_up()
    board.wait_line("event", text="output 1 off")


def test_a_manual_step_is_the_engineers_to_judge(fieldcon, board, console):
    rows = "panel,,manual,,s\npanel,in.1,off within 9s,,s\n"
    assert run(fieldcon, rows, "-y").status == 5
    screen = console("-s", "site.ini", "-y", "run", "list.csv")
    screen.see("Answer yes", "Go ahead")
    screen.send("y" + ENTER)
    assert screen.wait().status == 0
    passed = site(fieldcon, "log", "--kind", "checks").of("row", result="pass")
    assert [row["how"] for row in passed] == ["manual", "seen"]


def test_one_question_shows_every_write_and_a_lock_stops_no_halt(fieldcon, board, console):
    board.tell("output 2 on")
    fieldcon.write("list.csv", HEADER + "panel,out.2,off,off,s\npanel,out.1,on,on,s\n"
                   "panel,in.1,on within 60s,,s\n")
    screen = console("-s", "site.ini", "checkout", "list.csv")
    for again in False, True:
        screen.see('run the sequence "s"')
        screen.send(ENTER)
        screen.see(r"set out.2=off\s+\(now", r"set out.1=on\s+\(now", "panel out.2=on out.1=off")
        screen.send("y")
        screen.see("step 3 of 3")
        if not again:
            board.tell("input 1 on")
            screen.see("3 passed", "Every row has a result")
            board.tell("input 1 off")
            screen.send("r")
    second = site(fieldcon, "-y", "run", "list.csv")
    assert second.status == 5 and "another sequence" in second.err
    screen.command("lock")
    screen.see("Locked")
    screen.send("\x03")
    screen.see("Not put back yet.*panel out.2=on", "1 alarm")
    assert commands(fieldcon) == ["set out.2=off", "set out.1=on", "set out.2=on", "set out.1=off",
                                  "set out.2=off", "set out.1=on", "set out.1=off"]


def test_after_a_failure_the_rest_of_the_put_back_is_asked_for(fieldcon, board, console):
    board.tell("output 2 on")
    fieldcon.write("list.csv", HEADER + "panel,out.2,off,off,s\npanel,in.1,on within 0.1s,,s\n")
    screen = console("-s", "site.ini", "run", "list.csv")
    screen.see(r"set out.2=off\s+\(now", "Go ahead")
    screen.send("y" + ENTER)
    screen.see(r"set out.2=on\s+\(now.*\s+Go ahead")
    assert commands(fieldcon) == ["set out.2=off"]
    screen.send("y" + ENTER)
    assert screen.wait().status == 1 and commands(fieldcon)[-1] == "set out.2=on"


def ready_made(fieldcon, device, **shorter):
    assert site(fieldcon, "point-list", "list.csv", device, "--sequences").status == 0
    path = fieldcon.home / "list.csv"
    text = path.read_text(encoding="utf-8-sig")
    for old, new in shorter.items():
        assert old.replace("_", " ") in text
        text = text.replace(old.replace("_", " "), new)
    path.write_text(text)


def test_the_ready_made_pump_test_passes_on_a_sound_pump(fieldcon, pump):
    ready_made(fieldcon, "lift", for_30s="for 0.2s")
    done = site(fieldcon, "-y", "run", "list.csv", "lift-start-stop")
    assert (done.status, results(done)) == (0, ["pass"] * 4), done


def test_the_ready_made_mains_failure_keeps_the_battery_curve(fieldcon, sim):
    ups = sim("wlink")
    fieldcon.write("site.ini", f"[device ups]\nurl = {ups.url}\n")
    ready_made(fieldcon, "ups", for_1min="for 1s")
    running = fieldcon.spawn("-s", "site.ini", "--json", "run", "list.csv")
    running.wait_line("check", step=2)
    ups.tell("fault mains-fail")
    running.wait_line("check", step=3)
    ups.tell("charge 55")
    curve = running.wait_line("check", step=5)["curve"]
    assert curve[0][1] >= 80 and 30 <= curve[-1][1] <= 55 and curve[-1][0] > curve[0][0]
    running.wait_line("check", step=6)
    ups.tell("fault mains-fail off")
    assert running.wait().status == 0


def test_the_ready_made_patrol_keeps_the_abnormal_results(fieldcon, sim):
    gateway = sim("gateway", "unit_time=0.3")
    fieldcon.write("site.ini", f"[broker b]\nurl = {gateway.url}\n"
                   "[device robot]\nid = robot:GW001/1\n")
    ready_made(fieldcon, "robot", start_268="inspect unit 175")
    done = site(fieldcon, "-y", "run", "list.csv")
    assert (done.status, results(done)) == (0, ["pass"] * 4), done
    listed = site(fieldcon, "do", "robot", "result").of("row", abnormal=True)
    assert [row["unit_name"] for row in done.of("check")[-1]["abnormal"]] == [
        row["unit_name"] for row in listed] != []


def test_a_patrol_that_is_late_is_cancelled(fieldcon, sim):
    gateway = sim("gateway", "unit_time=600")
    fieldcon.write("site.ini", f"[broker b]\nurl = {gateway.url}\n"
                   "[device robot]\nid = robot:GW001/1\n")
    run(fieldcon, "robot,status,inspecting within 9s,start 268,p\nrobot,status,idle within 1s,,p\n",
        "-y")
    wait_for(lambda: commands(fieldcon) == ["start 268", "cancel"])
