"""The pump RTU on its AT port."""
import contextlib
import os
import pty
import threading

import pytest

from pump_peers import AtRtu

TABLE = "name,address,length\ntemperature,0x2600,2\nCODvalue,0x2604,0x0002\n"
TABLE_LINES = ["AT+UART1VARIABLECNT=2", "AT+UART1VARIABLE=temperature,CODvalue",
               "AT+UART1STARTADDR=0x2600,0x2604", "AT+UART1LENGTH=0x0002,0x0002"]


@pytest.fixture
def rtu(server):
    peer = AtRtu()
    peer.url = "at+tcp://" + server(peer.handle).address
    return peer


@pytest.fixture
def run(fieldcon, rtu):
    return lambda verb, *args: fieldcon.json("-y", "--timeout", "30", verb, rtu.url, *args)


def test_the_newest_record_is_read_through_a_serial_port(fieldcon):
    rtu, (master, slave) = AtRtu(), pty.openpty()

    def serve():
        with contextlib.suppress(OSError), open(master, "r+b", 0) as port:
            while data := port.read(4096):
                port.write(rtu.handle(None, data))
    threading.Thread(target=serve, daemon=True).start()
    result = fieldcon.json("--timeout", "30", "get", "at://" + os.ttyname(slave))
    os.close(slave)
    assert result.status == 0, result
    assert (result.values["Ua"], result.values["rssi"]) == (220.4, 21)


def test_each_query_has_the_form_that_the_firmware_takes(run, rtu):
    result = run("get", "clientid", "aip", "cycle", "sensorhver", "sensorsver", "rssi",
                 "uart3.baudrate", "uart3.function")
    assert result.values == {
        "clientid": "0000000077", "aip": "192.0.2.1", "cycle": 10, "sensorhver": "V1.00",
        "sensorsver": "V2.01", "rssi": 21, "uart3.baudrate": 9600, "uart3.function": 3}, result
    assert rtu.commands == ["AT+CLIENTID?", "AT+AIP?", "AT+CYCLE?", "AT+SENSORHVER",
                            "AT+SENSORSVER", "AT+RSSI", "AT+UART3SETTINGINF"]


def test_a_command_that_the_build_lacks_says_so(run):
    result = run("get", "productkey")
    assert result.status == 2 and "not on this build" in result.out + result.err, result


def test_every_setting_is_written_as_the_document_shows_and_read_back(run, rtu):
    result = run("set", "clientid=1234", "aip=192.0.2.52", "aport=60000", "bip=192.0.2.53",
                 "bport=60001", "acquisition=20", "cycle=25", "uart2.baudrate=19200",
                 "uart2.wordlength=7", "uart2.parity=2", "uart2.stopbits=2", "uart2.slaveraddr=17",
                 "uart2.function=0x04", "uart1.function=3")
    assert result.outcomes == ["confirmed"], result
    assert rtu.writes == [
        "AT+CYCLE=25", "AT+CLIENTID=0000001234", "AT+AIP=192.0.2.52", "AT+APORT=60000",
        "AT+BIP=192.0.2.53", "AT+BPORT=60001", "AT+ACQUISITION=20", "AT+UART2BAUDRATE=19200",
        "AT+UART2WORDLENGTH=7", "AT+UART2PARITY=2", "AT+UART2STOPBITS=2",
        "AT+UART2SLAVERADDR=0x11", "AT+UART2FUNCTION=0x04"]


@pytest.mark.parametrize("words, cause", [
    (["set", "cycle=4"], "acquisition (5 min)"),
    (["set", "clientid=100000000"], "clientid"),
    (["set", "uart5.parity=0"], "1..4"),
    (["set", "itemid=a\x1bb"], "itemid"),
    (["set", "cycle=20", "uart1.variable=a,b", "uart1.startaddr=1", "uart1.length=1,1"], "uneven"),
    (["set", "cycle=20", "uart1.variable=a"], "uneven"),
    (["do", "raw", "AT+CYCLE=5\r\nAT+DEFT"], "control"),
])
def test_bad_input_is_refused_before_any_write(run, rtu, words, cause):
    result = run(*words)
    assert result.status == 2 and cause in result.out + result.err, result
    assert rtu.writes == []


def test_an_ok_that_changes_nothing_is_a_mismatch(run, rtu):
    rtu.obeys = False
    for words in (["set", "cycle=20"], ["do", "clear-history"], ["do", "factory-reset"]):
        assert run(*words).outcomes == ["mismatch"]


