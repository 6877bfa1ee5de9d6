"""Modbus tables on builds that keep more lists than the document's three."""
import signal

import pytest

from harness import wait_for
from pump_peers import AtRtu

TYPED = {"TYPE": ""}
LATEST = {"TYPE": "", "SLAVERADDR": "", "FUNCTION": "", "DELAY": ""}
HELD = {"VARIABLECNT": "2", "VARIABLE": "a,b", "STARTADDR": "0x0001,0x0002",
        "LENGTH": "0x0001,0x0002", "TYPE": "0x02,0x0C", "SLAVERADDR": "0x05,0x05",
        "FUNCTION": "0x03,0x04", "DELAY": "0x00,0x07"}
LONGER = "uart1.modbus=b:2:2,a:1:1,c:9:1"


@pytest.fixture
def plug(fieldcon, server):
    def plug(lists):
        rtu = AtRtu(**lists)
        rtu.url = "at+tcp://" + server(rtu.handle).address
        rtu.values.update({"UART1" + key: value for key, value in HELD.items()
                           if key in rtu.lists | {"VARIABLECNT"}})
        rtu.run = lambda verb, *args: fieldcon.json("-y", "--timeout", "30", verb, rtu.url, *args)
        rtu.load = lambda text: rtu.run("do", "modbus", "1", fieldcon.write("t.csv", text))
        return rtu
    return plug


def test_a_variable_keeps_its_type_and_a_new_one_is_said_to_get_0(plug):
    rtu = plug(TYPED)
    result = rtu.run("set", LONGER)
    assert result.outcomes == ["confirmed"] and "type=0" in result.out, result
    assert rtu.values["UART1TYPE"] == "0x0C,0x02,0x00"


def test_the_latest_build_takes_every_column_for_each_variable(plug):
    rtu = plug(LATEST)
    result = rtu.load("name,address,length,slave,function,type\n"
                      "b,2,2,,,\nc,9,1,17,03,3\nd,1,1,1,4,1")
    assert result.outcomes == ["confirmed"], result
    assert [rtu.values["UART1" + key] for key in LATEST] == [
        "0x0C,0x03,0x01", "0x05,0x11,0x01", "0x04,0x03,0x04", "0x07,0x00,0x00"]
    assert [row["datatype"] for row in result.of("row")] == [12, 3, 1]


def test_slave_and_function_columns_set_the_port_of_an_earlier_build(plug):
    rtu = plug({})
    result = rtu.load("name,address,length,从机地址,功能码\na,1,1,17,4\nb,2,1,17,4")
    assert result.outcomes == ["confirmed"], result
    assert (rtu.values["UART1SLAVERADDR"], rtu.values["UART1FUNCTION"]) == ("0x11", "0x04")


@pytest.mark.parametrize("lists, refused, table, cause", [
    ({}, "^$", "name,address,length\na,40001,1", "0x0000 with function 3"),
    ({}, "^$", "name,address,length,slave\na,1,1,1\nb,2,1,2", "one slave"),
    ({}, "^$", "name,address,length,function\na,1,1,1", "3 or 4"),
    ({}, "^$", "name,address,length\n" + "".join(f"{n:a>20},{n},1\n" for n in range(12)), "256"),
    (TYPED, "^$", "name,address,length,type\na,1,1,float", "type"),
    (TYPED, "UART1TYPE", "name,address,length\na,1,1\nb,2,2\nc,3,1", "AT+UART1TYPE?"),
    (TYPED, "SETTINGINF", "name,address,length\na,1,1", "cannot be read"),
    ({"SCALE": "1,1"}, "^$", "name,address,length\na,1,1\nb,2,2\nc,3,1", "scale"),
    (LATEST, "^$", "name,address,length\na,1,1\nb,2,2\nc,3,1", "function"),
], ids=["40001", "slaves", "coils", "line", "word", "no-command", "unread", "unknown", "guess"])
def test_a_table_that_cannot_be_written_whole_is_not_begun(plug, lists, refused, table, cause):
    rtu = plug(lists)
    rtu.refused = refused
    result = rtu.load(table)
    assert result.status == 2 and cause in result.out + result.err, result
    assert rtu.writes == []


@pytest.mark.parametrize("fault, outcome", [("refused", "refused"), ("unheard", "unknown")])
def test_a_table_that_fails_half_way_is_put_back(fieldcon, plug, fault, outcome):
    rtu = plug(TYPED)
    found = dict(rtu.values)
    setattr(rtu, fault, "TYPE=.*,.*,")
    result = fieldcon.json("-y", "--timeout", "3", "set", rtu.url, LONGER)
    assert result.outcomes == [outcome] and "old table is back" in result.out, result
    assert rtu.values == found


def test_ctrl_c_half_way_puts_the_old_table_back(fieldcon, plug):
    rtu = plug(TYPED)
    found = dict(rtu.values)
    rtu.unheard = "TYPE=.*,.*,"
    process = fieldcon.spawn("--json", "-y", "--timeout", "60", "set", rtu.url, LONGER)
    wait_for(lambda: any("TYPE=" in line for line in rtu.writes))
    process.signal(signal.SIGINT)
    assert "old table is back" in process.wait_line("outcome")["detail"]
    assert rtu.values == found


def test_lists_that_stay_uneven_are_an_alarm_until_a_table_mends_them(fieldcon, plug):
    rtu = plug(TYPED)
    rtu.refused = "TYPE=|CNT=2"
    result = rtu.run("set", LONGER)
    assert result.status == 1 and "Do not restart" in result.out, result
    assert fieldcon.json("log", "--kind", "alarms").of("row", alarm="uneven-lists")
    rtu.refused = "^$"
    assert rtu.run("set", LONGER).outcomes == ["confirmed"]
    assert rtu.values["UART1TYPE"].count(",") == 2
    assert fieldcon.json("log", "--kind", "alarms").of("row")[-1]["state"] == "cleared"


def test_a_snapshot_restores_every_list(fieldcon, plug):
    rtu, spare = plug(LATEST), plug(LATEST)
    spare.reset()
    assert fieldcon.json("--timeout", "30", "snapshot", "found.json", rtu.url).status == 0
    result = fieldcon.json("-y", "--timeout", "30", "restore", "found.json", spare.url)
    assert result.status == 0, result
    assert {key: spare.values["UART1" + key] for key in HELD} == {**HELD, "DELAY": "0,7"}
