"""The pump drivers against the simulators, which share no code with them."""
import pytest


@pytest.fixture
def run(fieldcon):
    return lambda *args: fieldcon.json("-y", "--timeout", "40", *args)


def test_a_split_write_waits_out_the_reboot_after_each_part(sim, run):
    pump = sim("pump", "settings=reboot")
    result = run("-c", pump.url, "set", pump.device, "config.CycleSet=9", "config.AcquisitionSet=2",
                 "config.BIPSet=192.0.2.9", "config.BPortSet=2", "config.APortSet=1")
    assert result.outcomes == ["confirmed"], result
    assert "dropped" not in pump.out


def test_a_late_build_refuses_a_remote_stop_and_takes_an_upgrade(fieldcon, sim, run):
    pump = sim("pump", "dialect=late")
    result = run("-c", pump.url, "do", pump.device, "stop")
    assert result.outcomes == ["refused"] and "no remote stop" in result.out, result
    result = run("-c", pump.url, "do", pump.device, "upgrade", fieldcon.write("a.bin", "x"),
                 "http://files.example.com/a.bin", "2.0.0")
    assert result.outcomes == ["confirmed"], result


def test_ack_on_drains_the_queue_of_an_rtu_with_no_platform(fieldcon, sim):
    pump = sim("pump", "platform=off", "backlog=2", "report=3")
    fieldcon.spawn("-c", pump.url + "?ack=on", "watch")
    pump.wait_line("event", lambda line: line["text"] == "acknowledged, 0 left")


@pytest.mark.parametrize("firmware", ["new", "old"])
def test_a_noisy_port_in_pieces_gives_settings_tables_and_history(sim, run, firmware):
    port = sim("at", f"firmware={firmware}", "logs=on", "fault=split")
    result = run("set", port.url, "cycle=20", "uart4.function=4", "uart4.modbus=a:1:2,b:0x10:1")
    assert result.outcomes == ["confirmed"], result
    assert run("get", port.url, "uart4.startaddr").values == {"uart4.startaddr": "0x0001,0x0010"}
    assert len(run("do", port.url, "history", "2").of("row")) == 2


def test_values_go_offline_with_the_adapter_and_come_back_with_it(fieldcon, sim):
    port = sim("at")
    watch = fieldcon.spawn("--json", "watch", port.url)
    watch.wait_line("point", point="Ua", quality="good")
    port.tell("fault offline on")
    lost = watch.wait_line("point", point="Ua", quality="offline")
    port.tell("fault offline off")
    watch.wait_line("point", lambda line: line["time"] > lost["time"], point="Ua", quality="good")
    assert watch.of("finding", name="malformed") == []


@pytest.mark.parametrize("firmware", ["old", "new", "latest"])
def test_a_longer_table_survives_the_next_boot(fieldcon, sim, run, firmware):
    port = sim("at", f"firmware={firmware}", "boot=0.1")
    table = fieldcon.write("t.csv", "name,address,length\na,1,1\nCODvalue,0x2604,2\nb,3,1\n")
    assert run("do", port.url, "modbus", "1", table).outcomes == ["confirmed"]
    port.tell("power")
    port.wait_line("event", what="online")
    assert run("get", port.url, "clientid", "devicecode", "uart1.modbus").values == {
        "clientid": "0000001234", "devicecode": "JS",
        "uart1.modbus": "a:0x0001:1,CODvalue:0x2604:2,b:0x0003:1"}


def test_restart_warns_of_the_uneven_lists_that_then_erase_the_settings(sim, run):
    port = sim("at", "boot=0.1")
    assert run("do", port.url, "raw", "AT+UART1VARIABLECNT=3").outcomes == ["accepted"]
    result = run("do", port.url, "restart")
    port.wait_line("event", text="factory reset")
    assert result.outcomes == ["sent"] and "UART 1" in result.out and "erase" in result.out, result


@pytest.mark.parametrize("firmware", ["old", "new"])
def test_a_fresh_record_is_fresh_through_noise_and_east_of_greenwich(fieldcon, sim, run, firmware):
    fieldcon.env["TZ"] = "CST-8"
    port = sim("at", f"firmware={firmware}", "echo=off", "fault=noise")
    result = run("get", port.url, "Ua", "cycle")
    assert result.status == 0 and result.values["cycle"] == 30, result


def test_an_rtu_with_no_sample_yet_is_not_offline(fieldcon, sim):
    pump = sim("pump", "dialect=late", "sampled=off")
    result = fieldcon.run("-c", pump.url, "get", pump.device)
    assert result.status == 4 and "no sample yet" in result.err and "offline" not in result.err
    assert fieldcon.run("-c", pump.url, "doctor", pump.device).status == 0
    port = sim("at", "history=0")
    assert "no sample yet" in fieldcon.run("get", port.url, "Ua").err
