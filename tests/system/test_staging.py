"""Large changes hold up only their own zone, and survive slow and cut links."""
import copy
import json
import threading

import dns.message
import dns.update
import pytest

from harness import link, stores
from harness.ports import free_address
from harness.process import run
from harness.server import lines, rcode
from harness.staging import add_relayed_secondary, bulk, half_staged, importing, letter_of
from harness.upstream import Upstream
from harness.waiting import wait_for
from harness.wire import question, udp

SLOW = 8000  # Names that take over a minute to trickle through.


@pytest.fixture
def upstream(lab):
    return lab.peer(Upstream, "edge.cdn.test. 3 A 192.0.2.1").start()


@pytest.fixture
def cluster(lab, upstream):
    cluster = lab.cluster(secondaries=0, resolver=upstream.address, settings={
        "control.listen": str(free_address()), "fleet.staging-wait": "1h", "aname.min-lease": "3s"})
    cluster.secondary, cluster.relay = add_relayed_secondary(lab, cluster)
    cluster.allow_transfers()
    return cluster


def assert_same(cluster):
    assert cluster.json("fleet", "verify")["secondaries"][0]["verdict"] == "same"


def wait_for_cleanup(cluster):
    for daemon in cluster.servers:
        wait_for(lambda: not stores.rows(daemon, "cleanup"), "the cleanup")


@pytest.mark.threads
def test_edits_moves_and_leases_of_other_zones_pass_a_large_import(cluster, upstream):
    secondary = cluster.secondary
    cluster.load("other.", "@ 3 ANAME edge.cdn.test.")
    with half_staged(cluster, cluster.relay, "large.", bulk("a", SLOW), "--wait") as job:
        cluster.add("other.", "www A 192.0.2.9")
        assert secondary.values("www.other.") == ["192.0.2.9"]
        upstream.set("edge.cdn.test. 3 A 192.0.2.2")
        secondary.wait_for_values("other.", "A", ["192.0.2.2"])
        upstream.wait_for_lookups("edge.cdn.test.", 4)  # The lease of that move has run out.
        secondary.wait_for_values("other.", "A", ["192.0.2.2"])
        assert [zone["name"] for zone in cluster.json("zone", "list")["zones"]] == ["other."]
        assert rcode(secondary.ask("n0.large.", "TXT")) == "REFUSED" and not job.done()
    assert letter_of(secondary, "large.", SLOW - 1) == "a"
    assert "whole zones to secondary secondary1: 1" not in cluster.primary.log


def test_leases_pass_the_deltas_that_a_secondary_is_behind_by(cluster, upstream):
    cluster.load("other.", "@ 3 ANAME edge.cdn.test.")
    key = link.Key()
    cluster.ctl("secondary", "add", "played", "--key", key)
    with link.Connection(cluster, cluster.fleet_address, key) as played:
        played.take_everything()
        cluster.load("large.", bulk("a", 450), wait=False)  # One delta, of more than its credit.
        played.receive_until(link.DELTA)
        upstream.wait_for_lookups("edge.cdn.test.", 1)
        frames = played.receive_until(link.LEASES) + played.receive_until(link.LEASES)
    assert b"\4edge\3cdn\4test" in frames[-1]
    assert not any(frame[1] == link.DELTA and frame[18] for frame in frames), "its last piece"


def test_changes_to_a_locked_zone_wait_and_keep_their_order(cluster, upstream):
    cluster.load("large.", "@ 3 ANAME edge.cdn.test.")
    cluster.load("other.", "@ 3 ANAME edge.cdn.test.")
    text = "@ 3 ANAME edge.cdn.test.\n" + bulk("a", SLOW)
    with link.control(cluster) as admin:
        with half_staged(cluster, cluster.relay, "large.", text):
            for zone, address in [("large.", 1), ("other.", 2), ("large.", 3)]:
                edit = link.edit(link.ADD, f"www.{zone}", "A", f"192.0.2.{address}")
                admin.request("zone edit", edit, zone=zone)
            assert cluster.json("record", "add", "large.", "x A 192.0.2.1", "--dry-run")["added"]
            upstream.set("edge.cdn.test. 3 A 192.0.2.2")
            cluster.primary.wait_for_values("other.", "A", ["192.0.2.2"])
            cluster.primary.wait_for_values("large.", "A", ["192.0.2.1"])
            assert admin.receive(timeout=0) is None
        results = [json.loads(admin.receive())["result"] for _ in range(3)]
    assert [result["zone"] for result in results] == ["large.", "other.", "large."]
    cluster.secondary.wait_for_values("www.large.", "A", ["192.0.2.1", "192.0.2.3"])
    cluster.secondary.wait_for_values("large.", "A", ["192.0.2.2"])
    assert letter_of(cluster.secondary, "large.") == "a"


