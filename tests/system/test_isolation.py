"""No zone, target, key or request can take from another its history, its memory or its turn."""
import os
import re
import resource
from pathlib import Path

import dns.message
import dns.update
import pytest

from harness import link, stores
from harness.cluster import dnsctl
from harness.holding import main_thread_held
from harness.monitoring import Monitor
from harness.paths import BUILD
from harness.ports import free_address
from harness.process import run
from harness.server import rcode
from harness.staging import bulk, letter_of
from harness.upstream import Upstream
from harness.waiting import wait_for
from harness.wire import question, udp

MEGABYTE = 1 << 20
needs_real_allocator = pytest.mark.skipif(
    re.search(r"ZONECAST_SANITIZE:STRING=\S", (BUILD / "CMakeCache.txt").read_text()) is not None,
    reason="a sanitizer's address space cannot be limited")


def serials(cluster, zone):
    return [change["serial"] for change in cluster.json("zone", "log", zone)["changes"]]


def test_other_zones_signing_and_aliases_leave_a_zone_its_history(lab):
    cluster = lab.cluster(secondaries=0, settings={"journal.megabytes": 0, "history.megabytes": 1})
    cluster.load("target.", "www A 192.0.2.1")
    cluster.load("quiet.", "@ ANAME www.target.\na TXT 1\n$GENERATE 1-5000 h$ A 192.0.2.1")
    cluster.ctl("record", "set", "quiet.", "a TXT 2")
    cluster.sign("quiet.")
    for number in range(2, 6):
        cluster.load("noisy.", bulk("abcd"[number - 2], 100))
        cluster.ctl("record", "set", "target.", f"www A 192.0.2.{number}", "--wait")
    moved = cluster.primary.serial("quiet.") - 1
    cluster.ctl("record", "set", "quiet.", "a TXT 3")
    cluster.primary.restart()

    assert serials(cluster, "noisy.") == [4], "its own quota binds"
    assert serials(cluster, "quiet.") == [moved + 2, 2, 1]
    assert cluster.json("zone", "log", "quiet.")["end"] == "creation"
    for serial, text in [(moved, '"2"'), (1, '"1"')]:
        cluster.ctl("zone", "rollback", "quiet.", serial)
        assert cluster.primary.values("a.quiet.", "TXT") == [text]
        assert cluster.primary.values("quiet.") == ["192.0.2.5"]