@pytest.mark.parametrize("content", [
    TABLE,
    "串口1\r\n序号;变量名称;起始地址;数据长度\r\n1;temperature;９７２８;2.0\r\n2;CODvalue;2604H;2\r\n".encode("gbk"),
    "name,address,length,uart\ntemperature,0x2600,2,1\nflow,0,1,2\nCODvalue,0x2604,2,1\n",
], ids=["plain", "chinese", "exported"])
def test_a_modbus_table_goes_out_count_first_and_is_read_back(fieldcon, run, rtu, content):
    result = run("do", "modbus", "1", fieldcon.write("table.csv", content))
    assert result.outcomes == ["confirmed"], result
    assert rtu.writes == TABLE_LINES
    assert [row["name"] for row in result.of("row")] == ["temperature", "CODvalue"]


@pytest.mark.parametrize("row, cause", [
    ("flow,0x10", "flow: length"), ("Total,19460,4", "This looks like a row of totals")])
def test_a_bad_row_is_named_with_its_file(fieldcon, run, rtu, row, cause):
    result = run("do", "modbus", "1", fieldcon.write("table.csv", TABLE + row))
    assert result.status == 2 and f"table.csv, row 4: {cause}" in result.err, result
    assert rtu.commands == []


def test_a_table_that_cannot_be_put_back_says_how_to_mend_it(fieldcon, run, rtu):
    assert run("set", "uart1.modbus=old:16:1").outcomes == ["confirmed"]
    rtu.refused = "STARTADDR=|VARIABLE=old"
    result = run("do", "modbus", "1", fieldcon.write("table.csv", TABLE))
    assert result.outcomes == ["refused"] and "uart1.modbus=old:0x0010:1" in result.out, result
    assert run("set", "uart1.modbus=none").outcomes == ["confirmed"]
    assert rtu.writes[-1] == "AT+UART1VARIABLECNT=0"


def test_evidence_that_could_not_differ_confirms_no_erasing(run, rtu):
    rtu.obeys, rtu.refused = False, "DATARD"
    assert run("do", "clear-history").outcomes == ["accepted"]
    rtu.reset()
    assert run("do", "factory-reset").outcomes == ["accepted"]


def test_history_is_scaled_and_ends_with_the_last_record(run, rtu):
    assert len(run("do", "history", "2").of("row")) == 2
    result = run("do", "history", "9")
    assert result.status == 0, result
    assert [(row["record"], row["Ua"], row["time_"]) for row in result.of("row")] == [
        (0, 220.4, 0), (1, 220.5, 1), (2, 220.6, 2)]


def test_erasing_resetting_and_restarting_end_as_far_as_they_were_seen(run, rtu):
    assert run("do", "clear-history").outcomes == ["confirmed"]
    assert run("do", "factory-reset").outcomes == ["confirmed"]
    assert run("do", "restart").outcomes == ["sent"]
    assert run("do", "sample").outcomes == ["refused"]
    assert rtu.writes == ["AT+CLR", "AT+DEFT", "AT+RESTART", "AT+TESTRD"]


def test_raw_passes_the_guard_and_lists_the_answer(fieldcon, run, rtu):
    assert fieldcon.json("do", rtu.url, "raw", "AT+CYCLE?").status == 5
    assert rtu.commands == []
    result = run("do", "raw", "AT+CYCLE?")
    assert result.outcomes == ["accepted"] and result.of("row", line="+CYCLE: 10"), result
    assert run("do", "raw", "AT+NOPE").outcomes == ["refused"]


def test_a_silent_port_is_unreachable_with_the_likely_reasons(fieldcon, server):
    port = server()
    result = fieldcon.json("-y", "--timeout", "3", "do", "at+tcp://" + port.address, "restart")
    assert result.status == 3 and "baud" in result.out, result
    assert b"RESTART" not in b"".join(port.received)


def test_a_snapshot_clones_settings_and_tables_onto_another_rtu(fieldcon, server, run, rtu):
    assert run("set", "uart3.modbus=a:1:2,b:3:4", "uart3.function=4").outcomes == ["confirmed"]
    saved = fieldcon.json("--timeout", "30", "snapshot", "found.json", rtu.url)
    assert saved.status == 0, saved
    spare = AtRtu()
    spare.reset()
    url = "at+tcp://" + server(spare.handle).address
    result = fieldcon.json("-y", "--timeout", "30", "restore", "found.json", url, rtu.url)
    assert result.status == 0, result
    assert {name for name in rtu.values if rtu.values[name] != spare.values[name]} == {
        "CLIENTID", "AIP"}