def test_updates_that_wait_for_a_locked_zone_leave_room_for_others(cluster):
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    cluster.load("large.", "")
    cluster.load("other.", "")

    def send(zone, number):
        message = dns.update.UpdateMessage(zone)
        message.add("many", 60, "TXT", str(number))
        outcomes.append(rcode(cluster.primary.send(message, timeout=120)))

    outcomes = []
    senders = [threading.Thread(target=send, args=("large.", n)) for n in range(160)]
    with half_staged(cluster, cluster.relay, "large.", bulk("a", SLOW)):
        for sender in senders:
            sender.start()
        wait_for(lambda: len(outcomes) >= 160 - 128, "the refusals")
        assert set(outcomes) == {"SERVFAIL"}
        send("other.", 0)
        assert cluster.primary.values("many.other.", "TXT") == ['"0"']
    for sender in senders:
        sender.join()
    assert len(cluster.primary.values("many.large.", "TXT")) == outcomes.count("NOERROR") - 1 > 0


def test_a_change_that_waits_is_refused_once_its_author_is_removed(lab, cluster):
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    cluster.load("large.", "")
    tenant = add_tenant(lab, cluster, "large.")
    message = dns.update.UpdateMessage("large.")
    message.add("www", 60, "A", "192.0.2.1")
    with udp(cluster.primary) as sender:
        with half_staged(tenant, cluster.relay, "large.", bulk("a", 2000), status=1) as job:
            sender.send(message.to_wire())
            sender.send(question("large.", "SOA").to_wire())
            assert dns.message.from_wire(sender.recv(512)).answer
            cluster.ctl("peer", "remove", "local")
            cluster.ctl("admin", "remove", "tenant")
        assert rcode(dns.message.from_wire(sender.recv(512))) == "REFUSED"
    assert job.result()["code"] == "forbidden"
    assert cluster.primary.serial("large.") == 1


def add_tenant(lab, cluster, *zones):
    """Returns the cluster as a key that is limited to the zones sees it."""
    options = [word for zone in zones for word in ("--zone", zone)]
    cluster.ctl("admin", "add", "tenant", *options, "--out", lab.directory / "tenant")
    tenant = copy.copy(cluster)
    tenant.config = lab.directory / "tenant/dnsctl.yaml"
    return tenant


def test_changes_that_run_at_once_share_their_keys_limit(lab, cluster):
    cluster.primary.configure({"control.limited-key-megabytes": 8})
    cluster.primary.restart()
    cluster.ctl("fleet", "wait")
    tenant = add_tenant(lab, cluster, "large.", "other.")
    with half_staged(tenant, cluster.relay, "large.", bulk("a", 1900), status=1) as job:
        tenant.load("other.", bulk("a", 300), wait=False)
    assert job.result()["code"] == "limit"


@pytest.mark.parametrize("staged, text, other, other_text", [
    ("kid.old.example.", "", "example.", "old DNAME new"),
    ("example.", "old DNAME new\n", "kid.old.example.", "")])
def test_no_zone_gets_below_a_dname_while_a_change_is_staged(cluster, staged, text, other,
                                                             other_text):
    with half_staged(cluster, cluster.relay, staged, text + bulk("a", 2000), status=1) as job:
        cluster.load(other, other_text)
    assert "is below the DNAME" in job.result()["problems"][0]["message"]
    assert [zone["name"] for zone in cluster.json("zone", "list")["zones"]] == [other]


