"""What ten times the peers, the keys or the records of one set cost."""
import functools
import json
import os
import random
import socket
import statistics

import dns.update

from harness import link
from harness.ports import free_address

from . import data, updates
from .data import ZONE
from .measure import settle, table, timed

SECRET = "c2VjcmV0IG9mIGEgYmVuY2htYXJrJ3MgcGVlcg=="
OWNERS = 100  # Zones that follow one target.


def send_all(admin, requests):
    """Many at a time, so that they share syncs."""
    for at in range(0, len(requests), 500):
        for command, arguments in requests[at:at + 500]:
            admin.request(command, **arguments)
        for _ in requests[at:at + 500]:
            reply = json.loads(admin.receive())
            assert reply["ok"], reply


def median_ms(action, rounds):
    return statistics.median(timed(action) for _ in range(rounds)) * 1000


def with_peers(lab, count, rounds):
    """Each has a key and a zone of its own, and is sent NOTIFY at a closed port."""
    cluster = lab.cluster(secondaries=0, settings={"control.listen": str(free_address())})
    cluster.load(ZONE, f"{data.host(0)} A 192.0.2.1")
    for number in range(OWNERS):
        cluster.load(f"z{number}.", f"@ ANAME {data.host(0)}.{ZONE}")
    updates.allow_updates(cluster)
    port = free_address().port
    with link.control(cluster) as admin, updates.connect(cluster.primary) as client:
        send_all(admin, [("tsig add", {"name": f"k{n}", "algorithm": "hmac-sha256",
                                       "secret": SECRET}) for n in range(count)])
        send_all(admin, [("peer add", {"name": f"p{n}", "peer": {
            "address": f"127.1.{n >> 8}.{n & 255}:{port}", "tsig": f"k{n}", "notify": True,
            "update": True, "zones": [f"z{n}."]}}) for n in range(count)])
        settle([cluster.primary])

        def move():
            updates.send_update(client, 1)
            updates.take_reply(client)
            admin.call("wait", wait=60)

        def ask(command):
            admin.request(command)
            assert b'"ok":true' in admin.receive()  # Python's parser is not what is measured.

        row = {"tsig list": median_ms(lambda: ask("tsig list"), rounds),
               "peer list": median_ms(lambda: ask("peer list"), rounds),
               "UPDATE, and a move": median_ms(move, rounds),
               "descriptors": len(os.listdir(f"/proc/{cluster.primary.child.pid}/fd"))}
    cluster.primary.stop()
    return row


def send_over_tcp(server, wire):
    with socket.create_connection(server.address) as stream:
        stream.sendall(len(wire).to_bytes(2, "big") + wire)
        assert stream.recv(512)[5] & 15 == data.NOERROR


def with_set(lab, count, rounds):
    cluster = lab.cluster(secondaries=0, settings={"control.listen": str(free_address())})
    cluster.load(ZONE, "")
    updates.allow_updates(cluster)
    addresses = [data.address(n) for n in random.Random(1).sample(range(1 << 24), count)]
    update = dns.update.UpdateMessage(ZONE)
    update.replace("updated", 300, "A", *addresses[:count * 39 // 40])  # So that it fits.
    records = b"".join(link.edit(link.ADD, f"set.{ZONE}", "A", address) for address in addresses)
    clear = b"".join(link.edit(link.DELETE_SET, f"{name}.{ZONE}", "A")
                     for name in ("set", "updated"))
    times = {"edit": [], "UPDATE": [], "zone log": []}
    with link.control(cluster) as admin:
        steps = {"edit": functools.partial(admin.call, "zone edit", records, zone=ZONE),
                 "UPDATE": functools.partial(send_over_tcp, cluster.primary, update.to_wire()),
                 "zone log": functools.partial(admin.call, "zone log", zone=ZONE, limit=2)}
        for _ in range(rounds):
            for name, step in steps.items():
                times[name].append(timed(step) * 1000)
            assert admin.call("zone edit", clear, zone=ZONE)["ok"]
    return {name: statistics.median(values) for name, values in times.items()}


def scaling(lab, options):
    """milliseconds at ten times the peers and keys, and at ten times the records of one set"""
    for measure, small in ((with_peers, int(1000 * options.scale)), (with_set, 400)):
        rows = {f"{count:,}": measure(lab, count, options.rounds) for count in (small, 10 * small)}
        few, many = rows.values()
        table(rows | {"ratio": {column: many[column] / few[column] for column in few}})
