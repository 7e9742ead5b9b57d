"""How secondaries keep up, expire, are checked and heal."""
import resource
import shutil
import signal
import struct
from pathlib import Path

import pytest
import zmq

from harness import link, stores
from harness.link import Connection, Key
from harness.process import run
from harness.server import rcode
from harness.staging import bulk
from harness.waiting import PATIENCE, wait_for

BRIEF_APEX = "$TTL 300\n@ SOA ns hostmaster 1 600 60 1000 60\n@ NS ns.test.\n"


def report(cluster, *words, **options):
    (row,) = cluster.json("fleet", *words, **options)["secondaries"]
    return row


def test_each_zone_expires_by_its_soa_across_restarts(cluster):
    (secondary,) = cluster.secondaries
    cluster.load("brief.", "", apex=BRIEF_APEX)
    cluster.load("lasting.", "")
    cluster.primary.stop()
    secondary.kill()
    cluster.clock.advance(600)
    assert rcode(secondary.start().ask("brief.", "SOA")) == "NOERROR"
    cluster.clock.jump(100000)
    assert rcode(secondary.restart().ask("brief.", "SOA")) == "NOERROR"
    cluster.clock.advance(401)
    for _ in range(2):
        assert rcode(secondary.ask("brief.", "SOA")) == "SERVFAIL"
        assert rcode(secondary.ask("lasting.", "SOA")) == "NOERROR"
        secondary.restart()
    cluster.primary.start()
    wait_for(lambda: secondary.serial("brief.") == 1, "the refresh")


def test_another_store_is_refused_until_it_is_accepted(cluster):
    primary, secondary = cluster.servers
    cluster.load("example.", "www A 192.0.2.1")
    cluster.load("old.", "")
    primary.stop()
    shutil.rmtree(primary.directory / "data")
    primary.start()
    cluster.load("example.", "www A 192.0.2.2")
    key = Key.load(secondary.directory / "secondaryd.key")
    cluster.ctl("secondary", "add", "again", "--key", key)
    identity = cluster.json("status")["store"]
    secondary.wait_for_log(f'primary.accept-store: "{identity}"')
    assert report(cluster, "status", status=1)["state"] == "refusing"
    assert secondary.values("www.example.") == ["192.0.2.1"]

    secondary.configure({"primary.accept-store": identity})
    secondary.restart()
    cluster.ctl("fleet", "wait")
    assert secondary.values("www.example.") == ["192.0.2.2"]
    assert (secondary.serial("example."), secondary.serial("old.")) == (2, None)


def test_status_shows_who_is_behind(cluster):
    (secondary,) = cluster.secondaries
    cluster.load("example.", "")
    assert report(cluster, "status")["state"] == "current"
    secondary.signal(signal.SIGSTOP)
    cluster.ctl("record", "add", "example.", "a A 192.0.2.1")
    late = cluster.ctl("record", "add", "example.", "b A 192.0.2.1", "--wait", "--timeout", 0,
                       status=1)
    assert "behind: secondary1" in late.stderr
    cluster.ctl("fleet", "status", "--max-lag", 0, status=1)
    cluster.clock.advance(30)
    row = report(cluster, "status", status=1)
    assert (row["state"], row["lag"]) == ("offline", 2)
    assert row["lag-seconds"] >= 30 and row["last-contact"] >= 30
    assert report(cluster, "verify", "--timeout", 0, status=1)["verdict"] == "unreachable"
    secondary.signal(signal.SIGCONT)
    cluster.ctl("fleet", "wait")
    assert report(cluster, "status")["lag"] == 0


def test_verify_finds_and_repairs_rot(cluster):
    primary, secondary = cluster.servers
    cluster.allow_transfers()
    cluster.load("example.", "www TXT pristine")
    cluster.load("other.", "")
    assert report(cluster, "verify")["verdict"] == "same"
    stores.rot(secondary, b"pristine", b"polluted")
    stores.rot(secondary, b"127.0.0.0/8", b"127.0.0.0/9")
    assert "polluted" in str(secondary.transfer("example.")[3:])
    assert report(cluster, "verify") == {
        "name": "secondary1", "verdict": "repaired", "zones": ["example."], "settings": True}
    assert secondary.transfer("example.") == primary.transfer("example.")
    assert "whole zones to secondary secondary1: 1\n" in primary.log
    assert secondary.serial("example.") == 1

    stores.rot(primary, b"pristine", b"polluted")
    assert cluster.json("fleet", "verify", status=1)["damaged-on-primary"] == ["example."]
    assert secondary.values("www.example.", "TXT") == ['"pristine"']


