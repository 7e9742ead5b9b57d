"""AXFR (RFC 5936) and IXFR (RFC 1995) from both daemons."""
import base64
import os
import random
from pathlib import Path

import dns.flags
import dns.message
import dns.query
import dns.rdatatype
import dns.rrset
import dns.tsig
import pytest

from harness import stores
from harness.cluster import BARE_APEX, with_serial
from harness.process import run
from harness.secondaries import add_key
from harness.server import lines, rcode, types
from harness.waiting import wait_for
from harness.wire import Connection, extended_error, question

# Far more than the buffers between the server and a client that does not read.
LARGE_COUNT = 1500
LARGE = "".join(f"t{n} TXT {('x' * 250 + ' ') * 4}\n" for n in range(LARGE_COUNT))


@pytest.fixture(scope="module")
def fleet(module_lab):
    fleet = module_lab.cluster()
    fleet.allow_transfers()
    return fleet


@pytest.fixture
def zone(request):
    return request.node.originalname.replace("_", "-")[:50].strip("-") + ".example."


def ixfr_query(zone, serial):
    query = question(zone, "IXFR", use_edns=0)
    query.authority.append(dns.rrset.from_text(zone, 0, "IN", "SOA", f". . {serial} 0 0 0 0"))
    return query


def records_of(wire):
    return dns.message.from_wire(wire, one_rr_per_rrset=True).answer


def fetch(server, query):
    """Every record of a transfer, in order. The reply to a query behind it marks the end."""
    end = question(id=query.id ^ 1)
    with Connection(server) as connection:
        connection.send(query, end)
        return read_until(connection, end)


def read_until(connection, end):
    records = []
    while (wire := connection.receive_wire())[:2] != end.to_wire()[:2]:
        assert wire[2:4] == b"\x84\0"
        records += records_of(wire)
    return records


def axfr(server, zone):
    return fetch(server, question(zone, "AXFR"))


def ixfr(server, zone, serial):
    return fetch(server, ixfr_query(zone, serial))


def brief(records):
    """As 'label ttl type data', or for an SOA its serial."""
    return [each[0].serial if each.rdtype == dns.rdatatype.SOA else
            f"{each.name[0].decode()} {lines([each])[0].split(' ', 1)[1]}" for each in records]


def apply(copy, changes):
    """Follows an IXFR strictly: what it deletes must be there, and what it adds must not."""
    copy, adding = set(copy), True
    assert changes[0] == changes[-1] and changes[1].rdtype == dns.rdatatype.SOA
    for record, line in zip(changes[1:-1], lines(changes[1:-1])):
        adding ^= record.rdtype == dns.rdatatype.SOA
        assert (line in copy) != adding, line
        copy ^= {line}
    return copy


def test_transfers_and_their_refusals_do_not_echo_cd(fleet, zone):
    fleet.load(zone, "")
    for name, outcome in [(zone, "NOERROR"), (f"below.{zone}", "NOTAUTH")]:
        for query in (question(name, "AXFR"), ixfr_query(name, 0)):
            query.flags |= dns.flags.CD
            with Connection(fleet.primary) as connection:
                reply = connection.ask(query)
            assert (rcode(reply), reply.flags & dns.flags.CD) == (outcome, 0)


def test_ixfr_holds_only_what_changed(fleet, zone):
    fleet.load(zone, "a A 192.0.2.1\na A 192.0.2.3\nb TXT Same\nc MX 10 mail.test.")
    fleet.add(zone, "a A 192.0.2.2")
    fleet.load(zone, "a A 192.0.2.2\na A 192.0.2.3\nb 60 TXT Same\nc MX 10 mail.test.")
    latest = [2, "a 300 A 192.0.2.1", 'b 300 TXT "Same"', 3, 'b 60 TXT "Same"']
    for server in fleet.servers:
        assert brief(ixfr(server, zone, 2)) == [3, *latest, 3]
        assert brief(ixfr(server, zone, 1)) == [3, 1, 2, "a 300 A 192.0.2.2", *latest, 3]
        server.wait_for_log(f"transferred {zone} to loopback at 127.0.0.1: changes from serial 1")


def test_ixfr_without_changes_or_over_udp_is_the_soa(fleet, zone):
    fleet.load(zone, "")
    fleet.add(zone, "a A 192.0.2.1")
    for server in fleet.servers:
        assert brief(ixfr(server, zone, 2)) == brief(ixfr(server, zone, 1000)) == [2]
        for serial in (1, 2):
            assert brief(server.send(ixfr_query(zone, serial)).answer) == [2]
        for tcp in (False, True):
            assert rcode(server.ask(zone, "IXFR", tcp=tcp)) == "FORMERR"


