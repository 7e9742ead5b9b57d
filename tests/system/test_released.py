"""The programs of each release, built from the history, against and beside the present ones."""
import functools
import json
import os
import re
import shlex
import struct

import dns.update
import pytest

from harness import link, released, stores, survey
from harness.authorities import Knot
from harness.cluster import APEX, dnsctl, with_serial
from harness.monitoring import Monitor
from harness.paths import BUILD
from harness.ports import free_address
from harness.process import run
from harness.server import rcode
from harness.survey import assert_holds
from harness.waiting import wait_for

RESYNC = "whole zones"


@pytest.fixture(scope="module", params=released.RELEASES)
def commit(request):
    if reason := released.why_missing(request.param):
        pytest.skip(reason)
    return request.param


@pytest.fixture(scope="module")
def old(commit):
    return released.build(commit)


@pytest.fixture(scope="module")
def outside(module_lab):
    return module_lab.peer(Knot, survey.OUTSIDE).start().wait_for_zones()


def assert_fleet_is_same(cluster):
    cluster.ctl("fleet", "wait")
    assert [row["verdict"] for row in cluster.json("fleet", "verify")["secondaries"]] == ["same"]


def assert_validly_signed(server, zone):
    path = server.directory / "signed.zone"
    path.write_text("\n".join(survey.transfer(server, zone)[:-1]) + "\n")
    run("ldns-verify-zone", path)


def format_of(daemon):
    return struct.unpack("!Q", stores.rows(daemon, "meta")[b"format"])[0]


# What a release has stored.

def survey_history(cluster):
    """Each log, and what a rollback to each serial would do, possible or not."""
    seen = {}
    for zone, serials in {"plain.test.": [1, 2], "again.test.": range(10, 15),
                          "hashed.test.": [1, 2, 3]}.items():
        seen[zone] = cluster.json("zone", "log", zone, "--full")
        for serial in serials:
            outcome = cluster.json("zone", "rollback", zone, serial, "--dry-run", status=None)
            seen[f"{zone} {serial}"] = outcome if outcome["ok"] else {"ok": False}
    return seen


@pytest.fixture
def past(lab, old, outside):
    """A cluster that the released programs have filled and left, with a backup."""
    cluster = lab.cluster(build=old, resolver=outside.address,
                          settings={"control.listen": str(free_address())})
    survey.fill(cluster)
    cluster.add("hashed.test.", "late A 192.0.2.4")
    cluster.load("again.test.", "first A 192.0.2.1", apex=with_serial(10))
    cluster.add("again.test.", "first A 192.0.2.2")
    cluster.ctl("zone", "delete", "again.test.")
    cluster.load("again.test.", "second A 192.0.2.3")
    cluster.add("again.test.", "second A 192.0.2.4")
    cluster.add("again.test.", "second A 192.0.2.5")
    cluster.served = survey.survey_server(cluster.primary)
    cluster.listed = survey.survey_primary(cluster)
    cluster.history = survey_history(cluster)
    cluster.primary.restart()  # Which stores the leases.
    cluster.ctl("backup", lab.directory / "backup")
    for daemon in cluster.servers:
        daemon.stop()
        (daemon.directory / "log").unlink()
        daemon.build = BUILD
    cluster.build = BUILD
    return cluster


