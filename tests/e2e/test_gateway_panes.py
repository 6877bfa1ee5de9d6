"""The Robots, Doors and Gateways panes."""
import time

import pytest

from gateway_peer import Gateway
from harness import wait_for
from harness.terminal import DOWN, ENTER, RIGHT, TAB


@pytest.fixture
def station(sim):
    return sim("gateway", "changes=0.2", "unit_time=600")


@pytest.fixture
def show(station, console):
    def start(digit, *patterns):
        terminal = console("-c", station.url)
        terminal.send(digit)
        terminal.see(*patterns)
        return terminal
    return start


def test_gateways_shows_quality_drift_modules_bulk_and_the_tree(show, station):
    terminal = show("8", r"point\.1 .*母排温度", "on time")
    station.tell("fault broken-point")
    station.tell("fault drift")
    terminal.see(r"point\.3 .*(bad|\?)", "4[67] min ahead")
    station.tell("fault module-offline")
    terminal.send(TAB + TAB)
    terminal.see(r"2 +▲ offline")
    station.tell("bulk")
    terminal.send(TAB)
    terminal.see(r"point\.8 .*局部放电", "max")
    terminal.send(TAB)
    terminal.see("├─3", "│ └─8")
    station.tell("box 12 add")
    terminal.see("│ ├─8", "│ └─12")
    station.tell("box 12 remove")
    terminal.gone("└─12")


def test_doors_shows_place_and_time_in_state_and_opens_after_a_yes(show, station):
    terminal = show("5", "closed +for at least", "1 · 开关室门")
    terminal.send("o")
    terminal.see("now closed, then open")
    terminal.send("y")
    terminal.see(r"open +for \d+ s, since", "confirmed")


def test_the_end_key_returns_where_the_records_have_no_room(station, console):
    terminal = console("-c", station.url, size=(80, 10))
    terminal.send("5")
    terminal.see("closed +for at least")
    terminal.send(RIGHT + "G" + "q")
    assert terminal.wait().status == 0


def test_records_are_live_filterable_exportable_and_outlive_the_console(fieldcon, show, station):
    terminal = show("5", "No access records")
    station.tell("badge 5 7")
    station.tell("badge 5 6")
    terminal.see("│.* vein", "│.* face")
    terminal.send(RIGHT + DOWN + "/vein" + ENTER)
    terminal.gone("│.* face")
    terminal.command("export records.csv")
    path = fieldcon.home / "records.csv"
    wait_for(path.exists, lambda: repr(terminal))
    assert "vein" in path.read_text() and "face" not in path.read_text()
    terminal.send("q")
    terminal.wait()
    show("5", "│.* vein", "│.* face")


def test_a_door_on_screen_recovers_from_a_silence_and_shows_an_old_record_whole(broker, console):
    gateway = Gateway(broker)
    terminal = console("-c", broker.url + "?poll=0.3")
    terminal.see("links 1/1")
    terminal.send("5")
    day = "01-02" if time.gmtime().tm_yday == 1 else "01-01"
    gateway.say(9, DATA=[{"ID": "5", "VALUE": "1", "NAME": "张伟", "MODE": "2",
                          "TIME_DEV": f"{time.gmtime().tm_year}-{day} 12:12:11"}])
    terminal.see("State +closed +for", f"[▸ ]{day} 12:12:11 +张伟 +went out +remote close")
    answers, gateway.answers = gateway.answers, {}
    terminal.see("State +closed.*stale")
    gateway.answers = answers
    terminal.see("State +closed +for at least")


def test_robots_shows_the_rail_sensors_results_and_masked_cameras(show, station):
    terminal = show("4", "idle · 10kV", "15000 mm", "┬", "Infrared camera +fine")
    station.tell("fault sensor-fault")
    terminal.see("▲ Infrared camera +faulty")
    terminal.send(TAB * 3)
    terminal.see("Conclusion: 温度异常", r"Threshold.*\n.*▲ abnormal .*大于 70")
    terminal.send(TAB * 2)
    terminal.see(r"Camera password +\*\*\*", r"192\.0\.2\.11:8000")
    assert b"camera-secret" not in terminal.raw


@pytest.mark.parametrize("tabs, row, total", [(1, "268 +routine", 6), (4, "cabinet +7", 2)])
def test_a_job_is_picked_from_a_list_and_gets_a_progress_bar(show, tabs, row, total):
    terminal = show("4", "idle · 10kV")
    terminal.send(TAB * tabs)
    terminal.see(row)
    terminal.send(RIGHT + ENTER + ENTER)
    terminal.see(r"plan \[268|id +\[7")
    terminal.send(ENTER)
    terminal.see("then inspecting")
    terminal.send("y")
    terminal.see("confirmed")
    terminal.command("tab Overview")
    terminal.see(f"Job 3920-2: in progress 0/{total}")
    terminal.resize(160, 50)
    terminal.see("Sensors", "噪声传感器 +checking")
