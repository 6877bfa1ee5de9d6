"""Links under the faults of the field, and what `doctor` says about each."""
import contextlib
import fcntl
import os
import pty
import re
import select
import signal
import socket
import ssl
import struct
import subprocess
import termios
import threading
from pathlib import Path

import pytest

from harness import BINARY, PATIENCE, wait_for
from harness.broker import filters_of, split_packets
from wlink_card import Card

CONNACK = b"\x20\x02\x00\x00"
BOX = "Topic/flexem/fbox/1001/system/"
LONG = ["--timeout", str(PATIENCE)]


def tags(value):
    return '{"time":"2020-5-11 12:31:11","Data":[{"name":"level","value":%d}]}' % value


def steps(result):
    return {row["step"]: row["result"] for row in result.of("row")}


def failure(result):
    row, = result.of("row", result="fail")
    return row["step"], row["text"]


def wait_up(process, count=1):
    wait_for(lambda: len(process.of("link", state="up")) >= count, lambda: repr(process))


def cpu_ticks(process):
    text = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return int(text[11]) + int(text[12])


def assert_idle(process):
    """A loop that spins takes its share of a core however loaded the machine is."""
    before = cpu_ticks(process)
    select.select([], [], [], 1.5)
    assert cpu_ticks(process) - before <= 10


@pytest.fixture
def names(fieldcon, library):
    fieldcon.preload(library("fake_names.c"))


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")

    def issue(name, *more):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2", "-subj",
                        f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *more],
                       cwd=folder, check=True, capture_output=True)
    issue("ca")
    issue("stranger")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key"]
    issue("broker", *signed, "-addext", "subjectAltName=DNS:broker.test,DNS:two.test")
    issue("client", *signed)
    return folder


@pytest.fixture
def tls_broker(make_broker, pki, names):
    return lambda more="": make_broker(
        f"cafile {pki}/ca.pem\ncertfile {pki}/broker.pem\nkeyfile {pki}/broker.key\n"
        f"allow_anonymous true\n{more}")


def secure(port, pki, host="broker.test", more=""):
    return f"mqtts://{host}:{port}?cafile={pki}/ca.pem{more}"


def tls_server(pki):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pki / "broker.pem", pki / "broker.key")
    return context


def scripted_broker(grant=lambda topic: True, then=b""):
    def answer(packet):
        if packet[0] == 0x82:
            identifier, found = filters_of(packet)
            codes = bytes(0 if grant(topic) else 0x80 for topic in found)
            return bytes([0x90, 2 + len(codes)]) + identifier + codes + then
        return CONNACK if packet[0] == 0x10 else b""
    return lambda connection, data: b"".join(map(answer, split_packets(bytearray(data))))


def publish_packet(topic, payload):
    body = len(topic).to_bytes(2, "big") + topic.encode() + payload.encode()
    return bytes([0x30, len(body)]) + body


@pytest.mark.parametrize("scheme", ["wlink", "mqtt"])
def test_slow_lookup_holds_up_neither_other_links_nor_the_exit(fieldcon, names, server, scheme):
    process = fieldcon.spawn("--json", "-c", f"{scheme}://slow.test", "-c", Card(server).url,
                             "watch")
    process.wait_line("point", point="ups.load")
    assert process.stop().status in (0, 128 + signal.SIGTERM)
    result = fieldcon.json("doctor", f"{scheme}://slow.test", "--timeout", "0.5")
    assert (failure(result)[0], result.status) == ("lookup", 3)


def test_unknown_name_fails_the_lookup_and_skips_the_rest(fieldcon, names):
    result = fieldcon.json("doctor", "mqtts://missing.test")
    assert list(steps(result).items()) == [
        ("lookup", "fail"), ("connect", "skip"), ("tls", "skip"), ("login", "skip"),
        ("subscribe", "skip"), ("answer", "skip")]
    assert "missing.test is not known" in failure(result)[1]