def test_a_change_that_fills_the_primarys_disk_leaves_the_link_alone(cluster):
    cluster.load("other.", "")
    with stores.full_disk(cluster.primary, 12 << 20):
        refusal = cluster.load("large.", bulk("a", SLOW), "--json", status=1).stdout
    assert json.loads(refusal)["code"] == "store"
    cluster.add("other.", "www A 192.0.2.1")
    assert cluster.secondary.log.count("following") == 1, cluster.secondary.log
    wait_for_cleanup(cluster)


def cut_after_each(relay, size, is_done):
    """Returns the number of cuts. A transfer that started over each time would never end."""
    cuts = 0
    while not is_done():
        relay.stall(after=size)
        wait_for(lambda: relay.stalled or is_done(), "the transfer to go on")
        relay.cut()
        relay.mend()
        cuts += 1
        assert cuts < 12
    return cuts


def test_slices_resume_after_a_cut_link(cluster):
    cluster.relay.stall(after=1 << 20)
    with importing(cluster, "large.", bulk("a", 2000)):
        assert cut_after_each(cluster.relay, 3 << 20,
                              lambda: letter_of(cluster.secondary, "large.")) >= 2
    assert "whole zones to secondary secondary1: 1" not in cluster.primary.log
    assert_same(cluster)


def test_a_whole_zone_resumes_after_a_cut_link(cluster):
    secondary = cluster.secondary
    secondary.stop()
    stores.data_file(secondary).unlink()
    cluster.load("large.", bulk("a", 2000), wait=False)
    cluster.relay.stall(after=1 << 20)
    secondary.start()
    assert cut_after_each(cluster.relay, 3 << 20, lambda: letter_of(secondary, "large.")) >= 2
    assert_same(cluster)


def test_a_secondary_that_was_away_catches_up_through_staged_changes(cluster):
    cluster.load("large.", bulk("a", 600))
    cluster.secondary.stop()
    cluster.clock.advance(10)
    for letter in "bc":
        cluster.load("large.", bulk(letter, 600), wait=False)
        cluster.ctl("record", "add", "large.", f"www TXT {letter}")
    cluster.secondary.start()
    cluster.ctl("fleet", "wait")
    assert letter_of(cluster.secondary, "large.", 599) == "c"
    assert "whole zones to secondary secondary1: 1" not in cluster.primary.log
    changes = [lines(server.transfer("large.", rdtype="IXFR", serial=1))
               for server in cluster.servers]
    assert changes[0] == changes[1] and sum(" SOA " in line for line in changes[0]) == 2 + 2 * 4


def test_a_slow_secondary_is_waited_for_only_so_long(cluster):
    cluster.primary.configure({"fleet.staging-wait": "1s"})
    cluster.primary.restart()
    cluster.ctl("fleet", "wait")
    with half_staged(cluster, cluster.relay, "large.", bulk("a", SLOW)) as job:
        assert job.result()["created"]
        assert letter_of(cluster.primary, "large.") == "a"
        assert letter_of(cluster.secondary, "large.") is None
    wait_for(lambda: letter_of(cluster.secondary, "large.") == "a", "the secondary")


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_change_that_is_cut_off_before_its_commit_leaves_nothing(cluster, end):
    cluster.load("large.", "www A 192.0.2.1")
    text = "@ ANAME www\n" + bulk("a", SLOW)
    with half_staged(cluster, cluster.relay, "large.", text, status=1) as job:
        getattr(cluster.primary, end)()
        assert job.result()["code"] in ("outcome-unknown", "busy")
    cluster.primary.start()
    cluster.add("large.", "www A 192.0.2.2")
    wait_for_cleanup(cluster)
    for daemon in cluster.servers:
        assert len(stores.rows(daemon, "nodes")) == 3 and not stores.rows(daemon, "slices")
        assert daemon.serial("large.") == 2
    wait_for(lambda: not stores.rows(cluster.primary, "aliases"), "the alias to be forgotten")


