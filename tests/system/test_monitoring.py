"""Metrics, health, readiness and the alert rules."""
import contextlib
import os
import re
import signal
import socket
import time

import pytest
import yaml

from harness.authorities import Knot
from harness.cluster import APEX
from harness.monitoring import Monitor
from harness.paths import ROOT, program
from harness.process import run
from harness.waiting import PATIENCE, wait_for

RULES = ROOT / "systemd/alerts.yaml"
DAY = 86400


def watched_cluster(lab, **options):
    """Each daemon gets the attribute `monitor`."""
    monitors = Monitor(), Monitor()
    cluster = lab.cluster(secondaries=0, settings=monitors[0].settings, **options)
    cluster.add_secondary(monitors[1].settings)
    for daemon, monitor in zip(cluster.servers, monitors):
        daemon.monitor = monitor
    return cluster


@pytest.fixture(scope="module")
def shared(module_lab):
    cluster = watched_cluster(module_lab)
    cluster.load("example.", "www A 192.0.2.1")
    cluster.sign("example.")
    for daemon in cluster.servers:
        daemon.monitor.wait_for("ready", 1)
        daemon.monitor.wait_for("zones", 1)
    return cluster


@pytest.fixture(params=[0, 1], ids=["primary", "secondary"])
def daemon(request, shared):
    return shared.servers[request.param]


def families(cluster):
    return {name for daemon in cluster.servers
            for name in re.findall(r"# TYPE (\S+)", daemon.monitor.get("/metrics")[1])}


def test_promtool_accepts_the_metrics(daemon):
    daemon.ask("example.", "ANAME")
    checked = run("promtool", "check", "metrics", input=daemon.monitor.get("/metrics")[1])
    assert checked.stdout + checked.stderr == ""


def test_endpoints(daemon):
    get = daemon.monitor.get
    assert get("/health") == get("/ready?x=1") == (200, "ok\n")
    assert get("/metrics", "HEAD") == (200, "")
    assert get("/")[0] == 404
    assert get("/metrics", "POST")[0] in (405, 501)


@pytest.mark.threads
def test_traffic_is_counted(daemon):
    before = daemon.monitor.samples()
    for _ in range(3):
        daemon.ask("www.example.")
    daemon.ask("missing.example.", "MX", tcp=True)
    daemon.ask("other.", "TYPE200")
    daemon.ask("example.", "TYPE4000")
    daemon.ask("example.", "AXFR", tcp=True)
    growth = {series: value - before.get(series, 0)
              for series, value in daemon.monitor.samples().items()
              if "_total" in series and value != before.get(series, 0)}
    assert growth == {
        'requests_total{transport="udp"}': 5, 'requests_total{transport="tcp"}': 2,
        'queries_total{type="A"}': 3, 'queries_total{type="MX"}': 1,
        'queries_total{type="AXFR"}': 1, 'queries_total{type="other"}': 2,
        'replies_total{rcode="NOERROR"}': 4, 'replies_total{rcode="NXDOMAIN"}': 1,
        'replies_total{rcode="REFUSED"}': 2, 'transfer_failures_total{reason="refused"}': 1,
        "tcp_connections_accepted_total": 2}


def test_nearest_expiry_and_store_size(shared):
    monitor = shared.primary.monitor
    monitor.wait_for("zones_signed", 1)
    expiries = [rdata.expiration for rrset in shared.primary.ask("example.", "ANY", dnssec=True,
                                                                 tcp=True).answer
                for rdata in rrset if rrset.rdtype == 46]
    samples = monitor.samples()
    assert time.time() + 7 * DAY < samples["signature_expiry_time_seconds"] <= min(expiries)
    on_disk = (shared.primary.directory / "data/data.mdb").stat().st_size
    assert 0 < samples["journal_size_bytes"] < samples["store_size_bytes"] <= on_disk


