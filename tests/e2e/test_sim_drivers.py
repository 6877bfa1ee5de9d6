"""Each driver against each variant of its simulator. The two were written apart."""
import shlex

import pytest

RELAY = [
    ("set @ out.3=on", "confirmed", "output 3 on"),
    ("do @ toggle 1 2", "confirmed", "output 2 on"),
    ("do @ toggle 4", "confirmed", "output 4 on"),
    ("do @ only 5", "confirmed", "output 5 on"),
    ("do @ pulse 6 0.1", "confirmed", "output 6 off"),
]
BOARD = RELAY + [
    ("set @ out.1.name=水泵", "confirmed", "name stored"),
    ("set @ in.2.mode=pulse in.2.delay_after=500", "confirmed", "input rule stored"),
    ("set @ net.port=2001", "confirmed", "network stored"),
    ("do @ timer-add output=9 cycle=second on=500ms period=1s", "confirmed", "output 9 on"),
    ("do @ sync-clock", "confirmed", "clock set"),
]
RTU = [
    ("set @ cycle=10", "confirmed", "CYCLE set to 10"),
    ("set @ uart2.function=0x04", "confirmed", "UART2FUNCTION set to 0x04"),
    ("do @ modbus 2 table.csv", "confirmed", "UART2VARIABLE set to a,b"),
    ("do @ history 3", None, None),
    ("do @ clear-history", "confirmed", "history cleared"),
]
PUMP = [
    ("set @ config.CycleSet=40 config.AIPSet=192.0.2.9 config.APortSet=1 config.BPortSet=2",
     "confirmed", "BPortSet set to 2"),
    ("do @ upgrade table.csv http://example.com/rtu.bin 2.0.0", "confirmed", "upgrade step 200"),
]
BOX = [
    ("set @ 水温报警阈值=75.3", "confirmed", "水温报警阈值 set to 75.3"),
    ("do @ tags", None, None),
    ("do @ cycle 5", "confirmed", "cycle 5"),
    ("do @ pause", "confirmed", "paused"),
    ("do @ resume", "confirmed", "resumed"),
]
UPS = [
    ("do @ beeper off", "confirmed", "beeper off"),
    ("do @ test-start", "confirmed", "mode test"),
    ("do @ test-stop", "confirmed", "mode line"),
    ("set @ name=机房", "confirmed", "name set to 机房"),
]
GATEWAY = [
    ("do @ points", None, None),
    ("do @ modules", None, None),
    ("do @ sync-clock", "confirmed", "clock set"),
    ("set @ point.4=0", "confirmed", "point 4 set to 0"),
    ("do door:GW001/5 open", "confirmed", "door 5 open"),
    ("do robot:GW001/1 jog left 0.3", "confirmed", "robot 1 moving left"),
    ("do robot:GW001/1 plans", None, None),
    ("do robot:GW001/1 units", None, None),
    ("do robot:GW001/1 result 3920-1", None, None),
    ("do robot:GW001/1 start 268", "confirmed", "robot 1 job 3920-2 started"),
    ("do robot:GW001/1 progress", None, None),
    ("do robot:GW001/1 cancel", "confirmed", "robot 1 job 3920-2 cancelled"),
    ("do robot:GW001/2 inspect unit 172", "confirmed", "robot 2 job 3920-2 started"),
]

# The simulator, the link's options, one value, and the commands with their outcome and event.
CASES = [
    ("relay fault=drift", "", ("out.16", False), BOARD),
    ("relay layout=5 firmware=old", "", ("in.8", False), BOARD),
    ("relay layout=document fault=chatty", "", ("in.8", False), BOARD),
    ("relay-http", "", ("out.16", False), RELAY),
    ("at still=on logs=on", "", ("CurrentLiquidLevel", 1.5), RTU),
    ("at still=on listen=0 firmware=old echo=off", "", ("Ua", 220.4), RTU),
    ("pump still=on", "", ("Ua", 220.4), PUMP + [("do @ start", "confirmed", "pump running")]),
    ("pump still=on dialect=late", "", ("PumpStatus", "stopped"),
     [(PUMP[0][0], "accepted", PUMP[0][2]), PUMP[1], ("do @ stop", "refused", None)]),
    ("fbox firmware=old", "", ("batch", "007"), BOX),
    ("fbox compress=zlib tags=300 still=on", "", ("tag300", 300), BOX),
    ("fbox firmware=flat cycle=1", "?data_topic=fbox/{sn}/data&write_topic=fbox/{sn}/write",
     ("setpoint", 45.5), [("set @ setpoint=50", "confirmed", "setpoint set to 50")]),
    ("wlink still=on", "", ("ups.model", "C3K"), UPS),
    ("wlink still=on phases=3 form=nested auth=sha256-hex", "?auth=challenge&password_env=PASS",
     ("input.L2-N.voltage", 224), UPS),
    ("wlink still=on form=list password=123456", "?password_env=PASS", ("ups.model", "C3K"), []),
    ("wlink type=thermometer still=on", "", ("temperature", 23.5),
     [("do @ cmd switch on", "accepted", "switch on")]),
    ("gateway still=on fault=drift", "", ("point.1", 36.5), GATEWAY),
    ("gateway still=on shape=text", "", ("online.2", True), GATEWAY),
]


@pytest.mark.parametrize("kind, query, reading, steps", CASES, ids=[case[0] for case in CASES])
def test_the_driver_reads_and_controls(fieldcon, sim, kind, query, reading, steps):
    device = sim(*kind.split())
    fieldcon.env["PASS"] = "123456"
    fieldcon.write("table.csv", "name,address,length\na,0x2600,2\nb,0x2604,2\n")

    def run(line):
        words = [(device.device or "it") if word == "@" else word for word in shlex.split(line)]
        return fieldcon.json("-y", "--timeout", "30", "-c", f"it={device.url}{query}", *words)

    assert run(f"get @ {reading[0]}").values == dict([reading])
    for line, outcome, event in steps:
        result = run(line)
        assert set(result.outcomes) == {outcome} if outcome else result.of("row"), (line, result)
        if event:
            device.wait_line("event", text=event)