def test_each_address_of_a_name_is_tried(fieldcon, server, broker, tls_broker, pki, refusing):
    ports = [refusing("127.0.0.2", each.port) for each in (Card(server).server, broker,
                                                           tls_broker())]
    for url in (f"wlink://two.test:{ports[0]}", f"mqtt://two.test:{ports[1]}",
                secure(ports[2], pki, "two.test")):
        process = fieldcon.spawn("--json", "-c", url, "watch")
        wait_up(process)
        assert not process.of("link", state="down")


@pytest.mark.parametrize("scheme", ["wlink", "relay+http", "mqtt", "mqtts"])
def test_refused_port_fails_the_connection_step(fieldcon, refusing, scheme):
    result = fieldcon.json("doctor", f"{scheme}://127.0.0.1:{refusing()}", *LONG)
    step, text = failure(result)
    assert (step, result.status) == ("connect", 3) and "refused" in text


@pytest.mark.parametrize("scheme, step, status", [
    ("wlink", "login", 3), ("mqtt", "login", 3), ("mqtts", "tls", 3), ("relay", "answer", 4)])
def test_peer_that_accepts_and_says_nothing_is_named_at_its_step(fieldcon, server, scheme, step,
                                                                 status):
    result = fieldcon.json("doctor", f"{scheme}://{server().address}", "--timeout", "2")
    assert (failure(result)[0], result.status) == (step, status)


def test_silent_tls_peer_costs_no_cpu_and_is_given_up(fieldcon, server):
    peer = server()
    process = fieldcon.spawn("--json", "-c", f"mqtts://{peer.address}", "watch")
    wait_for(lambda: peer.received)
    assert_idle(process)
    assert "TLS handshake" in process.wait_line("link", state="down")["text"]


def test_tls_connection_that_completes_late_comes_up_with_sni(fieldcon, names, pki, closing):
    listener = closing(socket.create_server(("127.0.0.1", 0), backlog=0))
    closing(socket.create_connection(listener.getsockname()))
    context, asked_for = tls_server(pki), []
    context.sni_callback = lambda connection, name, _: asked_for.append(name)
    process = fieldcon.spawn("--json", "-c", secure(listener.getsockname()[1], pki), "watch")
    syn_sent = f":{listener.getsockname()[1]:04X} 02 "
    wait_for(lambda: syn_sent in Path("/proc/net/tcp").read_text())
    assert_idle(process)
    listener.settimeout(PATIENCE)
    listener.accept()[0].close()
    connection = closing(context.wrap_socket(listener.accept()[0], server_side=True))
    # One TLS record that holds more packets than a wake-up reads.
    burst = b"".join(publish_packet("x", "") for _ in range(3000))
    handle = scripted_broker(then=burst + publish_packet(BOX + "MonitorData", tags(7)))
    for _ in range(2):
        connection.sendall(handle(connection, connection.recv(4096)))
    process.wait_line("point", point="level", value=7)
    assert asked_for == ["broker.test"]


