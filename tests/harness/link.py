"""The control protocol and the fleet's link, spoken without dnsctl or secondaryd."""
import base64
import json
import struct

import dns.name
import dns.rdata
import dns.rdatatype
import yaml
import zmq
import zmq.utils.monitor
from zmq.utils import z85

from .waiting import PATIENCE

HELLO, INVENTORY, PING, RESET, WELCOME, NOTIFY, DELTA, SYNCED = 1, 2, 4, 64, 65, 66, 67, 74
LEASES = 68
ADD, DELETE_SET = 0, 2
CREDIT = 1 << 20


class Key:
    def __init__(self, secret=None):
        self.secret = secret or z85.decode(zmq.curve_keypair()[1])
        self.public = z85.decode(zmq.curve_public(z85.encode(self.secret)))

    @classmethod
    def load(cls, path):
        return cls(base64.b64decode(path.read_text()))

    def save(self, path):
        path.write_bytes(base64.b64encode(self.secret))

    def __str__(self):
        return base64.b64encode(self.public).decode()


def frame(kind, body=b"", sequence=0, version=1):
    return struct.pack("!BBQQ", version, kind, sequence, 0) + body


def hello(version=1):
    """That of a secondary with an empty store."""
    return frame(HELLO, bytes(40) + struct.pack("!I", CREDIT), version=version)


def edit(action, owner, rdtype, text=None, ttl=300):
    """One edit of a changeset."""
    data = dns.rdata.from_text("IN", rdtype, text).to_wire() if text else b""
    return (bytes([action]) + dns.name.from_text(owner).to_wire()
            + struct.pack("!HIH", dns.rdatatype.from_text(rdtype), ttl, len(data)) + data)


class Connection:
    """To one of a cluster's endpoints. Without a `key` it tries to do without CURVE."""

    def __init__(self, cluster, address, key):
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.linger = 0
        if key is not None:
            server = Key.load(cluster.primary.directory / "primaryd.key")
            self.socket.curve_serverkey = server.public
            self.socket.curve_publickey, self.socket.curve_secretkey = key.public, key.secret
        self._monitor = self.socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
            | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED)
        self.socket.connect(f"tcp://{address}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()

    def is_admitted(self):
        assert self._monitor.poll(PATIENCE * 1000), "the handshake came to no end"
        event = zmq.utils.monitor.recv_monitor_message(self._monitor)["event"]
        return event == zmq.EVENT_HANDSHAKE_SUCCEEDED

    def receive(self, timeout=PATIENCE):
        """The first part of the next message, or None."""
        return self.socket.recv_multipart()[0] if self.socket.poll(timeout * 1000) else None

    def receive_until(self, kind):
        """The frames of the link, up to one of that kind."""
        frames = [self.receive()]
        while frames[-1][1] != kind:
            frames.append(self.receive())
        return frames

    def take_everything(self, inventory=b""):
        """Joins as a secondary that holds `inventory`, and returns the frames that put it right."""
        self.socket.send(hello())
        self.receive_until(WELCOME)
        self.socket.send(frame(INVENTORY, b"\1" + bytes(16) + inventory))
        return b"".join(self.receive_until(SYNCED))

    def request(self, command, changeset=b"", **arguments):
        request = json.dumps({"version": 1, "command": command} | arguments).encode()
        self.socket.send_multipart([request, changeset] if changeset else [request])

    def call(self, command, changeset=b"", **arguments):
        self.request(command, changeset, **arguments)
        return json.loads(self.receive())


def control(cluster, key=None):
    """Connects to the cluster's control.listen, by default with the key that has all rights."""
    address = yaml.safe_load(cluster.primary.config.read_text())["control"]["listen"]
    return Connection(cluster, address, key or Key.load(cluster.primary.directory / "dnsctl.key"))