def check_all_is_there_and_goes_on(cluster):
    primary, secondary = cluster.servers
    assert_holds(survey.survey_server(primary), cluster.served)
    assert_holds(survey.survey_primary(cluster), cluster.listed)
    assert_holds(survey_history(cluster), cluster.history)
    assert_fleet_is_same(cluster)
    with link.control(cluster, survey.ADMIN_KEY) as viewer:
        assert [zone["name"] for zone in viewer.call("zone list")["result"]["zones"]] == [
            "plain.test."]
        assert not viewer.call("zone delete", zone="plain.test.")["ok"]

    for owner, expected in [("_acme-challenge.www", "NOERROR"), ("www", "REFUSED")]:
        update = dns.update.UpdateMessage("plain.test.", keyring=survey.TSIG)
        update.add(owner, 60, "TXT", "token")
        assert rcode(primary.send(update, tcp=True)) == expected
    cluster.add("plain.test.", "www A 192.0.2.9")
    secondary.wait_for_values("near.aliases.test.", "A", ["192.0.2.1", "192.0.2.9"])
    for server in cluster.servers:  # One IXFR spans the upgrade.
        changes = survey.transfer(server, "plain.test.", rdtype="IXFR", serial=2)
        assert [line.split()[2] for line in changes if " SOA " not in line] == ["AAAA", "TXT", "A"]

    cluster.ctl("zone", "rollback", "plain.test.", 1, "--wait")
    assert secondary.values("plain.test.", "MX") == []
    secondary.wait_for_values("near.aliases.test.", "A", ["192.0.2.1"])
    secondary.wait_for_values("near.aliases.test.", "AAAA", [])
    cluster.ctl("zone", "rollback", "again.test.", 11, status=1)  # Of its deleted namesake.
    cluster.ctl("zone", "rollback", "again.test.", 12, "--wait")
    assert secondary.values("second.again.test.") == ["192.0.2.3"]
    assert secondary.values("first.again.test.") == []
    cluster.ctl("zone", "rollback", "hashed.test.", 2, "--wait")
    assert secondary.values("late.hashed.test.") == []
    assert_validly_signed(secondary, "hashed.test.")
    assert_holds(cluster.json("dnssec", "ds", "hashed.test."),
                 cluster.listed["dnssec ds hashed.test."])

    cluster.load("deleted.test.", "")
    assert secondary.serial("deleted.test.") == 501
    assert any(line.endswith("PTR deleted.test.")
               for line in survey.transfer(secondary, "catalog.invalid."))
    assert_fleet_is_same(cluster)
    assert RESYNC not in primary.log


def test_released_stores_open_whole(lab, past):
    knot = lab.peer(Knot, survey.OUTSIDE).start().wait_for_zones()
    past.primary.configure({"resolver.forwarders": [str(knot.address)]})
    secondary = past.secondaries[0].start()
    assert_holds(survey.survey_server(secondary), past.served)  # With no primary to ask.
    past.primary.start()
    check_all_is_there_and_goes_on(past)

    knot.replace("cdn.test.", with_serial(2) + "edge 86400 A 192.0.2.11")
    past.ctl("aname", "refresh", "--wait")
    secondary.wait_for_values("aliases.test.", "A", ["192.0.2.11"])


def test_a_released_backup_restores_whole(lab, past):
    dnsctl("restore", lab.directory / "backup", past.primary.directory, "--force")
    for daemon in past.servers:
        daemon.start()
    check_all_is_there_and_goes_on(past)


def test_a_release_refuses_a_converted_store_and_leaves_it_alone(lab, old, commit):
    cluster = lab.cluster(build=old)
    cluster.load("example.", "www A 192.0.2.1")
    for daemon in cluster.servers:
        daemon.stop()
        daemon.build = BUILD
        assert format_of(daemon) == released.RELEASES[commit]
        daemon.start().stop()
        present = format_of(daemon)
        if present == released.RELEASES[commit]:
            pytest.skip(f"{commit} has the present format")
        before = stores.data_file(daemon).read_bytes()
        daemon.build = old
        said = run(*daemon.command(), status=1).stderr
        assert f"the store in {stores.data_file(daemon).parent} has format {present}" in said
        assert stores.data_file(daemon).read_bytes() == before
        assert {path.name for path in stores.data_file(daemon).parent.glob("data.mdb*")} == {
            "data.mdb"}

    cluster.primary.build = BUILD
    cluster.primary.start()
    cluster.ctl("backup", lab.directory / "backup")
    assert f"it has format {present}" in dnsctl("restore", lab.directory / "backup", "--check",
                                                build=old, status=1).stderr


# A fleet that is half upgraded.

