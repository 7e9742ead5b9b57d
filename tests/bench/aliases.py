"""What many ANAMEs cost while nothing moves, and how fast one move reaches them all."""
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.process import run
from harness.upstream import Upstream
from harness.waiting import wait_for

from . import data
from .measure import LONG, cpu_seconds, table

TTL = 20
SHARED = "shared.cdn.test."


def written_bytes(server):
    return int(re.search(r"^wchar: (\d+)", Path(f"/proc/{server.child.pid}/io").read_text(),
                         re.MULTILINE)[1])


def link_bytes(cluster):
    """What the primary has sent to all secondaries."""
    sockets = run("ss", "--tcp", "--info", "--numeric", "dst", cluster.fleet_address).stdout
    return sum(map(int, re.findall(r"bytes_received:(\d+)", sockets)))


def add_zones(cluster, numbers, targets):
    """Each is signed, and has an ANAME to SHARED and nine to other targets."""
    folder = cluster.directory / f"zones{numbers.start}"
    folder.mkdir()
    names = [f"{data.host(number, 'z')}.example." for number in numbers]
    for number, name in zip(numbers, names):
        others = (f"h{n} ANAME {targets[(9 * number + n) % len(targets)]}" for n in range(9))
        data.write_zone(folder / f"{name}zone", [f"@ ANAME {SHARED}", *others], name)
    cluster.ctl("zone", "import", "--dir", folder, timeout=LONG)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: cluster.ctl("dnssec", "enable", name), names))
    cluster.ctl("--timeout", LONG, "aname", "refresh", "--wait", timeout=LONG)
    return names


def at_rest(cluster, upstream, seconds):
    def counters():
        return {"lookups/s": sum(upstream.asked.copy().values()),
                "link bytes/s": link_bytes(cluster) / len(cluster.secondaries),
                "primary written kB/s": written_bytes(cluster.primary) / 1000,
                "secondary written kB/s": written_bytes(cluster.secondaries[0]) / 1000,
                "primary CPU ms/s": cpu_seconds(cluster.primary)[1] * 1000,
                "commits/s": cluster.json("status")["commit"]}
    before = counters()
    time.sleep(seconds)
    return {key: (value - before[key]) / seconds for key, value in counters().items()}


def move(cluster, upstream, zones, address):
    """The seconds from the lookup until every secondary serves the new address in every zone."""
    upstream.wait_for_lookups(SHARED, 1)
    time.sleep(1)  # That round must be over, so that the next one is the first to see the move.
    asked = upstream.asked[SHARED, "A"]
    upstream.set(f"{SHARED} {TTL} A {address}")
    while upstream.asked[SHARED, "A"] == asked:
        time.sleep(0.001)
    start = time.perf_counter()
    for secondary in cluster.secondaries:
        wait_for(lambda: secondary.values(zones[-1]) == [address], "the move", LONG)
        for zone in zones[::len(zones) // 10 + 1]:  # The last is written last; these confirm it.
            secondary.wait_for_values(zone, "A", [address])
    return time.perf_counter() - start


def anames(lab, options):
    """100,000 ANAMEs in 10,000 signed zones over 1,000 targets, beside a tenth of the ANAMEs"""
    count = max(int(10_000 * options.scale), 10)
    targets = [f"{data.host(number, 't')}.cdn.test." for number in range(count // 10 - 1 or 1)]
    upstream = lab.peer(Upstream, "".join(f"{name} {TTL} A {data.address(number)}\n"
                                          for number, name in enumerate([SHARED, *targets])))
    cluster = lab.cluster(secondaries=2, resolver=upstream.start().address)
    zones, rows = [], {}
    for step, total in enumerate((count // 10, count)):
        zones += add_zones(cluster, range(len(zones), total), targets)
        row = at_rest(cluster, upstream, TTL * options.seconds)
        row["move s"] = move(cluster, upstream, zones, f"192.0.2.{step + 1}")
        rows[f"{10 * total:,} ANAMEs"] = row
    table(rows)