def test_tls_attempt_without_a_route_leaks_nothing(fieldcon):
    """libmosquitto keeps its reference to our SSL_CTX when connect() fails at once."""
    isolated = ["unshare", "--map-root-user", "--net"]
    if subprocess.run(["env", *isolated, "true"], capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    run = subprocess.run([*isolated, BINARY, "doctor", "mqtts://127.0.0.1"], env=fieldcon.env,
                         capture_output=True, text=True)
    assert run.returncode == 3 and "no route" in run.stdout, run


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_keys_answer_while_a_subscription_floods(console, names, pki, closing, scheme):
    listener = closing(socket.create_server(("127.0.0.1", 0)))
    port = listener.getsockname()[1]
    terminal = console("-c", secure(port, pki) if scheme == "mqtts" else f"mqtt://127.0.0.1:{port}")
    connection = listener.accept()[0]
    if scheme == "mqtts":
        connection = tls_server(pki).wrap_socket(connection, server_side=True)
    for _ in range(2):
        closing(connection).sendall(scripted_broker()(connection, connection.recv(4096)))

    def flood():
        with contextlib.suppress(OSError):
            while True:
                connection.sendall(publish_packet(BOX + "MonitorData", tags(1)) * 1000)
    threading.Thread(target=flood, daemon=True).start()
    terminal.see("fbox:1001")
    terminal.send(":still-here")
    terminal.see("still-here", "links 1/1")


def test_certificate_for_another_host_names_both(fieldcon, tls_broker, pki):
    port = tls_broker().port
    for host in "other.test", "127.0.0.1":
        step, text = failure(fieldcon.json("doctor", secure(port, pki, host), *LONG))
        assert step == "tls" and "broker.test" in text and host in text


def test_system_cas_are_used_without_a_cafile(fieldcon, tls_broker, pki):
    url = f"mqtts://broker.test:{tls_broker().port}"
    step, text = failure(fieldcon.json("doctor", url, *LONG))
    assert step == "tls" and "cafile" in text
    wait_up(fieldcon.spawn("--json", "-c", url, "watch", env={"SSL_CERT_FILE": f"{pki}/ca.pem"}))


def test_client_certificate_is_asked_for_checked_and_accepted(fieldcon, tls_broker, pki):
    port = tls_broker("require_certificate true").port

    def url(cert, key):
        return secure(port, pki, more=f"&cert={pki}/{cert}.pem&key={pki}/{key}.key")
    for attempt, words in ((secure(port, pki), "client certificate"),
                           (url("stranger", "stranger"), "client certificate"),
                           (url("client", "stranger"), "does not hold the key")):
        step, text = failure(fieldcon.json("doctor", attempt, *LONG))
        assert step == "tls" and words in text
    wait_up(fieldcon.spawn("--json", "-c", url("client", "client"), "watch"))


@pytest.mark.parametrize("url", ["mqtts://ops@{}?cafile=junk.pem", "mqtt://ops@{}?cafile=junk.pem"])
def test_broken_tls_settings_never_connect_in_plain_text(fieldcon, server, url):
    peer = server()
    fieldcon.write("junk.pem", "junk")
    result = fieldcon.json("doctor", url.format(peer.address))
    assert "cafile" in failure(result)[1] and steps(result)["connect"] == "skip"
    assert not peer.connections


def test_mixing_up_plain_and_tls_ports_names_the_other_scheme(fieldcon, broker, tls_broker):
    assert "use mqtt://" in fieldcon.run("doctor", f"mqtts://127.0.0.1:{broker.port}", *LONG).out
    assert "use mqtts://" in fieldcon.run("doctor", tls_broker().url, *LONG).out


def test_broker_login(fieldcon, make_broker, tmp_path):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "ops", "hunter2"],
                   check=True)
    broker = make_broker(f"password_file {tmp_path}/users")
    url = broker.url.replace("//", "//ops@") + "?password_env=PW"
    for attempt, words in (broker.url, "wants a login"), (url, "Check the user name"):
        result = fieldcon.json("doctor", attempt, *LONG, env={"PW": "wrong-one"})
        assert (failure(result)[0], result.status) == ("login", 1) and words in result.out
        assert "wrong-one" not in result.out + result.err
    wait_up(fieldcon.spawn("--json", "-c", url, "watch", env={"PW": "hunter2"}))


@pytest.mark.parametrize("grant", [lambda topic: False, lambda topic: "fbox" not in topic])
def test_refused_subscription_is_named(fieldcon, server, grant):
    result = fieldcon.json("doctor", f"mqtt://{server(scripted_broker(grant)).address}", *LONG)
    assert (failure(result)[0], result.status) == ("subscribe", 1) and "refused" in result.out


def test_healthy_links_pass_every_step_and_a_quiet_broker_exits_4(fieldcon, server):
    talking = server(scripted_broker(then=publish_packet(BOX + "MonitorData", tags(1))))
    result = fieldcon.json("-c", f"mqtt://{talking.address}", "-c", Card(server).url, "doctor",
                           *LONG)
    assert result.status == 0 and len(result.of("row")) == len(result.of("row", result="pass")) == 9
    quiet = server(scripted_broker())
    result = fieldcon.json("doctor", f"mqtt://{quiet.address}", "--timeout", "3")
    assert (failure(result)[0], result.status) == ("answer", 4)


