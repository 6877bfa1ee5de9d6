"""The Pumps pane in a terminal."""
import csv
import json
import subprocess

import pytest

from harness import wait_for
from harness.terminal import DOWN, ENTER, RIGHT, TAB
from pump_peers import READINGS, AtRtu, MqttRtu

CLEAR_FIELD = "\x15"


def open_pumps(console, *args):
    screen = console(*args)
    screen.see("links 1/1")
    screen.send("3")
    return screen


@pytest.fixture
def station(console, broker):
    rtu = MqttRtu(broker)
    screen = open_pumps(console, broker.url)
    rtu.report()
    screen.see("stopped · auto · no fault")
    return rtu, screen


@pytest.fixture
def port(console, server):
    rtu = AtRtu()
    rtu.values.update(UART2VARIABLECNT="2", UART2VARIABLE="flow,level",
                      UART2STARTADDR="0x0010,0x0020", UART2LENGTH="0x0002,0x0001")
    screen = open_pumps(console, "rtu=at+tcp://" + server(rtu.handle).address)
    screen.see(r"Level +3\.2 m")
    return rtu, screen


def test_a_report_from_mosquitto_pub_appears_scaled(console, broker):
    screen = open_pumps(console, broker.url)
    screen.see("No pump station has been heard")
    data = {**READINGS, "PumpStatus": 3, "FaultAlarm": 6, "Ic": 59, "pH": 7.25}
    subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-t",
                    "/sys/XTWSCLC/JS/telemetry/real_time_data", "-m",
                    json.dumps({"productKey": "XTWSCLC", "deviceId": "JS", "data": data})],
                   check=True)
    screen.see(r"Level +3\.2 m +█", r"stop 1\S* +start 2\S* +add 4\.5", "▲ power supply fault",
               r"V +220\.4 +221\S* +219\.8 +0\.3 %", r"A +12\.1 +12\.3 +5\.9 +▲ 41\.6 %",
               r"Flow +48\.2 m³/h", r"pH +7\.25")


def test_an_old_sample_says_how_old_it_is(console, broker):
    rtu = MqttRtu(broker)
    rtu.taken -= 3 * 3600
    screen = open_pumps(console, broker.url)
    rtu.report()
    screen.see("stale: sampled 3 h ago", r"3\.2 m\?", r"stopped\?")


def test_an_override_shows_until_it_is_released(station):
    rtu, screen = station
    screen.command("do start")
    screen.see("even dry", r"\[y/N\]")
    screen.send("y")
    screen.see("OVERRIDE +remote start until", "running · auto", "start: confirmed")
    screen.command("do release")
    screen.see(r"\[y/N\]")
    screen.send("y")
    screen.see("release: confirmed")
    screen.gone("OVERRIDE")


def test_an_upgrade_by_another_client_shows_its_steps(station):
    rtu, screen = station
    rtu.send("upgrade/progress", params={"step": "1"})
    screen.see("Upgrade: downloaded", "50 ?%")
    rtu.send("upgrade/progress", params={"step": "-2"})
    screen.see("✗ Upgrade: the verification failed")


def test_the_settings_form_sends_only_the_edited_field(station):
    rtu, screen = station
    screen.send("e")
    screen.see(r"Publishing period +\[12")
    screen.send(CLEAR_FIELD + "40" + ENTER)
    screen.see("now 12, then 40")
    screen.send("y")
    screen.see("confirmed")
    assert [each["data"] for each in rtu.got("config/set")] == [{"CycleSet": "40"}]


def test_the_settings_form_stays_open_if_the_periods_conflict(station):
    rtu, screen = station
    screen.send("e")
    screen.see(r"Acquisition period +\[3")
    screen.send(CLEAR_FIELD + "2" + ENTER)
    screen.see("must not be shorter", r"Publishing period +\[2 ")
    assert rtu.got("config/set") == []


def test_the_ports_settings_include_the_signal_strength(port):
    _, screen = port
    screen.send(TAB * 2)
    screen.see(r"\[Settings\]", "rssi +Signal strength +21 dB")


def select_variable(screen):
    screen.send(TAB * 3)
    screen.see(r"2 +level +0x0020 +1")
    screen.gone("not current")
    screen.send(RIGHT + DOWN * 6)
    screen.see(r"▸2 +level")


def test_editing_a_modbus_variable_rewrites_its_table(port):
    rtu, screen = port
    select_variable(screen)
    screen.send("e")
    screen.see(r"Variable +\[level")
    screen.send(TAB + CLEAR_FIELD + "48" + ENTER)
    screen.see(r"\[y/N\]")
    screen.send("y")
    screen.see(r"2 +level +0x0030 +1")
    assert rtu.writes == ["AT+UART2VARIABLECNT=2", "AT+UART2VARIABLE=flow,level",
                          "AT+UART2STARTADDR=0x0010,0x0030", "AT+UART2LENGTH=0x0002,0x0001"]


def test_a_modbus_variable_is_deleted_and_added_from_the_menu(port):
    rtu, screen = port
    select_variable(screen)
    screen.send(ENTER + DOWN + ENTER)
    screen.see(r"\[y/N\]")
    screen.send("y")
    screen.see("confirmed")
    assert rtu.values["UART2VARIABLE"] == "flow"
    screen.send(ENTER + DOWN * 2 + ENTER)
    screen.see("Add a variable")
    screen.send("pH" + TAB + "0x40" + ENTER)
    screen.see(r"\[y/N\]")
    screen.send("y")
    screen.see(r"2 +pH +0x0040 +1")


def test_the_history_is_a_table_that_exports(fieldcon, port):
    _, screen = port
    screen.send(TAB * 4)
    screen.see(r"2 +\d{4}-\d\d-\d\d")
    screen.command("export history.csv")
    path = fieldcon.home / "history.csv"
    wait_for(path.exists, lambda: repr(screen))
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert [row["Ua"] for row in rows] == ["220.4", "220.5", "220.6"]


def test_values_turn_stale_when_the_port_falls_silent(port):
    rtu, screen = port
    rtu.silent = True
    screen.see("no answer", r"3\.2 m\?")


def test_a_later_builds_variable_has_its_type_in_the_table_and_the_form(console, server):
    rtu = AtRtu(TYPE="")
    rtu.values.update(UART2VARIABLECNT="2", UART2VARIABLE="flow,level", UART2TYPE="0x0c,0x02",
                      UART2STARTADDR="0x0010,0x0020", UART2LENGTH="0x0002,0x0001")
    screen = open_pumps(console, "rtu=at+tcp://" + server(rtu.handle).address)
    screen.see(r"Level +3\.2 m")
    select_variable(screen)
    screen.send("e")
    screen.see(r"Type +\[2")
    screen.send(TAB * 3 + CLEAR_FIELD + "3" + ENTER)
    screen.see(r"\[y/N\]")
    screen.send("y")
    screen.see(r"2 +level +0x0020 +1 +3", "Waiting for a restart: uart2.type")
    assert rtu.values["UART2TYPE"] == "0x0C,0x03"