def test_a_secondary_starts_without_its_damaged_zone_and_fetches_it(cluster):
    primary, secondary = cluster.servers
    cluster.load("example.", "www TXT pristine")
    cluster.load("other.", "")
    primary.stop()
    secondary.stop()
    stores.rot(secondary, b"pristine", b"polluted")
    assert rcode(secondary.start().ask("www.example.", "TXT")) == "REFUSED"
    assert secondary.serial("other.") == 1
    primary.start()
    secondary.wait_for_values("www.example.", "TXT", ['"pristine"'])


def test_a_damaged_page_header_is_never_acted_on(cluster):
    """That of a long value says how many pages deleting the value would free."""
    primary, secondary = cluster.servers
    cluster.load("example.", bulk("a", names=3))
    cluster.load("other.", "")
    secondary.stop()
    content = bytearray(stores.data_file(secondary).read_bytes())
    overflow = 4  # LMDB's flag for the first page of such a value.
    pages = [at for at in range(0, len(content), 4096)
             if content[at + 10] == overflow and b"a" * 250 in content[at + 16:at + 300]]
    assert pages
    for at in pages:
        content[at + 12:at + 100] = b"\x7f" * 88
    stores.data_file(secondary).write_bytes(content)
    assert secondary.start().serial("other.") == 1
    secondary.wait_for_values("n0.example.", "TXT", primary.values("n0.example.", "TXT"))
    assert "whole zones to secondary secondary1: 1\n" in primary.log


@pytest.mark.parametrize("ruin", [lambda data: data[:8192], lambda data: b"\xa5" * len(data)],
                         ids=["truncated", "overwritten"])
def test_a_ruined_store_is_replaced_on_a_secondary_and_kept_on_the_primary(cluster, ruin):
    primary, secondary = cluster.servers
    cluster.load("example.", "www A 192.0.2.1")
    secondary.stop()
    stores.data_file(secondary).write_bytes(ruin(stores.data_file(secondary).read_bytes()))
    secondary.start().wait_for_values("www.example.", "A", ["192.0.2.1"])
    assert (secondary.directory / "data/data.mdb.damaged").exists()

    primary.stop()
    ruined = ruin(stores.data_file(primary).read_bytes())
    stores.data_file(primary).write_bytes(ruined)
    assert "dnsctl restore" in run(*primary.command(), status=1).stderr
    assert stores.data_file(primary).read_bytes() == ruined


def test_a_newer_store_is_refused_and_left_untouched(cluster):
    cluster.load("example.", "")
    for daemon in cluster.servers:
        daemon.stop()
        stores.put_row(daemon, "meta", b"format", struct.pack("!Q", 3))
        before = stores.data_file(daemon).read_bytes()
        assert "has format 3" in run(*daemon.command(), status=1).stderr
        assert stores.data_file(daemon).read_bytes() == before


def test_a_newer_primary_is_refused_and_changes_nothing(cluster):
    primary, secondary = cluster.servers
    cluster.load("example.", "")
    primary.stop()
    with zmq.Context.instance().socket(zmq.ROUTER) as newer:
        newer.linger, newer.rcvtimeo = 0, PATIENCE * 1000
        newer.curve_secretkey = Key.load(primary.directory / "primaryd.key").secret
        newer.curve_server = True
        newer.bind(f"tcp://{cluster.fleet_address}")
        newer.send_multipart([newer.recv_multipart()[0], link.frame(link.RESET, version=2)])
        secondary.wait_for_log("version 2 of the link protocol")
    assert secondary.serial("example.") == 1


def test_nothing_is_queued_for_a_frozen_secondary_beyond_its_credit(lab):
    cluster = lab.cluster()
    key = Key()
    cluster.ctl("secondary", "add", "frozen", "--key", key)
    with Connection(cluster, cluster.fleet_address, key) as frozen:
        frozen.socket.send(link.hello())
        frozen.receive_until(link.WELCOME)
        frozen.socket.send(link.frame(link.INVENTORY, b"\1" + bytes(16)))
        frozen.receive_until(link.SYNCED)
        for letter in "abc":
            cluster.load("example.", bulk(letter), wait=False)
        wait_for(lambda: cluster.secondaries[0].serial("example.") == 3, "the other secondary")
        frozen.socket.send(link.frame(link.PING, bytes(40), version=2))  # Its reply marks the end.
        queued = sum(map(len, frozen.receive_until(link.RESET)))
    assert link.CREDIT // 2 < queued < link.CREDIT + (256 << 10)


