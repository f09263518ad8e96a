"""A Bolt proxy on loopback that cuts or stalls connections on cue."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

COMMIT = b"\x00\x02\xb0\x12\x00\x00"  # the whole message that ends an explicit transaction
CHANGE = b"SET p += $header"  # a part of the statement that applies a change
_RECEIPT = b"bookmark"  # the server sends one only once it has committed


class Proxy:
    def __init__(self, uri):
        address = urlsplit(uri)
        self._target = address.hostname, address.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.trips = 0  # times that a client spoke after the server had
        self.was_cut = threading.Event()
        self.on_cut = lambda: None  # runs before the client can notice
        self.rewrite = lambda data: data  # what the server sends
        self._cue = None
        self._links = []
        self._stall_new = self._refusing = False
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()

    def cut_at(self, message, *, committed):
        """Cut the next connection that sends `message`: in its place, or in place of the server's receipt."""
        self._cue = message, committed

    def cut(self):
        for link in self._links:
            link.cut()

    def stall(self, *, new_ones):
        """Swallow all that is sent on the open connections, and perhaps on later ones."""
        self._stall_new = new_ones
        for link in self._links:
            link.stalled = True

    def refuse(self):
        """Hang up on every connection, as a server that is down does."""
        self._refusing = True
        self.cut()

    def heal(self):
        self._stall_new = self._refusing = False
        self.cut()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                if self._refusing:
                    client.close()
                    continue
                link = _Link(client, socket.create_connection(self._target), self._stall_new)
                self._links.append(link)
                threading.Thread(target=self._pump, args=(link, True), daemon=True).start()
                threading.Thread(target=self._pump, args=(link, False), daemon=True).start()

    def _pump(self, link, upward):
        source, sink = (link.client, link.server) if upward else (link.server, link.client)
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if link.stalled:
                    continue
                if self._ends(link, data) if upward else link.doomed and _RECEIPT in data:
                    self.on_cut()
                    self.was_cut.set()
                    break
                self.trips += upward and link.answered
                link.answered = not upward
                sink.sendall(data if upward else self.rewrite(data))
        link.cut()

    def _ends(self, link, data):
        if self._cue and self._cue[0] in data:
            (_, link.doomed), self._cue = self._cue, None
            return not link.doomed
        return False


class _Link:
    def __init__(self, client, server, stalled):
        self.client, self.server, self.stalled = client, server, stalled
        self.doomed, self.answered = False, True
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def cut(self):
        for end in (self.client, self.server):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
