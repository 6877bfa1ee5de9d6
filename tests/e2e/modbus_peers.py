"""Other people's Modbus servers. Register N holds 1000 + N, and every third input is on.

As a program, this is the pymodbus one: modbus_peers.py tcp|rtu PORT.
"""
import contextlib
import os
import pty
import select
import socket
import subprocess
import sys
import threading
import tty
from pathlib import Path


def build_libmodbus(folder):
    program = Path(folder) / "modbus_peer"
    subprocess.run(["gcc", "-O1", "-o", program, Path(__file__).with_name("modbus_peer.c"),
                    "-lmodbus"], check=True)
    return program


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Peer:
    def __init__(self, *args):
        self.process = subprocess.Popen(list(map(str, args)), stdout=subprocess.PIPE)
        assert self.process.stdout.readline() == b"ready\n"

    def close(self):
        self.process.kill()
        self.process.communicate()


class Cable:
    """Two terminals, joined as by a null-modem cable."""

    def __init__(self):
        self.pairs = [pty.openpty(), pty.openpty()]
        self.ends = [os.ttyname(slave) for _, slave in self.pairs]
        for _, slave in self.pairs:
            tty.setraw(slave)
        self.open = True
        self.thread = threading.Thread(target=self._carry, daemon=True)
        self.thread.start()

    def _carry(self):
        left, right = (master for master, _ in self.pairs)
        with contextlib.suppress(OSError):
            while self.open:
                for ready in select.select([left, right], [], [], 0.05)[0]:
                    os.write(left + right - ready, os.read(ready, 4096))

    def close(self):
        self.open = False
        self.thread.join()
        for pair in self.pairs:
            for end in pair:
                os.close(end)


def serve(framing, port):
    from pymodbus.datastore import (ModbusSequentialDataBlock, ModbusServerContext,
                                    ModbusSlaveContext)
    from pymodbus.server import StartTcpServer
    from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

    numbers = list(range(1000, 1100))
    tables = {"hr": numbers, "ir": numbers, "co": [False] * 100,
              "di": [i % 3 == 0 for i in range(100)]}
    unit = ModbusSlaveContext(zero_mode=True, **{
        name: ModbusSequentialDataBlock(0, list(values)) for name, values in tables.items()})
    print("ready", flush=True)
    StartTcpServer(context=ModbusServerContext({1: unit}, single=False),
                   address=("127.0.0.1", port),
                   framer=ModbusRtuFramer if framing == "rtu" else ModbusSocketFramer)


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