def test_the_journal_keeps_to_its_size_and_age(lab):
    cluster = lab.cluster(secondaries=0, settings={"journal.megabytes": 1, "journal.age": "1h"})
    for letter in "abcde":
        cluster.load("example.", bulk(letter, names=50))
    cluster.primary.stop()
    journal = stores.rows(cluster.primary, "journal")
    assert len(journal) == 2 and sum(map(len, journal.values())) <= 1 << 20
    cluster.clock.advance(3601)
    cluster.primary.start()
    cluster.add("example.", "www A 192.0.2.1")
    cluster.primary.stop()
    assert len(stores.rows(cluster.primary, "journal")) == 1


@pytest.mark.skipif(run("unshare", "-Urm", "true", status=None).returncode != 0,
                    reason="needs user namespaces")
def test_a_real_full_disk_refuses_edits_until_there_is_room(lab):
    cluster = lab.cluster(start=False)
    primary = cluster.primary
    data = primary.directory / "data"
    data.mkdir()
    primary.wrapper = ["unshare", "-Urm", "sh", "-c",
                       'mount -t tmpfs -o size=8m tmpfs data && exec "$@"', "sh"]
    primary.start()
    cluster.load("example.", "www A 192.0.2.1")
    ballast = Path(f"/proc/{primary.child.pid}/cwd/data/ballast")
    ballast.write_bytes(bytes(7 << 20))
    assert "nothing was changed" in cluster.load("example.", bulk("a"), "--force", status=1).stderr
    assert primary.values("www.example.") == ["192.0.2.1"]
    ballast.unlink()
    cluster.load("example.", bulk("a"), "--force")
    assert primary.serial("example.") == 2


def test_a_large_new_zone_is_served_whole_or_not_at_all(cluster):
    """It goes to disk in pieces, and here there is room for only the first few."""
    secondary = cluster.secondaries[0]
    cluster.ctl("fleet", "wait")  # So that the zone comes as a delta.
    unlimited = resource.prlimit(secondary.child.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(secondary.child.pid, resource.RLIMIT_FSIZE, (10 << 20, unlimited[1]))
    cluster.load("example.", bulk("a", 3000), wait=False)
    secondary.wait_for_log("the store in")
    assert rcode(secondary.ask("n0.example.", "TXT")) == "REFUSED"
    secondary.kill()

    secondary.start()
    cluster.add("example.", "www A 192.0.2.1")
    assert report(cluster, "verify")["verdict"] == "same"
    wait_for(lambda: len(stores.rows(secondary, "nodes")) == 3003, "the cleanup")
    assert "comparing all zones" not in secondary.log.split("the store in")[-1]


def test_a_delta_that_does_not_fit_leads_to_a_repair(cluster):
    primary, secondary = cluster.servers
    cluster.load("example.", "www A 192.0.2.1")
    (row,) = stores.rows(secondary, "zones").values()
    stores.rot(secondary, row, row[:12] + b"not its digest.." + row[28:])
    cluster.add("example.", "www A 192.0.2.2")
    assert secondary.values("www.example.") == ["192.0.2.1", "192.0.2.2"]
    assert "our copy of example. differs" in secondary.log
    assert primary.serial("example.") == secondary.serial("example.") == 2


def test_hostile_names_and_text_stay_inert(cluster):
    secondary = cluster.secondaries[0]
    zone = r"\027[2J\010error:\155\"."
    cluster.load(zone, r'www TXT "pristine\027[2J\010\155"')
    cluster.ctl("admin", "add", "guest", "--key", Key(), "--zone", zone)
    secondary.stop()
    stores.rot(secondary, b"pristine", b"polluted")
    secondary.start().wait_for_log("fetching it again")
    wait_for(lambda: secondary.serial(zone), "the new copy")
    cluster.ctl("fleet", "wait")
    stores.rot(secondary, b"pristine", b"polluted")
    shown = [cluster.ctl(*words, *form).stdout for form in ([], ["--json"]) for words in (
        ["admin", "list"], ["zone", "list"], ["zone", "export", zone], ["zone", "log", zone])]
    for text in [*shown, cluster.ctl("fleet", "verify").stdout, secondary.log]:
        assert r"\027" in text
        assert all(line.isascii() and line.isprintable() for line in text.split("\n"))