@pytest.mark.parametrize("primary_is", ["new", "released"])
def test_a_primary_works_with_the_other_secondaryd_and_dnsctl(lab, old, primary_is):
    own, other = (BUILD, old) if primary_is == "new" else (old, BUILD)
    knot = lab.peer(Knot, survey.OUTSIDE).start().wait_for_zones()
    cluster = lab.cluster(secondaries=0, build=own, resolver=knot.address)
    cluster.build = other
    primary, secondary = cluster.primary, cluster.add_secondary()
    survey.fill(cluster)
    assert survey.survey_server(secondary) == survey.survey_server(primary)
    assert secondary.values("aliases.test.") == ["192.0.2.10"]

    knot.replace("cdn.test.", with_serial(2) + "edge 600 A 192.0.2.11")
    cluster.ctl("aname", "refresh", "--wait")
    secondary.wait_for_values("aliases.test.", "A", ["192.0.2.11"])
    knot.replace("cdn.test.", with_serial(3) + "edge 600 A 192.0.2.12")
    cluster.clock.advance(601)  # The lease runs out.
    secondary.wait_for_values("aliases.test.", "A", ["192.0.2.12"])
    cluster.clock.jump(-601)  # For TSIG.
    cluster.add("plain.test.", "www A 192.0.2.9")
    secondary.wait_for_values("near.aliases.test.", "A", ["192.0.2.1", "192.0.2.9"])

    for letter in "ab":
        cluster.load(survey.STAGED, survey.bulk(letter) + "@ ANAME edge.cdn.test.")
        assert secondary.values(f"n69.{survey.STAGED}", "TXT")[0][1] == letter
        secondary.wait_for_values(survey.STAGED, "A", ["192.0.2.12"])
    if primary_is == "new":
        assert stores.rows(primary, "slices"), "the change was not staged"
    assert_fleet_is_same(cluster)

    secondary.stop()  # It misses another large change, between two small ones.
    cluster.ctl("record", "add", "hashed.test.", "before A 192.0.2.5")
    cluster.ctl("zone", "rollback", survey.STAGED, 1)
    cluster.ctl("record", "add", survey.STAGED, "after A 192.0.2.6")
    secondary.start()
    assert_fleet_is_same(cluster)
    assert secondary.values(f"n69.{survey.STAGED}", "TXT")[0][1] == "a"
    assert secondary.values(f"after.{survey.STAGED}") == ["192.0.2.6"]
    assert_validly_signed(secondary, "hashed.test.")

    # The other dnsctl takes the backup, and the primary's own restores it.
    listed, resyncs = survey.survey_primary(cluster), primary.log.count(RESYNC)
    cluster.ctl("backup", lab.directory / "backup")
    primary.stop()
    dnsctl("restore", lab.directory / "backup", primary.directory, "--force", build=own)
    primary.start()
    assert survey.survey_primary(cluster) == listed
    cluster.add(survey.STAGED, "restored A 192.0.2.7")
    assert secondary.values(f"restored.{survey.STAGED}") == ["192.0.2.7"]
    assert_fleet_is_same(cluster)
    assert primary.log.count(RESYNC) == resyncs


# What scripts and dashboards rely on.

def assert_nothing_lost(then, now):
    assert then and not then - now, "lost:\n" + "\n".join(sorted(map(str, then - now)))


@pytest.mark.parametrize("name", released.PROGRAMS)
def test_flags_remain(old, name):
    assert_nothing_lost(*(set(re.findall(r"^ +(--[a-z-]+(?: [A-Z]+)?)",
                                         run(build / "bin" / name, "--help").stdout, re.MULTILINE))
                          for build in (old, BUILD)))


def commands_of(build):
    """Each command alone, and with each option and whether that takes a value."""
    usage = json.loads(dnsctl("--help", "--json", build=build).stdout)
    return {(command["name"],) for command in usage["commands"]} | {
        (command["name"], option["name"], option["value"] is not None)
        for command in usage["commands"] for option in command["options"] + usage["options"]}


def test_commands_and_their_options_remain(old):
    assert_nothing_lost(commands_of(old), commands_of(BUILD))