@pytest.mark.threads
def test_endpoints_answer_while_the_main_thread_is_held_up(lab):
    cluster = watched_cluster(lab)
    daemon, monitor = cluster.primary, cluster.primary.monitor
    monitor.wait_for("ready", 1)
    daemon.config.unlink()
    os.mkfifo(daemon.config)
    daemon.signal(signal.SIGHUP)
    with daemon.config.open("w") as pipe:  # The reload now waits for its end.
        daemon.ask("example.")
        assert monitor.samples()['replies_total{rcode="REFUSED"}'] == 1
        cluster.clock.advance(200)
        assert monitor.samples()["main_thread_busy_seconds"] > 150
        assert monitor.get("/health")[0] == 200
        cluster.clock.advance(500)
        assert monitor.get("/health") == (503, "the main thread is stuck\n")
        assert monitor.get("/ready")[0] == 200
        pipe.write("]")
    monitor.wait_for("config_reload_failed", 1)
    assert monitor.get("/health")[0] == 200


def test_readiness_and_lag_follow_the_link(lab):
    cluster = watched_cluster(lab)
    primary, first = cluster.servers
    cluster.load("example.", "")
    monitor = Monitor()
    late = cluster.add_secondary(monitor.settings, start=False)
    primary.stop()
    late.start()
    monitor.wait_for("primary_connected", 0)
    assert monitor.get("/ready") == (503, "waiting for a first complete copy from the primary\n")
    first.restart().monitor.wait_for("ready", 1)

    primary.start()
    monitor.wait_for("ready", 1)
    primary.monitor.wait_for('secondary_connected{secondary="secondary2"}', 1)
    # It has no lag until its first acknowledgement has arrived.
    primary.monitor.wait_for('secondary_lag_commits{secondary="secondary2"}', 0)
    late.signal(signal.SIGSTOP)
    cluster.ctl("record", "add", "example.", "www A 192.0.2.1")
    primary.monitor.wait_for('secondary_lag_commits{secondary="secondary2"}', 1)
    late.signal(signal.SIGCONT)
    primary.monitor.wait_for('secondary_lag_commits{secondary="secondary2"}', 0)

    primary.stop()
    cluster.clock.advance(11 * DAY)
    monitor.wait_for("zones_expired", 1)
    assert monitor.get("/ready") == (503, "every zone has expired\n")
    assert monitor.samples()["unconfirmed_seconds"] >= 11 * DAY


def test_leases_and_failing_targets(lab):
    knot = lab.peer(Knot, {"cdn.test.": APEX + "edge 100 A 192.0.2.10"}).start().wait_for_zones()
    cluster = watched_cluster(lab, resolver=knot.address)
    cluster.load("example.", "@ ANAME edge.cdn.test.")
    for daemon in cluster.servers:
        daemon.monitor.wait_for("lease_least_left_seconds", lambda left: 0 < left <= 100)
        assert daemon.monitor.samples()["leases_expired"] == 0
    knot.replace("cdn.test.", APEX + "edge CNAME edge")
    cluster.clock.advance(200)
    for daemon in cluster.servers:
        daemon.monitor.wait_for("leases_expired", 1)
    cluster.primary.monitor.wait_for("alias_targets_failing", 1)
    assert cluster.primary.monitor.samples()["alias_lookup_failures_total"] >= 1


def test_idle_connections_are_bounded(shared):
    daemon = shared.secondaries[0]

    def files():
        return len(os.listdir(f"/proc/{daemon.child.pid}/fd"))
    before = files()
    with contextlib.ExitStack() as stack:
        for _ in range(400):
            stack.enter_context(socket.create_connection(daemon.monitor.address, PATIENCE))
        wait_for(lambda: files() > before + 100)
        assert daemon.values("www.example.") == ["192.0.2.1"]
        assert files() < before + 150
    assert daemon.monitor.get("/health")[0] == 200