def test_ixfr_from_an_unknown_serial_is_the_whole_zone(fleet, zone):
    fleet.load(zone, "old A 192.0.2.1", apex=with_serial(10, BARE_APEX))
    fleet.ctl("zone", "delete", zone)
    fleet.load(zone, "a A 192.0.2.1", apex=with_serial(20, BARE_APEX))
    fleet.load(zone, "b A 192.0.2.1", apex=with_serial(30, BARE_APEX))
    for server in fleet.servers:
        whole = axfr(server, zone)
        assert types(whole) == ["SOA", "NS", "A", "SOA"]
        for serial in (0, 10, 25, 2**32 - 5, 2**31 + 30):
            assert ixfr(server, zone, serial) == whole
        assert brief(ixfr(server, zone, 20))[:2] == [30, 20]


def test_ixfr_follows_the_serial_past_its_wrap(fleet, zone):
    top = 2**32 - 1
    fleet.load(zone, "", apex=f"@ 60 SOA ns.test. h.test. {top} 60 60 864000 60\n@ NS ns.test.\n")
    fleet.add(zone, "a 60 A 192.0.2.1")
    now = fleet.primary.serial(zone)
    assert now < 2
    assert brief(ixfr(fleet.primary, zone, top)) == [now, top, now, "a 60 A 192.0.2.1", now]


def test_ixfr_far_longer_than_the_zone_is_the_whole_zone(fleet, zone):
    fleet.load(zone, "")
    fleet.load(zone, "".join(f"h{n} A 192.0.2.1\n" for n in range(600)))
    fleet.load(zone, "", "--force")
    assert types(ixfr(fleet.primary, zone, 1)) == ["SOA", "NS", "A", "SOA"]


def test_ixfr_from_a_trimmed_serial_is_the_whole_zone(lab):
    cluster = lab.cluster(secondaries=0, settings={"journal.megabytes": 0})
    cluster.allow_transfers()
    cluster.load("example.", "")
    for name in "ab":
        cluster.add("example.", f"{name} A 192.0.2.1")
    assert ixfr(cluster.primary, "example.", 1) == axfr(cluster.primary, "example.")
    assert brief(ixfr(cluster.primary, "example.", 2)) == [3, 2, 3, "b 300 A 192.0.2.1", 3]


def random_zone(chance, zone):
    choices = ["A 192.0.2.1\n A 192.0.2.2", "A 192.0.2.2\n A 192.0.2.3", "60 A 192.0.2.1",
               "TXT a\n TXT B\n MX 1 Mail.Test.", "TXT b\n MX 1 mail.test.", "NS ns.test.",
               "DNAME elsewhere.test.", f"ANAME target.{zone}", f"BNAME target.{zone}"]
    return f"target A 192.0.2.{chance.randrange(1, 3)}\n" + "".join(
        f"n{n} {chance.choice(choices)}\n" for n in range(8) if chance.random() < 0.8)


@pytest.mark.parametrize("denial", ["nsec", "nsec3"])
def test_ixfr_leads_from_every_version_to_the_present(fleet, zone, denial):
    zone, chance, versions = f"{denial}.{zone}", random.Random(denial), {}
    for step in range(8):
        fleet.load(zone, random_zone(chance, zone), "--force")
        if step == 2:
            fleet.sign(zone, *["--nsec3"] * (denial == "nsec3"))
        whole = axfr(fleet.primary, zone)
        versions[whole[0][0].serial] = set(lines(whole))
    present = versions.pop(whole[0][0].serial)
    assert {"ANAME", "BNAME", "RRSIG", denial.upper()} <= {
        line.split()[2] for version in versions.values() for line in version}
    for serial, version in versions.items():
        changes = ixfr(fleet.primary, zone, serial)
        assert apply(version, changes) == present
        assert "CNAME" not in types(changes)  # The companion of a BNAME is for our answers alone.
        assert lines(ixfr(fleet.secondaries[0], zone, serial)) == lines(changes)


def test_dig_and_kdig_read_an_ixfr(fleet, zone):
    fleet.load(zone, "a A 192.0.2.1")
    fleet.add(zone, "b A 192.0.2.2")
    host, port = fleet.secondaries[0].address
    for tool in ("dig", "kdig"):
        text = run(tool, f"@{host}", "-p", port, zone, "IXFR=1", "+noall", "+answer").stdout
        assert [line.split()[3] for line in text.splitlines() if line] == [
            "SOA", "SOA", "SOA", "A", "SOA"]


def test_largest_records_travel_signed(fleet, zone):
    secret = base64.b64encode(bytes(32)).decode()
    fleet.ctl("tsig", "add", "large", "--secret", secret, "--algorithm", "hmac-sha512")
    fleet.load(zone, "".join(f"{name} TYPE999 \\# 63000 {'ab' * 63000}\n" for name in "@ab"))
    records = fleet.primary.transfer(zone, keyring=dns.tsig.Key("large", secret, "hmac-sha512"))
    assert [len(each[0].data) for each in records if each.rdtype == 999] == [63000] * 3


def stall(lab, server, source="127.0.0.1"):
    """Starts a transfer, and reads no further than its first message."""
    connection = lab.enter_context(Connection(server, source, receive_buffer=4096))
    connection.send(question("example.", "AXFR", id=1))
    connection.first = records_of(connection.receive_wire())
    assert connection.first
    return connection