def settings_accepted(build, keys, path):
    """Each (program, key, value) about which the program has no complaint."""
    values = ["0", "1", "24", "512", "1232", "1000000", "10s", "30d", "true", "info", "root",
              "127.0.0.1:1", "127.0.0.0/8", "[127.0.0.1:1, 127.0.0.1:2]", "secrets",
              "ab" * 16, survey.ADMIN_KEY]
    path.with_name("secrets").write_text("ab" * 16 + "\n")
    accepted = set()
    for value in values:
        # The last key keeps the program from going on, and shows that it read all the others.
        path.write_text("".join(f"{key}: {value}\n" for key in [*keys, "the-end"]))
        for name in released.PROGRAMS:
            said = run(build / "bin" / name, "--config", path,
                       "status" if name == "dnsctl" else "--check", status=1).stderr
            refused = set(re.findall(r"error: ([a-z0-9.-]+): ", said))
            assert "the-end" in refused, said
            accepted |= {(name, key, str(value)) for key in keys if key not in refused}
    return accepted


def test_configuration_keys_remain_and_take_the_same_values(old, commit, tmp_path):
    keys = released.configuration_keys(commit)
    then, now = (settings_accepted(build, keys, tmp_path / "all.yaml") for build in (old, BUILD))
    assert len(keys) > 40 and {key for _, key, _ in then} == set(keys)
    assert_nothing_lost(then, now)


# Each line is an exit status and a command, which runs after survey.fill().
TOUR = """
    0 --version
    0 --help
    0 init fresh --dns 127.0.0.1:1 --fleet 127.0.0.1:2 --resolver 127.0.0.1:3
    2 no-such-command
    2 zone import
    0 status
    0 zone create made.test. --ns ns.made.test.=192.0.2.1 --wait
    1 zone create made.test. --ns ns.test.
    0 zone check new.test. good.zone
    1 zone check new.test. bad.zone
    0 zone import new.test. good.zone --dry-run
    0 zone import new.test. good.zone --wait
    0 zone import new.test. good.zone
    1 zone import new.test. bad.zone
    1 zone import new.test. missing.zone
    0 zone import --dir zones --wait
    0 zone import large.test. large-a.zone --wait
    0 zone import large.test. large-b.zone --wait
    0 zone log large.test.
    0 zone delete large.test. --wait
    0 zone diff plain.test. good.zone
    0 zone list
    0 zone export aliases.test. --derived
    1 zone export missing.test.
    0 zone edit new.test. --wait
    0 record add new.test. 'a A 192.0.2.1' --wait
    0 record add new.test. 'a A 192.0.2.1'
    0 record add new.test. 'b A 192.0.2.1' --dry-run
    0 record add new.test. 'far ANAME edge.cdn.test.' --wait
    0 record add new.test. '@ MX 1 nowhere'
    1 record add new.test. 'a CNAME b'
    1 record add new.test. 'a A nonsense'
    1 record add new.test. 'c A 192.0.2.1' --if-serial 999
    1 record add missing.test. 'a A 192.0.2.1'
    0 record set new.test. 'a A 192.0.2.2' --wait
    0 record batch new.test. edits --wait
    0 record list new.test.
    0 record list aliases.test. --derived
    0 record delete new.test. a --wait
    1 record delete new.test. @ SOA
    0 zone log new.test. --full
    0 zone log aliases.test. --all
    0 zone log new.test. --limit 1
    0 zone rollback new.test. 1 --dry-run
    0 zone rollback new.test. 1 --wait
    1 zone rollback new.test. 999
    0 aname refresh --wait
    0 aname list
    0 resolve www.old.aliases.test. A --server {server}
    0 resolve aliases.test. A --server {server}
    0 dnssec enable new.test. --wait
    0 dnssec status
    0 dnssec status new.test.
    0 dnssec ds new.test.
    1 dnssec ds plain.test.
    1 dnssec confirm plain.test.
    0 dnssec export new.test. keys
    0 dnssec roll hashed.test. --zsk
    0 dnssec disable new.test. --force --wait
    0 dnssec import new.test. {keys} --wait
    0 secondary add spare --out spare --dns 127.0.0.1:1
    1 secondary add spare --out spare2 --dns 127.0.0.1:1
    0 secondary list
    1 fleet status
    0 secondary remove spare
    1 secondary remove spare
    0 fleet wait
    0 fleet status
    0 fleet verify
    0 tsig add extra
    1 tsig add extra
    0 tsig list
    0 peer add extra --address 127.0.0.9 --tsig extra --transfer --zone plain.test.
    1 tsig remove extra
    0 peer list
    0 peer show provider
    0 peer config extra --for knot
    0 peer remove extra
    1 peer show extra
    0 tsig remove extra
    0 catalog show
    0 zone delete catalog.invalid.
    0 catalog create other.invalid.
    0 admin add guest --out guest --read-only --zone plain.test.
    1 --config guest/dnsctl.yaml zone delete plain.test.
    0 admin list
    0 admin remove guest
    1 admin remove guest
    0 backup backup
    0 restore backup --check
    0 restore backup restored
    1 restore good.zone --check
    0 zone delete new.test. --dry-run
    1 zone delete missing.test.
"""