def test_a_serial_that_was_leapt_over_is_no_version(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", "")
    cluster.ctl("record", "set", "example.", "@ SOA ns hostmaster 100 3600 600 864000 60")
    assert cluster.json("zone", "rollback", "example.", 50, status=1)["code"] == "not-found"


def limit_memory(daemon, more):
    """Lets a running daemon take that much more."""
    status = Path(f"/proc/{daemon.child.pid}/status").read_text()
    limit = int(re.search(r"VmData:\s*(\d+)", status)[1]) * 1024 + more
    resource.prlimit(daemon.child.pid, resource.RLIMIT_DATA, (limit, resource.RLIM_INFINITY))
    return limit


@needs_real_allocator
def test_a_commit_that_the_memory_cannot_hold_is_refused_before_it_is_stored(lab):
    cluster = lab.cluster(secondaries=0)
    addresses = "".join(f"many A 10.0.{n >> 8}.{n & 255}\n" for n in range(1000))
    cluster.load("other.", addresses)
    limit_memory(cluster.primary, 200 * MEGABYTE)
    path = cluster.directory / "small.zone"
    path.write_text("@ 1 SOA ns.test. h 1 1 1 1 1\n@ NS ns.test.\n"
                    "$GENERATE 1-60000 h$ ANAME many.other.\n")
    refusal = cluster.json("zone", "import", "large.", path, status=1)
    assert refusal["code"] == "no-memory" and "nothing was changed" in refusal["error"]
    cluster.add("other.", "www A 192.0.2.1")
    assert [zone["name"] for zone in cluster.json("zone", "list")["zones"]] == ["other."]
    assert stores.data_file(cluster.primary).stat().st_size < 10 * MEGABYTE


@needs_real_allocator
def test_very_deep_names_fit_in_a_gigabyte_of_address_space(lab):
    cluster = lab.cluster()
    for daemon in cluster.servers:
        daemon.wrapper = ["prlimit", f"--as={1 << 30}"]
        daemon.restart()
    deep = "a." * 100
    cluster.load("deep.", f"$GENERATE 1-50000 {deep}h$ A 192.0.2.1")
    for daemon in cluster.servers:
        assert daemon.restart().values(f"{deep}h7.deep.") == ["192.0.2.1"]
        assert rcode(daemon.ask("a.a.a.a.a.a.h7.deep.")) == "NOERROR"
        assert rcode(daemon.ask("b.a.a.a.a.a.h7.deep.")) == "NXDOMAIN"


@needs_real_allocator
def test_a_secondary_serves_the_rest_beside_a_zone_that_it_cannot_hold(cluster):
    (secondary,) = cluster.secondaries
    cluster.load("other.", "")
    limit = limit_memory(secondary, 40 * MEGABYTE)
    cluster.load("large.", bulk("a", 24000))
    assert "the zone large. is not loaded" in secondary.log
    secondary.wrapper = ["prlimit", f"--data={limit}:unlimited"]
    for number in (1, 2):
        assert rcode(secondary.ask("n0.large.", "TXT")) == "SERVFAIL"
        cluster.add("large.", f"www A 192.0.2.{number}")
        cluster.add("other.", f"www A 192.0.2.{number}")
        assert len(secondary.values("www.other.")) == number
        secondary.restart()

    limit_memory(secondary, 1000 * MEGABYTE)
    wait_for(lambda: letter_of(secondary, "large.") == "a", "the zone to be loaded after all")
    assert secondary.values("www.large.") == ["192.0.2.1", "192.0.2.2"]


@needs_real_allocator
def test_a_primary_starts_and_gives_a_backup_however_nearly_a_zone_fits(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("other.", "www A 192.0.2.1")
    cluster.load("large.", bulk("a", 8000))
    outcomes = set()
    for megabytes in range(70, 170, 12):
        cluster.primary.wrapper = ["prlimit", f"--data={megabytes * MEGABYTE}"]
        assert cluster.primary.restart().values("www.other.") == ["192.0.2.1"]
        outcomes.add(rcode(cluster.primary.ask("large.", "SOA")))
        cluster.ctl("backup", lab.directory / "backup")
    assert outcomes == {"SERVFAIL", "NOERROR"}


def test_a_secondary_gets_past_a_large_zone_that_has_since_been_deleted(cluster):
    (secondary,) = cluster.secondaries
    cluster.load("other.", "")
    resource.prlimit(secondary.child.pid, resource.RLIMIT_FSIZE,
                     (3 * MEGABYTE, resource.RLIM_INFINITY))
    cluster.load("large.", bulk("a", 2000), wait=False)
    secondary.wait_for_log("the store in")
    cluster.ctl("zone", "delete", "large.")
    cluster.add("other.", "www A 192.0.2.1")
    assert secondary.values("www.other.") == ["192.0.2.1"]


def test_a_skipped_zone_is_kept_up_to_date_but_not_served(lab):
    monitor = Monitor()
    cluster = lab.cluster(settings=monitor.settings)
    cluster.load("example.", "www A 192.0.2.1")
    cluster.load("bad.example.", "www A 192.0.2.1")
    for daemon in cluster.servers:
        daemon.extra_options = ["--skip-zone", "BAD.example", "--skip-zone", "later."]
        daemon.restart()
    cluster.add("bad.example.", "www A 192.0.2.2")
    cluster.load("later.", bulk("a", 600))
    monitor.wait_for("zones_unloaded", 2)
    assert "not loaded and get SERVFAIL here: 2" in cluster.ctl("status").stderr
    for daemon in cluster.servers:
        assert daemon.values("www.example.") == ["192.0.2.1"]
        assert {rcode(daemon.ask(name)) for name in ("www.bad.example.", "later.")} == {"SERVFAIL"}
        assert "the store has no zone later." in daemon.log

    cluster.ctl("zone", "delete", "later.", "--wait")
    assert rcode(cluster.secondaries[0].ask("later.")) == "REFUSED"
    for daemon in cluster.servers:
        daemon.extra_options = []
        assert daemon.restart().values("www.bad.example.") == ["192.0.2.1", "192.0.2.2"]
    cluster.primary.stop()
    assert "--skip-zone" in run(*cluster.primary.command(), "--skip-zone", "a..b", status=1).stderr


def many_addresses(name, count):
    return "".join(f"{name} 2 A 10.0.{n >> 8}.{n & 255}\n" for n in range(count))


def update(zone, *steps):
    message = dns.update.UpdateMessage(zone)
    for verb, *arguments in steps:
        getattr(message, verb)(*arguments)
    return message


def test_an_expansion_that_cannot_be_stored_fails_its_target_alone(lab):
    upstream = lab.peer(Upstream, "big.test. 2 A 192.0.2.1\nsmall.test. 2 A 192.0.2.1").start()
    cluster = lab.cluster(secondaries=0, resolver=upstream.address)
    primary = cluster.primary
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    cluster.load("owners.", "$GENERATE 1-20000 h$ ANAME big.test.")
    cluster.load("other.", "@ ANAME small.test.")

    def failing(name):
        return cluster.json("aname", "list", name)["aliases"][0]["failing"]

    with stores.full_disk(primary, stores.data_file(primary).stat().st_size + MEGABYTE):
        upstream.set(many_addresses("big.test.", 70))
        wait_for(lambda: failing("h1.owners."), "the expansion to fail")
        for number in range(20):
            message = update("other.", ("replace", "www", 60, "TXT", str(number)))
            assert rcode(primary.send(message)) == "NOERROR"
        upstream.set("small.test. 2 A 192.0.2.2")
        primary.wait_for_values("other.", "A", ["192.0.2.2"])
        assert not failing("other.")
    wait_for(lambda: not failing("h1.owners."), "the expansion to go on")
    assert len(primary.values("h20000.owners.")) == len(primary.values("h9999.owners.")) == 70


def test_a_target_may_have_1000_records_of_a_type(cluster):
    cluster.load("example.", "@ ANAME many\n" + many_addresses("many", 1000))
    assert len(cluster.secondaries[0].values("example.")) == 1000
    assert "more than 1000 records" in cluster.add("example.", "many A 192.0.2.1").stderr
    assert rcode(cluster.secondaries[0].ask("example.")) == "SERVFAIL"


def test_a_name_has_limits_on_its_size_and_its_sets(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", "".join(f"sets TYPE{1000 + n} \\# 0\n" for n in range(500)))
    assert "at most 500 RRsets" in cluster.add("example.", "sets TXT more", status=1).stderr
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    outcomes = [rcode(cluster.primary.send(update("example.", (
        "add", "big", 60, f"TYPE{1000 + n}", "\\# 60000 " + "00" * 60000)), tcp=True))
        for n in range(5)]
    assert outcomes == ["NOERROR"] * 4 + ["REFUSED"]


def test_a_limited_key_has_a_share_of_the_store(lab):
    cluster = lab.cluster(secondaries=0, settings={"control.limited-key-megabytes": 1})
    cluster.ctl("admin", "add", "tenant", "--zone", "a.", "--zone", "b.",
                "--out", lab.directory / "t")
    whole, cluster.config = cluster.config, lab.directory / "t/dnsctl.yaml"
    cluster.load("a.", bulk("a", 150))
    for names in (150, 1000):
        refusal = cluster.load("b.", bulk("a", names), "--json", status=1).stdout
        assert '"code": "limit"' in refusal and "limited-key-megabytes" in refusal
    cluster.load("a.", bulk("a", 100))
    cluster.load("b.", bulk("a", 150))
    cluster.config = whole
    cluster.load("b.", bulk("a", 1000))


def send_together(primary, messages):
    """They all wait while the main thread is held, and so can share a commit."""
    with udp(primary) as sender:
        with main_thread_held(primary):
            for number, message in enumerate([*messages, question("example.", "SOA")]):
                message.id = number
                sender.send(message.to_wire())
            assert dns.message.from_wire(sender.recv(512)).id == len(messages)
        replies = [dns.message.from_wire(sender.recv(512)) for _ in messages]
    return [rcode(reply) for reply in sorted(replies, key=lambda reply: reply.id)]


def test_each_update_is_judged_by_itself_when_they_share_a_commit(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", "")
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    assert send_together(cluster.primary, [
        update("example.", ("add", "a", 60, "TXT", "1")),
        update("example.", ("add", "@", 60, "DS", "1 13 200 abcd"), ("add", "b", 60, "TXT", "2")),
        update("example.", ("delete", "@", "DS")),
        update("example.", ("present", "b"), ("add", "c", 60, "TXT", "3")),
        update("example.", ("present", "a"), ("add", "d", 60, "TXT", "4")),
    ]) == ["NOERROR", "REFUSED", "NOERROR", "NXDOMAIN", "NOERROR"]
    assert [name for name in "abcd" if cluster.primary.values(f"{name}.example.", "TXT")] == [*"ad"]
    assert cluster.primary.serial("example.") == 2


def test_an_update_sees_the_addresses_that_the_one_before_gave_an_aname(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", "alias ANAME www\nwww A 192.0.2.1")
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    assert send_together(cluster.primary, [
        update("example.", ("replace", "www", 300, "A", "192.0.2.2")),
        update("example.", ("present", "alias", "A", "192.0.2.2"), ("add", "a", 60, "TXT", "1")),
    ]) == ["NOERROR", "NOERROR"]


def test_notify_needs_few_descriptors_for_many_peers(lab):
    cluster = lab.cluster(secondaries=0, settings={"control.listen": str(free_address())})
    cluster.load("example.", "")
    port = free_address().port
    with link.control(cluster) as admin:
        for number in range(200):
            peer = {"address": f"127.1.0.{number + 1}:{port}", "notify": True}
            assert admin.call("peer add", name=f"p{number}", peer=peer)["ok"]

        def all_were_tried():
            assert len(os.listdir(f"/proc/{cluster.primary.child.pid}/fd")) < 128
            return all(peer["last-error"] for peer in admin.call("peer list")["result"]["peers"])
        wait_for(all_were_tried, "a NOTIFY to each peer")


def test_large_replies_come_in_pieces_only_to_those_who_ask(lab):
    cluster = lab.cluster(secondaries=0, settings={"control.listen": str(free_address())})
    cluster.load("example.", "www A 192.0.2.1\n$GENERATE 1-12000 h$ ANAME www\n" + bulk("a", 600))
    aliases = cluster.json("aname", "list")["aliases"]
    assert len(aliases) == 12000
    assert len(cluster.json("record", "list", "example.", "--type", "TXT")["records"]) == 600
    with link.control(cluster) as admin:
        assert admin.call("aname list")["result"]["aliases"] == aliases
        admin.request("aname list", pieces=True)
        assert admin.receive() == b'{"text-at":0,"version":1}'


def test_failures_carry_stable_codes(lab):
    cluster = lab.cluster(secondaries=0)
    cluster.load("example.", "$GENERATE 1-50 h$ A 192.0.2.1")
    cluster.ctl("admin", "add", "viewer", "--read-only", "--out", lab.directory / "viewer")
    cluster.ctl("secondary", "add", "absent", "--key", link.Key())
    (lab.directory / "empty").write_text("@ 1 SOA ns.test. h 1 1 1 1 1\n@ NS ns.test.\n")
    for code, *words in [
            ("not-found", "zone", "export", "absent."),
            ("exists", "init", cluster.primary.directory, "--dns", "127.0.0.1:1",
             "--fleet", "127.0.0.1:2"),
            ("refused", "dnssec", "roll", "example.", "--zsk"),
            ("exists", "zone", "create", "example.", "--ns", "ns.test."),
            ("refused", "record", "add", "example.", "h1 CNAME h2"),
            ("refused", "record", "add", "example.", "h1 CNAME h2", "--dry-run"),
            ("invalid", "record", "add", "example.", "h1 A nonsense"),
            ("serial-mismatch", "record", "add", "example.", "a TXT 1", "--if-serial", 7),
            ("needs-force", "zone", "import", "example.", lab.directory / "empty"),
            ("timeout", "record", "add", "example.", "a TXT 1", "--wait", "--timeout", 0)]:
        assert cluster.json(*words, status=1)["code"] == code, words
    assert cluster.json("zone", "export", status=2)["code"] == "usage"
    viewer = lab.directory / "viewer/dnsctl.yaml"
    refusal = dnsctl("--config", viewer, "--json", "zone", "delete", "example.", status=1).stdout
    assert '"code": "forbidden"' in refusal
    with stores.full_disk(cluster.primary):
        assert cluster.json("record", "add", "example.", "b TXT 1", status=1)["code"] == "store"
    assert "code" not in cluster.json("status")
    cluster.primary.stop()
    assert cluster.json("status", status=1)["code"] == "unreachable"