@pytest.mark.threads
def test_a_staged_change_is_signed_followed_logged_and_undone(cluster, tmp_path):
    cluster.ctl("catalog", "create", "catalog.invalid.")
    first = "@ ANAME www\nwww A 192.0.2.1\nout 3 ANAME edge.cdn.test.\n" + bulk("a", 600)
    cluster.load("large.", first)
    cluster.load("other.", "@ ANAME www.large.")
    cluster.sign("large.", "--nsec3")
    signed = cluster.primary.serial("large.")
    cluster.load("large.", first.replace(".1\n", ".2\n").replace("a" * 250, "b" * 250))
    for name, address in [("large.", 2), ("other.", 2), ("out.large.", 1)]:
        assert cluster.secondary.values(name) == [f"192.0.2.{address}"]
    assert "PTR large." in " ".join(lines(cluster.secondary.transfer("catalog.invalid.")))

    changes = cluster.json("zone", "log", "large.")["changes"]
    assert [(change["added"], change["removed"]) for change in changes] == [(601, 601), (606, 0)]
    assert cluster.json("zone", "rollback", "large.", "--wait")["restored"] == signed
    assert cluster.secondary.values("other.") == ["192.0.2.1"]
    assert letter_of(cluster.secondary, "large.", 599) == "a"
    (tmp_path / "zone").write_text(
        cluster.ctl("zone", "export", "large.", "--derived", "--portable").stdout)
    assert "verified and complete" in run("ldns-verify-zone", tmp_path / "zone").stdout
    assert_same(cluster)


@pytest.mark.threads
def test_a_small_edit_with_large_consequences_becomes_a_job(cluster, tmp_path):
    cluster.load("large.", "$GENERATE 1-12000 h$.sub A 192.0.2.1")
    cluster.sign("large.")
    for edit, expected in [(cluster.add, []), (cluster.delete, ["192.0.2.1"])]:
        edit("large.", "sub NS ns.elsewhere.test.")
        assert cluster.secondary.values("h7.sub.large.") == expected
        (tmp_path / "zone").write_text(cluster.ctl("zone", "export", "large.", "--derived").stdout)
        assert "verified and complete" in run("ldns-verify-zone", tmp_path / "zone").stdout
    assert stores.rows(cluster.primary, "slices")


def test_deleting_a_large_zone_leaves_no_row_behind(cluster):
    for daemon in cluster.servers:
        daemon.configure({"journal.megabytes": 0})
        daemon.restart()
    cluster.load("large.", "$GENERATE 1-70000 h$ ANAME edge.cdn.test.")
    cluster.ctl("zone", "delete", "large.", "--wait")
    wait_for(lambda: not stores.rows(cluster.primary, "aliases"), "the aliases to be forgotten")
    wait_for_cleanup(cluster)
    for daemon in cluster.servers:
        assert not any(stores.rows(daemon, table) for table in ("nodes", "slices", "history"))


def test_a_diff_writes_nothing(cluster):
    cluster.load("large.", bulk("a", 600))
    wait_for_cleanup(cluster)
    cluster.primary.restart()
    before = stores.data_file(cluster.primary).read_bytes()
    with stores.full_disk(cluster.primary), importing(cluster, "large.", bulk("b", 600),
                                                      "--dry-run") as job:
        assert job.result()["added"] == 600
        assert cluster.json("zone", "diff", "large.", cluster.directory / "large.zone")["changed"]
    assert stores.data_file(cluster.primary).read_bytes() == before


def test_signing_keeps_to_the_pace_of_a_slow_secondary(cluster):
    cluster.load("large.", "$GENERATE 1-30000 h$ A 192.0.2.1")
    cluster.relay.slow(rate=1_000_000)
    with link.control(cluster) as admin:
        assert admin.call("dnssec enable", zone="large.")["ok"]
        lags = []
        while admin.call("dnssec status", zone="large.")["result"]["state"] != "signed":
            lags.append(cluster.json("status")["secondaries"][0]["lag"])
    assert 0 < max(lags) < 10, "of some 40 commits"