def members_of(value, path=""):
    """Each member's path, alone and with its type. A null may come to have any type."""
    yield path, "present"
    if value is not None:
        yield path, type(value).__name__
    if isinstance(value, dict):
        for key, member in value.items():
            yield from members_of(member, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from members_of(item, f"{path}[]")


def metrics_of(daemon, monitor):
    """Each family with its type, and each series with its labels and their values."""
    types = re.findall(r"# TYPE (.*)", monitor.get("/metrics")[1])
    series = [re.sub(r'\b(version|store)="[^"]*"', r"\1", name) for name in monitor.samples()]
    return {(daemon.name, name) for name in types + series}


def take_tour(lab, resolver, daemons, client):
    """Returns the JSON members and the metrics that were seen."""
    monitors = Monitor(), Monitor()
    cluster = lab.cluster(secondaries=0, build=daemons, resolver=resolver,
                          settings=monitors[0].settings | {"control.listen": str(free_address())})
    secondary = cluster.add_secondary(monitors[1].settings)
    cluster.build = client
    survey.fill(cluster)
    for server in cluster.servers:
        survey.survey_server(server)
    wait_for(lambda: "plain.test." in cluster.ctl("peer", "show", "provider").stdout)

    here = cluster.directory
    (here / "zones").mkdir()
    for name, text in {
            "good.zone": APEX, "bad.zone": APEX + "a CNAME b\na A 192.0.2.1\n",
            "zones/one.test.zone": APEX, "edits": "add batch A 192.0.2.1\n",
            "large-a.zone": APEX + survey.bulk("a"),
            "large-b.zone": APEX + survey.bulk("b")}.items():
        (here / name).write_text(text)
    editor = dict.fromkeys(["VISUAL", "EDITOR"], "sed -i s/192.0.2.53/192.0.2.54/")
    members = set()
    for number, line in enumerate(TOUR.strip().splitlines()):
        keys = shlex.join(map(str, here.glob("keys/*.private")))
        status, *words = shlex.split(line.format(server=secondary.address, keys=keys))
        config = [] if "--config" in words else ["--config", cluster.config]
        build = daemons if words[0] == "restore" else client  # It writes the primary's store.
        done = dnsctl(*config, "--json", *words, build=build, status=int(status), cwd=here,
                      env=os.environ | editor)
        members |= {(number, line.strip(), *each) for each in members_of(json.loads(done.stdout))}

    cluster.ctl("fleet", "wait")
    metrics = set().union(*map(metrics_of, cluster.servers, monitors))
    cluster.primary.stop()
    members |= set(members_of(cluster.json("status", "--timeout", "1s", status=1), "stopped"))
    return members, metrics


@pytest.fixture(scope="module")
def tour(module_lab, outside):
    return functools.cache(functools.partial(take_tour, module_lab, outside.address))


def test_the_tour_has_every_command_that_prints_json(old):
    assert {name for name, *_ in commands_of(old) if not re.search(rf"\b0 {name}\b", TOUR)} <= {
        "manual", "completion", "dnssec confirm"}  # The last needs days of a key's life.


@pytest.mark.parametrize("daemons, client", [
    ("new", "new"), pytest.param("new", "released", marks=pytest.mark.slow),
    pytest.param("released", "new", marks=pytest.mark.slow)])
def test_json_members_and_exit_statuses_remain(old, tour, daemons, client):
    builds = {"new": BUILD, "released": old}
    assert_nothing_lost(tour(old, old)[0], tour(builds[daemons], builds[client])[0])


def test_metrics_and_their_labels_remain(old, tour):
    assert_nothing_lost(tour(old, old)[1], tour(BUILD, BUILD)[1])
