"""A relay board for scripted tests, made of the vendor's sample frames."""
import socket

TIMERS = [bytes.fromhex(node) for node in (
    "05 00 03 02 71 07 1d 07 1e 00 71 07 1d 08 00 00 05 00 00 00 3c 00 00 00 00",
    "04 00 01 02 71 07 1d 13 00 00 71 07 1d 13 1e 00 dc 05 00 00 b8 0b 00 00 00")]
END_OF_TIMERS = bytes.fromhex(
    "00 56 01 42 58 00 00 00 01 00 07 58 ea f8 ef 1a c7 81 6b 80 1d 53 83 b2 40")
NET = bytes.fromhex("c0 a8 01 f9 ff ff ff 00 c0 a8 01 01 c0 a8 01 01 d0 07 50 00")
WRITES = {0x03, 0x05, 0x07, 0x09, 0x10, 0x21, 0x24, 0x25, 0x26, 0x27, 0x2A}


def frame(request, payload=b"", success=True):
    flags = request[3] & 0xF0 | success
    return request[:3] + bytes([flags, len(payload), 0, sum(payload) % 256]) + payload


class Board:
    """16 outputs and 4 inputs. `hook(request)` may return "drop", "obey and drop", or a reply."""

    def __init__(self, server):
        self.outputs, self.inputs = 0x000F, 0x5
        self.names, self.net, self.clock = {}, NET, bytes.fromhex("71 07 1d 07 1e 00")
        self.rules = [bytes([i, 7, 0, 0, 0, 0, 0, 0, i]) for i in range(4)]
        self.timers, self.cursor, self.staged = list(TIMERS), 0, []
        self.lying, self.hook = False, lambda request: None
        self.server = server(self.handle)
        self.url = f"relay://{self.server.address}"

    @property
    def writes(self):
        """Each write received, as its command and its payload in hex."""
        return [f"{each[0]:02x} {each[7:].hex(' ')}".strip()
                for each in self.server.received if each[0] in WRITES]

    def handle(self, connection, request):
        verdict = self.hook(request)
        if isinstance(verdict, bytes):
            return verdict
        if request[0] in WRITES and verdict != "drop" and not self.lying:
            self.obey(request[0], request[3] >> 4, request[7:])
        if verdict:
            return connection.shutdown(socket.SHUT_RDWR)
        return self.answer(request, request[0], request[3] >> 4, request[7:])

    def obey(self, command, phase, payload):
        number = int.from_bytes(payload[-4:], "little")
        if command == 0x03:
            self.outputs = number & 0xFFFF
        elif command == 0x25:
            self.outputs |= 1 << number
        elif command == 0x26:
            self.outputs &= ~(1 << number)
        elif command in (0x24, 0x27):
            self.outputs ^= number if command == 0x24 else 1 << number
        elif command == 0x05:
            self.names[payload[:2]] = payload[2:]
        elif command == 0x09:
            self.clock = payload
        elif command == 0x21:
            self.net = payload
        elif command == 0x2A:
            self.rules[payload[0]] = payload
        elif command == 0x07 and phase == 1:
            self.staged.append(payload[2:])
        elif command == 0x07:
            self.timers, self.staged = self.staged if phase == 2 else [], []

    def answer(self, request, command, phase, payload):
        if command == 0x06 and phase == 1:
            self.cursor += 1
            more = self.cursor <= len(self.timers)
            return frame(request, self.timers[self.cursor - 1] if more else END_OF_TIMERS, more)
        if command == 0x06 and phase == 0:
            self.cursor = 0
            return frame(request, bytes([len(self.timers), 0]))
        if command in (0x01, 0x03, 0x25, 0x26, 0x27):
            return frame(request, b"\x10" + self.outputs.to_bytes(4, "little"))
        if command == 0x2B:
            return frame(request, self.rules[payload[0]])
        return frame(request, {
            0x02: b"\x04" + self.inputs.to_bytes(4, "little"),
            0x04: payload[:2] + self.names.get(payload[:2], b"\xff" * 20),
            0x05: payload, 0x08: self.clock, 0x22: self.net, 0x24: payload, 0x2A: payload,
        }.get(command, b""))

    def once(self, command, verdict, phase=0, skip=0):
        """Applies the verdict to one request of that command, after `skip` of them."""
        left = [skip]

        def hook(request):
            if (request[0], request[3] >> 4) == (command, phase):
                left[0] -= 1
                return verdict if left[0] == -1 else None
        self.hook = hook
