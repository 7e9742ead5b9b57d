"""Backups, and a primary that is restored from one or replaced."""
import shutil
import signal
import subprocess

import pytest

from harness import stores
from harness.cluster import dnsctl
from harness.link import Key
from harness.paths import program
from harness.ports import free_address
from harness.process import run
from harness.server import lines, rcode
from harness.terminal import Terminal
from harness.waiting import wait_for


@pytest.fixture(scope="module")
def saved(module_lab):
    """A running primary, and a backup of it that came in several pieces."""
    cluster = module_lab.cluster(secondaries=0)
    cluster.load("example.", "".join(f'n{n} TXT "{"x" * 250}"\n' for n in range(5000)))
    cluster.ctl("backup", cluster.directory / "backup")
    return cluster, cluster.directory / "backup"


def test_a_lost_primary_is_replaced_without_touching_the_fleet(cluster, tmp_path):
    primary, (secondary,) = cluster.servers[0], cluster.secondaries
    cluster.allow_transfers()
    cluster.load("example.", "www A 192.0.2.1")
    cluster.sign("example.")
    cluster.ctl("admin", "add", "guest", "--key", Key(), "--read-only")
    before = lines(primary.transfer("example.")), cluster.ctl("dnssec", "ds", "example.").stdout
    cluster.ctl("backup", tmp_path / "backup")
    primary.kill()
    shutil.rmtree(primary.directory)

    dnsctl("restore", tmp_path / "backup", primary.directory)
    dnsctl("init", primary.directory, "--dns", primary.address, "--fleet", cluster.fleet_address,
           "--resolver", free_address(), "--no-validate")
    primary.start()
    assert before == (lines(primary.transfer("example.")),
                      cluster.ctl("dnssec", "ds", "example.").stdout)
    assert cluster.json("admin", "list")["admins"][1]["name"] == "guest"
    cluster.add("example.", "new A 192.0.2.2")
    (tmp_path / "zone").write_text("\n".join(lines(secondary.transfer("example."))[:-1]) + "\n")
    assert "192.0.2.2" in (tmp_path / "zone").read_text()
    run("ldns-verify-zone", tmp_path / "zone")
    assert "whole zones" not in primary.log


def test_serials_move_only_forward_after_a_restore(cluster, tmp_path):
    primary, (secondary,) = cluster.servers[0], cluster.secondaries
    cluster.load("example.", "www A 192.0.2.1")
    cluster.load("untouched.", "")
    cluster.ctl("backup", tmp_path / "backup")
    for n in range(3):
        cluster.add("example.", f"lost{n} A 192.0.2.2")
    cluster.load("lost.", "", apex="@ 300 SOA ns hostmaster 70 1 1 9999 1\n@ 300 NS ns.test.\n")
    secondary.stop()
    primary.stop()

    dnsctl("restore", tmp_path / "backup", primary.directory, "--force")
    assert len(list(primary.directory.glob("data/data.mdb.replaced-*"))) == 1
    primary.start()
    cluster.ctl("record", "add", "example.", "found A 192.0.2.3")
    secondary.start()
    cluster.ctl("fleet", "wait")
    for server in cluster.servers:
        assert [server.serial(zone) for zone in ("example.", "untouched.", "lost.")] == [5, 1, None]
        assert server.values("found.example.") == ["192.0.2.3"]
        assert rcode(server.ask("lost0.example.")) == "NXDOMAIN"
    cluster.load("lost.", "")
    assert secondary.serial("lost.") == 71


def test_a_restore_can_advance_all_serials_once(lab, saved):
    cluster = lab.cluster(start=False)
    dnsctl("restore", saved[1], lab.directory / "elsewhere", "--data",
           cluster.primary.directory / "data", "--advance-serials", 1000)
    assert cluster.primary.start().serial("example.") == 1001
    assert cluster.primary.restart().serial("example.") == 1001
    assert len(cluster.primary.values("n4999.example.", "TXT")) == 1


def test_a_backup_is_secret_and_replaces_only_a_backup(saved, tmp_path):
    cluster, backup = saved
    cluster.ctl("backup", backup)
    assert backup.stat().st_mode & 0o777 == 0o600
    (tmp_path / "notes").write_text("precious")
    assert "is not a backup" in cluster.ctl("backup", tmp_path / "notes", status=1).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_backup_can_be_piped(saved, tmp_path):
    piped = subprocess.check_output([program("dnsctl"), "--config", saved[0].config, "backup", "-"])
    (tmp_path / "piped").write_bytes(piped)
    assert "holds 1 zone as of" in dnsctl("restore", tmp_path / "piped", "--check").stdout


def test_a_failed_backup_keeps_the_last_one(saved):
    cluster, backup = saved
    before = backup.read_bytes()
    with stores.full_disk(cluster.primary):
        assert "cannot write" in cluster.ctl("backup", backup, status=1).stderr
    assert backup.read_bytes() == before and not list(backup.parent.glob("*partial*"))


def test_an_interrupted_backup_leaves_no_piece_behind(lab, tmp_path):
    cluster = lab.cluster(secondaries=0)
    cluster.primary.signal(signal.SIGSTOP)
    with Terminal(program("dnsctl"), "--config", cluster.config, "--timeout", "5m", "backup",
                  tmp_path / "backup") as terminal:
        wait_for(lambda: list(tmp_path.glob("backup*")), "the unfinished file")
        terminal.expect("waiting for the primary")
        terminal.interrupt()
        terminal.finish(-signal.SIGINT)
    assert not list(tmp_path.glob("backup*"))


@pytest.mark.parametrize("spoil, complaint", [
    (lambda data: data[:-1], "damaged or cut short"),
    (lambda data: data[:30], "damaged or cut short"),
    (lambda data: data.replace(b"xxx", b"xyx", 1), "damaged or cut short"),
    (lambda data: data[:19] + b"\3" + data[20:], "use a newer zonecast"),
    (lambda data: b"", "not a zonecast backup"),
])
def test_a_bad_backup_is_refused(saved, tmp_path, spoil, complaint):
    (tmp_path / "bad").write_bytes(spoil(saved[1].read_bytes()))
    assert complaint in dnsctl("restore", tmp_path / "bad", tmp_path / "new", status=1).stderr
    assert not (tmp_path / "new").exists()


def test_a_restore_overwrites_nothing(lab, saved):
    cluster, backup = saved
    assert "another process" in dnsctl("restore", backup, cluster.primary.directory, "--force",
                                       status=1).stderr
    dnsctl("restore", backup, lab.directory / "new")
    assert "--force" in dnsctl("restore", backup, lab.directory / "new", status=1).stderr
    other = lab.cluster(start=False).primary
    assert "another primary's key" in dnsctl("restore", backup, other.directory, status=1).stderr
    assert not stores.data_file(other).exists()