def test_taken_port_stops_the_start(lab):
    primary = lab.cluster(start=False).primary
    primary.configure({"metrics.listen": str(primary.address)})
    refusal = run(program("primaryd"), "--config", primary.config, status=1).stderr
    assert f"metrics.listen: cannot listen on {primary.address}" in refusal


def test_manual_lists_every_metric_and_alert(shared):
    manual = (ROOT / "docs/monitoring.md").read_text()
    listed = set(re.findall(r"(?m)^\| `(\w+)", manual))
    alerts = set(re.findall(r"alert: (\w+)", RULES.read_text()))
    assert listed == {name.removeprefix("zonecast_") for name in families(shared)} | alerts


def test_rules_use_only_metrics_that_exist(shared):
    run("promtool", "check", "rules", "--lint-fatal", RULES)
    assert set(re.findall(r"zonecast_\w+", RULES.read_text())) <= families(shared)


# For each alert, series as {name: (healthy values, faulty values)}.
CASES = {
    "Down": {'up{job="zonecast"}': ("1", "0")},
    "NotReady": {"zonecast_ready": ("1", "0")},
    "MainThreadBusy": {"zonecast_main_thread_busy_seconds": ("3", "200")},
    "ZonesExpired": {"zonecast_zones_expired": ("0", "1")},
    "ZonesUnloaded": {"zonecast_zones_unloaded": ("0", "1")},
    "PrimaryUnreachable": {"zonecast_primary_connected": ("1", "0")},
    "SecondaryOffline": {'zonecast_secondary_connected{secondary="a"}': ("1", "0")},
    "SecondaryBehind": {'zonecast_secondary_connected{secondary="a"}': ("1", "1"),
                        'zonecast_secondary_lag_seconds{secondary="a"}': ("1", "90")},
    "LeasesExpired": {"zonecast_leases_expired": ("0", "1")},
    "AliasTargetsFailing": {"zonecast_alias_targets_failing": ("0", "1")},
    "SignaturesExpiring": {"zonecast_signature_expiry_time_seconds":
                           (f"{14 * DAY}+{DAY}", f"{10 * DAY}")},
    "ParentNeedsDS": {"zonecast_zones_awaiting_parent": ("0", "1")},
    "ServerFailures": {'zonecast_replies_total{rcode="NOERROR"}': ("0+100", "0+100"),
                       'zonecast_replies_total{rcode="SERVFAIL"}': ("0+1", "0+10")},
    "TransfersFailing": {'zonecast_transfer_failures_total{reason="failed"}': ("9", "0+2")},
    "NotifyUnanswered": {'zonecast_notifies_total{peer="a",outcome="unanswered"}': ("0+2", "0+2"),
                         'zonecast_notifies_total{peer="a",outcome="acknowledged"}': ("0+9", "9")},
    "ConfigurationNotInForce": {"zonecast_config_reload_failed": ("0", "0"),
                                "zonecast_config_keys_awaiting_restart": ("0", "1")},
}


def rule_test(name, faulty, step, end):
    def spread(values):
        return f"{values}x20" if "+" in values else f"{values}+0x20"
    firing = [{"labels": f'{{alertname="Zonecast{name}"}}', "value": 1}]
    return {
        "interval": step,
        "input_series": [{"series": series, "values": spread(values[faulty])}
                         for series, values in CASES[name].items()],
        "promql_expr_test": [{"expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                              "eval_time": end, "exp_samples": firing if faulty else []}]}


@pytest.mark.parametrize("name", re.findall(r"alert: Zonecast(\w+)", RULES.read_text()))
def test_alert_fires_on_its_fault_alone(name, tmp_path):
    step, end = ("1d", "8d") if name in ("ParentNeedsDS", "SignaturesExpiring") else ("2m", "36m")
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({
        "rule_files": [str(RULES)], "evaluation_interval": step,
        "tests": [rule_test(name, faulty, step, end) for faulty in (False, True)]}))
    assert "SUCCESS" in run("promtool", "test", "rules", tmp_path / "test.yaml").stdout