def large_cluster(lab, settings):
    cluster = lab.cluster(secondaries=0, settings=settings)
    cluster.allow_transfers()
    cluster.load("example.", LARGE)
    return cluster


@pytest.mark.threads
def test_slow_client_gets_one_version_and_holds_up_nothing(lab):
    cluster = large_cluster(lab, {"dns.tcp-idle-timeout": "1h", "dns.tcp-connections": 3})
    server = cluster.primary
    slow = stall(lab, server)
    database = next(server.directory.rglob("data.mdb"))
    sizes = []
    for turn in range(8):
        cluster.load("example.", LARGE.replace("x", "ab"[turn % 2], 100000))
        sizes.append(database.stat().st_size)
    growth = 2 * 4 * 2 * 100000  # The journal and the history each keep both sides of 4 changes.
    assert sizes[7] - sizes[3] < 1.2 * growth

    for _ in range(10):
        lab.enter_context(Connection(server))
    assert brief(axfr(server, "example.")[:1]) == [9]
    slow.send(end := question(id=2))
    records = slow.first + read_until(slow, end)
    assert len(records) == LARGE_COUNT + 4 and brief([records[0], records[-1]]) == [1, 1]
    assert all(each[0].strings[0][:1] == b"x" for each in records
               if each.rdtype == dns.rdatatype.TXT)


def test_transfers_past_the_limits_wait_briefly_and_are_then_declined(lab):
    server = large_cluster(lab, {"dns.tcp-idle-timeout": "1h", "dns.transfers": 3,
                                 "dns.transfers-per-client": 2}).primary
    query = question("example.", "AXFR", use_edns=0)
    stalled = [stall(lab, server) for _ in range(2)]
    with Connection(server) as same, Connection(server, "127.0.0.3") as other:
        same.send(query)
        stall(lab, server, "127.0.0.2")
        other.send(query)
        for reply in same.receive(), other.receive():
            assert rcode(reply) == "SERVFAIL"
            assert extended_error(reply) == (0, "too many transfers at once")
        same.send(query)
        stalled[0].socket.close()
        assert records_of(same.receive_wire())
    server.wait_for_log("the client closed the connection")


def test_transfers_that_wait_for_a_turn_keep_no_other_client_out(lab):
    server = large_cluster(lab, {"dns.tcp-idle-timeout": "1h", "dns.tcp-connections": 4,
                                 "dns.transfers": 1}).primary
    running = stall(lab, server)
    for _ in range(3):
        waiting = lab.enter_context(Connection(server))
        waiting.send(question(), *[question("example.", "AXFR")] * 50)
        waiting.receive()
    assert server.serial("example.") == 1
    running.send(end := question(id=2))
    assert len(running.first + read_until(running, end)) == LARGE_COUNT + 4


def test_client_that_stops_reading_loses_its_turn(lab):
    server = large_cluster(lab, {"dns.tcp-idle-timeout": "1s", "dns.transfers": 1}).primary
    stall(lab, server)
    server.wait_for_log("the client stopped reading")
    assert brief(stall(lab, server).first[:1]) == [1]


@pytest.mark.threads
def test_burst_of_transfers_is_served_in_turn(fleet, lab, zone):
    fleet.load(zone, "")
    connections = [lab.enter_context(Connection(fleet.secondaries[0])) for _ in range(60)]
    for connection in connections:
        connection.send(question(zone, "AXFR"))
    assert [len(records_of(each.receive_wire())) for each in connections] == [4] * 60
    wait_for(lambda: fleet.secondaries[0].log.count(f"transferred {zone}") == 60)


@pytest.mark.threads
@pytest.mark.parametrize("room", [8192, 600_000])
def test_transfer_that_runs_out_of_disk_ends_in_servfail_and_not_in_an_soa(lab, room):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", LARGE)
    key = add_key(cluster, "taker")
    cluster.ctl("peer", "add", "taker", "--tsig", "taker", "--transfer")
    with stores.full_disk(cluster.primary, room), pytest.raises(dns.query.TransferError,
                                                                match="SERVFAIL"):
        cluster.primary.transfer("example.", keyring=key)
    assert len(cluster.primary.transfer("example.", keyring=key)) > LARGE_COUNT


def test_transfer_whose_temporary_file_cannot_be_read_ends_in_servfail(lab):
    server = large_cluster(lab, {"dns.tcp-idle-timeout": "1h"}).primary
    slow = stall(lab, server)
    spool, = (file for file in Path(f"/proc/{server.child.pid}/fd").iterdir()
              if "spool-" in os.path.realpath(file))
    wait_for(lambda: spool.stat().st_size > 5 * (256 << 10), "the last of its five chunks")
    os.truncate(spool, 0)
    while rcode(reply := slow.receive()) == "NOERROR":
        assert "SOA" not in types(reply.answer)
    assert rcode(reply) == "SERVFAIL" and "cannot read a temporary file" in server.log
