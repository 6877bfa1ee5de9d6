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
                 "https://files.example.com/a.bin", "2.0.0")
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
