"""A stand-in for a broker that keeps its one client's socket full of pump reports.

A real broker would be the bottleneck, and would hide the differences between clients.
"""
import contextlib
import json
import multiprocessing
import random
import socket
import struct
import threading
import time

STAMP = b"1111111111111"
SERIAL = b"@serial@"
BLOCK = 1000
DISTINCT = 40000
READINGS = {
    "CurrentLiquidLevel": (10, 80), "OpenLiquidLevel": (30, 30), "AddLiquidLevel": (45, 45),
    "StopLiquidLevel": (10, 10), "PumpStatus": (1, 2), "RunTime": (0, 60),
    "TotalRunTime": (12345, 12345), "FailureNumber": (12, 12), "Ua": (2180, 2240),
    "Ub": (2180, 2240), "Uc": (2180, 2240), "Ia": (110, 130), "Ib": (110, 130), "Ic": (110, 130),
    "TotalEQ": (50000, 60000), "SystemStatus": (2, 2), "FaultAlarm": (0, 0),
    "InstantFlow": (400, 500), "TotalFlow": (50000, 60000), "FMLiquidLevel": (10, 80),
    "FlowSpeed": (5, 20), "FMFlow": (400, 500), "COD": (10, 40), "Turbidity": (1, 99),
}


def publish(topic, payload):
    size = 2 + len(topic) + len(payload)
    return struct.pack(">3BH", 0x30, size & 127 | 128, size >> 7, len(topic)) + topic + payload


def report(pump, chance):
    data = {key: chance.randint(*span) for key, span in READINGS.items()}
    # One pump in a hundred has a fault, so that alarms are at work too.
    data["FaultAlarm"] = int(pump % 100 == 99)
    body = {"productKey": "BENCH", "deviceId": f"P{pump}", "clientId": f"c{pump}",
            "timeStamp": int(STAMP), "data": data}
    return publish(f"/sys/BENCH/P{pump}/telemetry/real_time_data".encode(),
                   json.dumps(body, separators=(",", ":")).encode())


def read_packet(stream):
    kind, size, shift = stream.read(1)[0], 0, 0
    while True:
        byte = stream.read(1)[0]
        size, shift = size | (byte & 127) << shift, shift + 7
        if byte < 128:
            return kind >> 4, stream.read(size)


def count_filters(body):
    at, count = 2, 0
    while at < len(body):
        at, count = at + 3 + struct.unpack_from(">H", body, at)[0], count + 1
    return count


def answer(connection, lock, subscribed):
    stream = connection.makefile("rb")
    with contextlib.suppress(IndexError, OSError):
        while True:
            kind, body = read_packet(stream)
            count = count_filters(body) if kind == 8 else 0
            replies = {1: b"\x20\2\0\0", 12: b"\xd0\0",
                       8: bytes([0x90, 2 + count]) + body[:2] + bytes(count)}
            with lock:
                connection.sendall(replies.get(kind, b""))
            if kind == 8:
                subscribed.set()


def foreign(number):
    """Each time that it is sent, it has a topic that was never heard before."""
    return publish(b"plant/%d/%s/%s" % (number % 50, b"%d" % number, SERIAL),
                   json.dumps({"value": number, "note": "x" * 100}).encode())


def serve(listener, pumps, orders):
    chance = random.Random(1)
    blocks = [b"".join(report(number % pumps, chance) if pumps else foreign(number)
                       for number in range(start, start + BLOCK))
              for start in range(0, DISTINCT, BLOCK)]
    orders.send("built")
    connection, _ = listener.accept()
    lock, subscribed, sent = threading.Lock(), threading.Event(), 0
    threading.Thread(target=answer, args=(connection, lock, subscribed), daemon=True).start()
    subscribed.wait()
    with contextlib.suppress(OSError):
        while count := orders.recv():
            for sent in range(sent + 1, sent + 1 + count // BLOCK):
                block = blocks[sent % len(blocks)].replace(STAMP, b"%d" % (time.time() * 1000))
                with lock:
                    connection.sendall(block if pumps else block.replace(SERIAL, b"%08d" % sent))
            orders.send("sent")


class Flood:
    """With no pumps, it sends other makers' topics, all distinct."""

    def __init__(self, pumps):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
            self.orders, theirs = multiprocessing.Pipe()
            self.process = multiprocessing.Process(target=serve, args=(listener, pumps, theirs))
            self.process.start()
        self.orders.recv()

    def start(self, count):
        self.orders.send(count)

    def send(self, count):
        self.start(count)
        self.orders.recv()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.join()
