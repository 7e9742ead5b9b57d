"""What the work on one zone costs the others."""
import contextlib
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness.cluster import APEX
from harness.upstream import Upstream
from harness.waiting import wait_for

from . import data, updates
from .data import ZONE
from .measure import LONG, anonymous_megabytes, settle, table, timed
from .slow_link import SlowLink

LARGE = "large.example."
TARGET = "edge.cdn.test."
PAUSE = 0.02  # Between the probes.


class Neighbour:
    """A small zone with an ANAME of TTL 5, which is edited and queried while a job runs."""

    def __init__(self, lab):
        upstream = lab.peer(Upstream, f"{TARGET} 5 A 192.0.2.1").start()
        self.cluster = lab.cluster(secondaries=0, resolver=upstream.address)
        self.cluster.load(ZONE, f"@ 5 ANAME {TARGET}\n{data.host(0)} A 192.0.2.1")
        updates.allow_updates(self.cluster)
        self.secondary = None
        self.rows = {}

    def add_secondary(self, link=None):
        settings = {"primary.address": str(link.address)} if link else {}
        self.secondary = self.cluster.add_secondary(settings)
        self.ctl("fleet", "wait")

    def ctl(self, *words):
        return self.cluster.ctl("--timeout", LONG, *words, timeout=LONG)

    def _edit(self, stop):
        """The seconds from each UPDATE until the secondary answers with it."""
        delays = []
        query = data.query(f"{data.host(0)}.{ZONE}")
        with updates.connect(self.cluster.primary) as editor, \
                updates.connect(self.secondary) as asker:
            editor.settimeout(LONG)
            while not stop.wait(PAUSE) or not delays:
                start = time.perf_counter()
                _, address = updates.send_update(editor, 1)
                updates.take_reply(editor)
                while asker.send(query) and address not in asker.recv(512):
                    time.sleep(0.002)
                delays.append(time.perf_counter() - start)
        return delays

    def _ask_aname(self, stop):
        """Whether each query got its address."""
        outcomes = []
        with updates.connect(self.secondary) as asker:
            while not stop.wait(PAUSE):
                asker.send(data.query(ZONE))
                outcomes.append(socket.inet_aton("192.0.2.1") in asker.recv(512))
        return outcomes

    @contextlib.contextmanager
    def watched(self, job):
        """Goes on for two seconds after the job, to cover its cleanup."""
        stop = threading.Event()
        with ThreadPoolExecutor() as pool:
            editing, asking = pool.submit(self._edit, stop), pool.submit(self._ask_aname, stop)
            start = time.perf_counter()
            try:
                yield
                seconds = time.perf_counter() - start
                time.sleep(2)
            finally:
                stop.set()
        delays, outcomes = sorted(editing.result()), asking.result()
        self.rows[job] = {"job s": seconds, "edits": len(delays),
                          "median ms": delays[len(delays) // 2] * 1000,
                          "worst ms": delays[-1] * 1000, "ANAME queries": len(outcomes),
                          "failed": outcomes.count(False)}

    def run(self, job, *words):
        with self.watched(job):
            self.ctl(*words)


def large_zone(path, count, network=10, ttl=300):
    with open(path, "w") as file:
        file.write(APEX.replace("$TTL 300", f"$TTL {ttl}"))
        file.writelines(f"{data.host(n)} A {network}{data.address(n)[2:]}\n" for n in range(count))
    return path


def local_jobs(lab, scale):
    neighbour = Neighbour(lab)
    neighbour.add_secondary()
    path = lab.directory / "large.zone"
    count = int(2_000_000 * scale)
    neighbour.run("import", "zone", "import", LARGE, large_zone(path, count), "--wait")
    neighbour.run("zone diff", "zone", "diff", LARGE, large_zone(path, count, network=11))
    neighbour.run("replace", "zone", "import", LARGE, path, "--wait")
    neighbour.run("zone log --full", "zone", "log", LARGE, "--full", "--limit", 1)
    neighbour.run("record list", "record", "list", LARGE)
    neighbour.run("rollback", "zone", "rollback", LARGE, "--wait")
    neighbour.run("delete", "zone", "delete", LARGE, "--wait")

    count = int(500_000 * scale)
    path.write_text(f"{APEX}$GENERATE 1-{count} h$ ANAME {TARGET}\n")
    neighbour.run("import ANAMEs", "zone", "import", LARGE, path, "--wait")
    neighbour.run("aname list", "aname", "list")
    neighbour.run("delete ANAMEs", "zone", "delete", LARGE, "--wait")

    neighbour.ctl("zone", "import", LARGE, large_zone(path, count), "--wait")
    neighbour.run("sign", "dnssec", "enable", LARGE, "--wait")
    neighbour.run("new $TTL, signed", "zone", "import", LARGE, large_zone(path, count, ttl=600),
                  "--wait")
    return neighbour


def renewal(lab, scale):
    neighbour = Neighbour(lab)
    cluster = neighbour.cluster
    path = large_zone(lab.directory / "large.zone", int(200_000 * scale))
    neighbour.ctl("zone", "import", LARGE, path)
    neighbour.ctl("dnssec", "enable", LARGE, "--wait")
    neighbour.add_secondary(lab.peer(SlowLink, cluster.fleet_address, 20, 0.1).start())
    signed_until = cluster.json("dnssec", "status", LARGE)["expiry"]

    def renewed():
        time.sleep(0.5)
        status = cluster.json("dnssec", "status", LARGE)
        return status["progress"] is None and status["expiry"] > signed_until

    with neighbour.watched("renewal, slow link"):
        cluster.clock.jump(15 * 86400)
        wait_for(renewed, "the renewal", LONG)
        neighbour.ctl("fleet", "wait")
    return neighbour


def import_with_resets(lab, scale):
    neighbour = Neighbour(lab)
    neighbour.add_secondary(lab.peer(SlowLink, neighbour.cluster.fleet_address, 20, 0.1, 8).start())
    path = large_zone(lab.directory / "large.zone", int(1_000_000 * scale))
    neighbour.run("import, link reset", "zone", "import", LARGE, path, "--wait")
    return neighbour


def neighbours(lab, options):
    """edits and an ANAME of one zone, during large jobs in another"""
    rows = {}
    for scene in (local_jobs, renewal, import_with_resets):
        neighbour = scene(lab, options.scale)
        rows |= neighbour.rows
        for server in neighbour.cluster.servers:
            server.stop()
    table(rows)


def reverse(lab, options):
    """the memory of an IPv6 reverse zone, and of as many plain names"""
    count = int(700_000 * options.scale)
    rng = random.Random(1)
    origin = "8.b.d.0.1.0.0.2.ip6.arpa."
    pointers = (f"{'.'.join(f'{n // 1000:08x}{rng.getrandbits(64):016x}'[::-1])} PTR "
                f"{data.host(n)}.{ZONE}" for n in range(count))
    zones = {"plain": (ZONE, data.hosts_zone(lab.directory / "plain.zone", count)),
             "IPv6 reverse": (origin, data.write_zone(lab.directory / "reverse.zone", pointers,
                                                      origin))}
    rows = {}
    for name, (zone, path) in zones.items():
        cluster = lab.cluster()
        seconds = timed(lambda: cluster.ctl("zone", "import", zone, path, "--wait", timeout=LONG))
        settle(cluster.servers)
        taken = anonymous_megabytes(cluster.secondaries[0])
        rows[name] = {"import s": seconds, "MB after it": taken,
                      "MB after a start": anonymous_megabytes(cluster.secondaries[0].restart())}
    for row in rows.values():
        row["this/plain"] = row["MB after a start"] / rows["plain"]["MB after a start"]
    table(rows)
