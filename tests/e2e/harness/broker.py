"""A real Mosquitto or NATS on loopback, and clients that play devices."""
import collections
import json
import os
import shutil
import socket
import subprocess

import paho.mqtt.client as mqtt

from . import PATIENCE, free_port, wait_for

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
NATS = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")


def split_packets(unread):
    """Takes each whole MQTT packet off the front of a bytearray."""
    while last := next((at for at in range(1, len(unread)) if unread[at] < 128), 0):
        size = last + 1 + sum((byte & 127) << 7 * at for at, byte in enumerate(unread[1:last + 1]))
        if size > len(unread):
            return
        yield bytes(unread[:size])
        del unread[:size]


def filters_of(packet):
    at = 2 + (packet[1] >= 128)
    identifier, rest, found = packet[at:at + 2], packet[at + 2:], []
    while rest:
        size = int.from_bytes(rest[:2], "big")
        found.append(rest[2:2 + size].decode())
        rest = rest[3 + size:]
    return identifier, found


class Message(collections.namedtuple("Message", "topic payload qos retain")):
    @property
    def json(self):
        return json.loads(self.payload)


class Peer:
    """Keeps each message that it receives in `messages`."""

    def __init__(self, port, filters, login=None):
        self.messages, self.handlers, self.granted = [], [], []
        self.client = mqtt.Client()
        if login:
            self.client.username_pw_set(*login)
        self.client.on_connect = lambda *_: self.client.subscribe([(f, 1) for f in filters])
        self.client.on_subscribe = lambda *_: self.granted.append(True)
        self.client.on_message = self._receive
        self.client.reconnect_delay_set(1, 1)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(lambda: self.granted, "the peer's subscription")

    def _receive(self, client, data, raw):
        message = Message(raw.topic, raw.payload, raw.qos, raw.retain)
        self.messages.append(message)
        for topic, handler in self.handlers:
            if mqtt.topic_matches_sub(topic, message.topic):
                handler(message)

    def on(self, topic, handler):
        """Calls handler(message), on the client's thread, for each message that fits."""
        self.handlers.append((topic, handler))

    def publish(self, topic, payload, retain=False):
        """A dict or a list goes as JSON."""
        if isinstance(payload, (dict, list)):
            payload = json.dumps(payload, ensure_ascii=False)
        return self.client.publish(topic, payload, retain=retain)

    def seen(self, topic):
        return [each for each in self.messages if mqtt.topic_matches_sub(topic, each.topic)]

    def wait(self, topic, count=1):
        wait_for(lambda: len(self.seen(topic)) >= count, lambda: f"{topic} in {self.messages}")
        return self.seen(topic)

    def sync(self):
        """Returns once the broker has dealt with all that came before. Needs the filter #."""
        count = len(self.seen("test/sync"))
        self.publish("test/sync", "")
        self.wait("test/sync", count + 1)

    def close(self):
        self.client.disconnect()
        self.client._thread_terminate = True


class Broker:
    """`config` follows the listener's line. It may be changed before a restart."""

    def __init__(self, folder, config="allow_anonymous true"):
        self.folder, self.config = folder, config
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.peers = []
        self.start()

    def configure(self, path):
        """Writes the settings, and returns the program that reads them."""
        user = "user root\n" if os.geteuid() == 0 else ""
        path.write_text(f"{user}listener {self.port} 127.0.0.1\n{self.config}\n")
        return MOSQUITTO

    def start(self):
        path = self.folder / f"broker-{self.port}.conf"
        self.log = path.with_suffix(".log")
        with self.log.open("a") as log:
            self.process = subprocess.Popen([self.configure(path), "-c", path], stdout=log,
                                            stderr=log)
        wait_for(self._accepts, self.log.read_text)

    def _accepts(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def peer(self, *filters, login=None):
        self.peers.append(Peer(self.port, filters or ["#"], login))
        return self.peers[-1]

    def stop(self):
        self.process.kill()
        self.process.wait(PATIENCE)

    def close(self):
        for peer in self.peers:
            peer.close()
        self.stop()


class Nats(Broker):
    """It sends one copy of a message for each filter that matches."""

    def configure(self, path):
        path.write_text(f'server_name: test\nlisten: "127.0.0.1:-1"\n'
                        f'jetstream {{ store_dir: "{self.folder}/nats" }}\n'
                        f'mqtt {{ listen: "127.0.0.1:{self.port}" }}\n')
        return NATS