def test_subscriptions_return_after_a_broker_restart_and_commands_do_not(fieldcon, console, broker):
    terminal = console("-c", broker.url, "-y")
    terminal.see(r"links 1/1")
    terminal.command("subscribe test/#")
    broker.process.send_signal(signal.SIGSTOP)
    terminal.command("publish test/command go")
    terminal.see("sent")
    broker.stop()
    terminal.see(r"links 0/1")
    terminal.signal(signal.SIGSTOP)
    broker.start()
    peer = broker.peer()
    terminal.signal(signal.SIGCONT)
    terminal.see(r"links 1/1")
    peer.publish("test/hello", "back-again")
    terminal.send("0")
    terminal.see("back-again")
    peer.sync()
    assert not peer.seen("test/command")


def test_publish_is_flushed_by_the_close_at_qos_0_and_not_retained(fieldcon, broker):
    peer = broker.peer()
    assert fieldcon.run("-c", broker.url, "publish", "test/last", "words", "-y").status == 0
    message, = peer.wait("test/last")
    assert (message.payload, message.qos) == (b"words", 0)
    late = broker.peer()
    late.sync()
    assert not late.seen("test/last")


def test_broker_socket_is_not_inherited_by_other_programs(fieldcon, broker):
    process = fieldcon.spawn("--json", "-c", broker.url, "watch")
    wait_up(process)
    rows = [row.split() for row in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    sockets = {f"socket:[{row[9]}]" for row in rows if row[2].endswith(f":{broker.port:04X}")}
    flags = [re.search(r"flags:\s+(\d+)", (fd.parent.parent / "fdinfo" / fd.name).read_text())[1]
             for fd in Path(f"/proc/{process.pid}/fd").iterdir() if os.readlink(fd) in sockets]
    assert flags and all(int(each, 8) & os.O_CLOEXEC for each in flags)


def test_two_consoles_have_different_client_ids(fieldcon, broker):
    both = [fieldcon.spawn("--json", "-c", broker.url, "watch") for _ in range(2)]
    for process in both:
        wait_up(process)
    wait_for(lambda: len(set(re.findall(r" as (fieldcon-\w+)", broker.log.read_text()))) == 2)
    assert not any(process.of("link", state="down") for process in both)


def test_reconnect_loop_names_the_likely_cause(fieldcon, broker):
    both = [fieldcon.spawn("--json", "-c", broker.url + "?client_id=same", "watch")
            for _ in range(2)]
    findings = wait_for(lambda: both[0].of("finding") + both[1].of("finding"), lambda: repr(both))
    assert findings[0]["finding"] == "reconnect-loop" and "client_id" in findings[0]["text"]


def test_oversized_and_binary_payloads_leave_the_link_up(fieldcon, broker):
    process = fieldcon.spawn("--json", "-c", broker.url, "watch")
    wait_up(process)
    peer = broker.peer("test/none")
    for payload in b"x" * (3 << 20), b"\x01\xaa\xff\x32", b"", tags(5):
        peer.publish(BOX + "MonitorData", payload)
    process.wait_line("point", point="level", value=5)
    assert process.of("finding") and not process.of("link", state="down")


def test_frozen_broker_is_noticed_by_the_keepalive(fieldcon, broker):
    process = fieldcon.spawn("--json", "-c", broker.url + "?keepalive=5", "watch")
    wait_up(process)
    broker.process.send_signal(signal.SIGSTOP)
    assert "stopped answering" in process.wait_line("link", state="down")["text"]


def test_cable_pulled_with_the_socket_open_turns_values_stale(fieldcon, server):
    card = Card(server)
    process = fieldcon.spawn("--json", "watch", card.url + "?poll=0.2")
    process.wait_line("point", point="ups.load")
    card.override = lambda *_: b""
    assert process.wait_line("point", point="ups.load", quality="stale")["value"] == 30
    card.override = lambda *_: None
    wait_up(process, 2)


def test_connection_is_reset_on_a_kill_and_closed_in_order_on_exit(fieldcon, closing):
    listener = closing(socket.create_server(("127.0.0.1", 0)))
    for scheme in "relay", "mqtt":
        for number, reset in (signal.SIGKILL, True), (signal.SIGTERM, False):
            url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
            process = fieldcon.spawn("--json", "-c", url, "watch")
            connection = closing(listener.accept()[0])
            while scheme == "mqtt" and (reply := scripted_broker()(None, connection.recv(4096))):
                connection.sendall(reply)
                if reply != CONNACK:
                    break
            wait_up(process)
            process.signal(number)
            with pytest.raises(ConnectionResetError) if reset else contextlib.nullcontext():
                while connection.recv(4096):
                    pass


class Adapter:
    """A pseudo-terminal behind a fixed path, as udev gives a USB adapter."""

    def __init__(self, path):
        self.path = path
        self.master, self.slave = pty.openpty()
        path.symlink_to(os.ttyname(self.slave))
        self.plugged = True
        self.reader = threading.Thread(target=self.drain, daemon=True)
        self.reader.start()

    def drain(self):
        while self.plugged:
            if select.select([self.master], [], [], 0.05)[0]:
                os.read(self.master, 4096)

    def close(self):
        if self.plugged:
            self.plugged = False
            self.reader.join()
            self.path.unlink()
            os.close(self.master)
            os.close(self.slave)


def test_unplugged_serial_port_is_closed_at_once_and_reopened_by_its_path(fieldcon, closing):
    path = fieldcon.home / "ttyUSB0"
    adapter = closing(Adapter(path))
    process = fieldcon.spawn("--json", "watch", f"at://{path}")
    wait_up(process)
    adapter.close()
    assert "unplugged" in process.wait_line("link", state="down")["text"]
    assert_idle(process)
    assert not any("/pts/" in str(fd.resolve()) for fd in Path(f"/proc/{process.pid}/fd").iterdir())
    closing(Adapter(path))
    wait_up(process, 2)


def test_serial_port_is_locked_and_its_faults_are_named(fieldcon, closing):
    def reason(path, option=""):
        result = fieldcon.json("doctor", f"at://{path}{option}")
        assert list(steps(result)) == ["connect", "answer"] and result.status == 3
        return failure(result)[1]
    path = fieldcon.home / "ttyUSB0"
    assert "does not exist" in reason(path)
    assert "not a serial port" in reason(fieldcon.write("file", ""))
    closing(Adapter(path))
    wait_up(fieldcon.spawn("--json", "watch", f"at://{path}"))
    assert "in use" in reason(path)


@pytest.mark.parametrize("options, rate, flags, words", [
    ("", 115200, 0, "115200 baud, 8N1"),
    ("?baud=14400&parity=odd&databits=7&stopbits=2", 14400, termios.PARODD | termios.CSTOPB,
     "14400 baud, 7O2")])
def test_serial_port_takes_any_rate_and_framing(fieldcon, closing, options, rate, flags, words):
    """A pseudo-terminal keeps all but the size and PARENB."""
    tcgets2 = 0x802C542A
    adapter = closing(Adapter(fieldcon.home / "ttyUSB0"))
    assert words in fieldcon.run("--timeout", "1", "doctor", f"at://{adapter.path}{options}").out
    inputs, _, control, _, *rates = struct.unpack(
        "4I20x2I", fcntl.ioctl(adapter.slave, tcgets2, bytes(44)))
    assert rates == [rate, rate] and control & (termios.PARODD | termios.CSTOPB) == flags
    assert bool(inputs & termios.INPCK) == bool(flags)


def test_permission_denied_on_a_serial_port_names_the_group(fieldcon):
    port = fieldcon.write("port", "")
    port.chmod(0)
    command = []
    if os.geteuid() == 0:
        os.chown(port, 1, 20)
        command = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search"]
    run = subprocess.run([*command, BINARY, "doctor", f"at://{port}"], env=fieldcon.env,
                         capture_output=True, text=True)
    assert f"usermod -aG {port.group()}" in run.stdout, run
