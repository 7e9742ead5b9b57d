"""dnsctl zone log and zone rollback."""
import datetime
import re

from harness.editing import Zone, hosts
from harness.process import run


def without_soa(zone):
    return zone.export().splitlines()[1:]


def test_log_tells_who_changed_what_and_when(zone):
    zone.load(hosts(20))
    zone.ctl("record set", "host1 A 192.0.2.2")
    lines = zone.short(zone.ctl("zone log").stdout)
    when = re.fullmatch(r"serial 2  (\S+)  admin \(dnsctl\)", lines[0]).group(1)
    age = datetime.datetime.now(datetime.timezone.utc) - datetime.datetime.fromisoformat(when)
    assert abs(age) < datetime.timedelta(hours=1)
    assert lines[1:3] == ["    - host1.Z 300 IN A 192.0.2.1", "    + host1.Z 300 IN A 192.0.2.2"]
    assert lines[3].endswith("created") and "23 added" in lines[14] and len(lines) == 15
    assert len(zone.ctl("zone log", "--full").stdout.splitlines()) == 4 + 23

    latest = zone.json("zone log", "--limit", 1)
    assert latest["end"] == "limit" and zone.json("zone log", "--limit", 2)["end"] == "creation"
    assert [(edit["action"], edit["data"]) for edit in latest["changes"][0]["diff"]] == [
        ("delete", "192.0.2.1"), ("add", "192.0.2.2")]


def test_log_leaves_out_signing_and_aliases_unless_asked(zone):
    target = Zone(zone.cluster)
    target.load("www A 192.0.2.1")
    zone.load(f"@ ANAME www.{target.name}")
    zone.ctl("dnssec enable", "--wait")
    target.ctl("record set", "www A 192.0.2.2")
    assert [change["serial"] for change in zone.json("zone log")["changes"]] == [1]
    everything = zone.json("zone log", "--all")["changes"]
    assert [change["serial"] for change in everything] == list(range(zone.serial, 0, -1))
    assert [edit["data"] for edit in everything[0]["diff"]] == ["192.0.2.1", "192.0.2.2"]


def test_rollback_restores_every_version_under_a_new_serial(zone):
    zone.load("a A 192.0.2.1\nb TXT one")
    versions = {1: without_soa(zone)}
    for edits in ["set a 60 A 192.0.2.2", "delete b\nadd b CNAME a", "delete a\nadd c.d MX 0 .",
                  "add a TXT again"]:
        serial = zone.json("record batch", input=edits)["serial"]
        versions[serial] = without_soa(zone)
    for expected, serial in enumerate([2, 4, 1, 5, 3], start=6):
        result = zone.json("zone rollback", serial)
        assert (result["serial"], result["restored"]) == (expected, serial)
        assert without_soa(zone) == versions[serial]
    assert not zone.json("zone rollback", zone.serial)["changed"]


def test_rollback_without_a_serial_undoes_the_latest_edit(zone):
    zone.load("a A 192.0.2.1")
    assert "no edit" in zone.ctl("zone rollback", status=1).stderr
    zone.ctl("record set", "@ SOA ns hostmaster 2 7200 600 864000 60", "a A 192.0.2.2")
    assert zone.json("zone rollback", "--dry-run")["removed"] == 2 and zone.serial == 2
    zone.ctl("zone rollback")
    assert zone.values("a") == ["192.0.2.1"]
    assert zone.values("@", "SOA")[0].endswith(" 3 3600 600 864000 60")


def test_rollback_to_before_signing_stays_signed_and_follows_aliases(zone, tmp_path):
    zone.load(f"www A 192.0.2.1\nold TXT kept\n@ ANAME www.{zone.name}")
    zone.ctl("record batch", input="delete old\nset www A 192.0.2.2\nadd new TXT x")
    zone.ctl("dnssec enable", "--wait")
    zone.ctl("zone rollback")
    assert (zone.values("@"), zone.values("old", "TXT")) == (["192.0.2.1"], ['"kept"'])
    (tmp_path / "zone").write_text(zone.ctl("zone export", "--derived", "--portable").stdout)
    assert "verified and complete" in run("ldns-verify-zone", tmp_path / "zone").stdout


def test_zone_that_was_signed_elsewhere_is_not_rolled_back(zone):
    zone.load("a TXT 1")
    zone.ctl("dnssec enable", "--wait")
    first = zone.ctl("zone export", "--derived").stdout
    zone.ctl("record set", "a TXT 2")
    second = zone.ctl("zone export", "--derived").stdout
    zone.ctl("zone delete")

    serial = zone.load(first, apex="")["serial"]
    later = zone.load(second, apex="")["serial"]
    assert "signed elsewhere" in zone.ctl("zone rollback", serial, status=1).stderr
    assert (zone.serial, zone.values("a", "TXT")) == (later, ['"2"'])


def test_history_ends_where_the_journal_does(lab):
    zone = Zone(lab.cluster(secondaries=0))
    zone.load("a TXT 1")
    zone.ctl("record set", "a TXT 2")
    zone.cluster.clock.advance(400 * 86400)
    zone.ctl("record set", "a TXT 3")
    zone.cluster.primary.restart()
    assert zone.ctl("zone log").stdout.endswith("the history goes back no further\n")
    assert "from 2 to 3" in zone.ctl("zone rollback", 1, status=1).stderr
    zone.ctl("zone rollback", 2)
    assert zone.values("a", "TXT") == ['"2"']
