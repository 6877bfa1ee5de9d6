"""A scripted TCP peer on loopback."""
import contextlib
import socket
import threading


class Server:
    """Calls handler(connection, data) for each read, and sends the bytes that it returns.

    `received` has every read, and `connections` every socket. greet(connection) runs on accept.
    """

    def __init__(self, handler=None, greet=None, port=0):
        self.handler, self.greet = handler, greet
        self.received, self.connections = [], []
        self.listener = socket.create_server(("127.0.0.1", port))
        self.port = self.listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        with contextlib.suppress(OSError), connection:
            if self.greet:
                connection.sendall(self.greet(connection) or b"")
            while data := connection.recv(1 << 16):
                self.received.append(data)
                if self.handler and (reply := self.handler(connection, data)):
                    connection.sendall(reply)

    def drop(self):
        """Ends every connection, and goes on listening."""
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.drop()
