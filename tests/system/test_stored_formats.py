"""The stores and the backup that each format's first release wrote still open, with all in them."""
import json
import struct
import tarfile
import time
import types

import pytest

from harness import link, stores, survey
from harness.cluster import Daemon, dnsctl
from harness.ports import free_address
from harness.process import run
from harness.server import lines
from harness.survey import assert_holds

VERSIONS = [1, 2]


@pytest.fixture
def past(lab, version, monkeypatch):
    """A cluster that has not started, whose clock stands at the making of the archive."""
    cluster = lab.cluster(start=False, settings={"control.listen": str(free_address())})
    with tarfile.open(survey.archive_of(version)) as archive:
        for member in archive:
            (lab.directory / member.name).write_bytes(archive.extractfile(member).read())
    cluster.expected = json.loads((lab.directory / "expected.json").read_text())
    cluster.clock.jump(cluster.expected["time"] + 60 - cluster.clock.now())
    monkeypatch.setattr("dns.message.time",  # For TSIG.
                        types.SimpleNamespace(time=cluster.clock.now))
    return cluster


def load_dump(lab, daemon):
    stores.data_file(daemon).parent.mkdir()
    run("mdb_load", "-f", lab.directory / f"{daemon.name}.dump", stores.data_file(daemon).parent)


def add_stored_secondary(lab, cluster):
    secondary = Daemon("secondaryd", cluster.directory / "secondary", cluster.clock)
    secondary.config.write_text("data: data\n")
    secondary.configure({
        "key-file": "key", "dns.listen": str(secondary.address), "dns.workers": 1,
        "primary.address": str(cluster.fleet_address),
        "primary.public-key": str(link.Key.load(cluster.primary.directory / "primaryd.key"))})
    survey.SECONDARY_KEY.save(secondary.directory / "key")
    load_dump(lab, secondary)
    cluster.secondaries.append(secondary)
    return secondary


def check_primary(cluster):
    assert_holds(survey.survey_server(cluster.primary), cluster.expected["served"])
    assert_holds(survey.survey_primary(cluster), cluster.expected["listed"])
    with link.control(cluster, survey.ADMIN_KEY) as viewer:
        assert [zone["name"] for zone in viewer.call("zone list")["result"]["zones"]] == [
            "plain.test."]


def check_staged_change(cluster):
    """IXFR reads its slices from the journal, and the rollback from the history."""
    for server in cluster.servers:
        assert survey.survey_staged(server) == cluster.expected["staged"]
    cluster.ctl("zone", "rollback", survey.STAGED, 1, *["--wait"] * len(cluster.secondaries))
    for server in cluster.servers:
        assert server.values(f"n69.{survey.STAGED}", "TXT")[0].startswith('"aaa')


def test_the_present_format_has_an_archive(lab):
    primary = lab.cluster(secondaries=0).primary
    primary.stop()
    assert struct.unpack("!Q", stores.rows(primary, "meta")[b"format"]) == (VERSIONS[-1],)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_stores_open_and_go_on(lab, past, version):
    secondary = add_stored_secondary(lab, past).start()
    assert_holds(survey.survey_server(secondary), past.expected["served"])
    load_dump(lab, past.primary)
    past.primary.start()
    check_primary(past)
    past.ctl("fleet", "wait")
    assert "whole zones" not in past.primary.log
    assert past.json("fleet", "verify")["secondaries"][0]["verdict"] == "same"
    if version >= 2:
        check_staged_change(past)

    past.load("deleted.test.", "")
    assert secondary.serial("deleted.test.") == 501
    past.add("plain.test.", "www A 192.0.2.9")
    assert secondary.values("near.aliases.test.") == ["192.0.2.1", "192.0.2.9"]
    past.add("hashed.test.", "new A 192.0.2.9")
    copy = secondary.transfer("hashed.test.", keyring={survey.TSIG.name: survey.TSIG},
                              keyname=survey.TSIG.name)
    (lab.directory / "zone").write_text("\n".join(lines(copy)[:-1]) + "\n")
    then = time.strftime("%Y%m%d%H%M%S", time.gmtime(past.expected["time"] + 600))
    run("ldns-verify-zone", "-t", then, lab.directory / "zone")


@pytest.mark.parametrize("version", VERSIONS)
def test_the_backup_restores(lab, past, version):
    dnsctl("restore", lab.directory / "backup", lab.directory / "keys", "--data",
           stores.data_file(past.primary).parent)
    past.primary.start()
    check_primary(past)
    if version >= 2:
        check_staged_change(past)
