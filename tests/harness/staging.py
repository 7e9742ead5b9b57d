"""Changes that are large enough to be staged, and ways to catch one half done."""
import contextlib
from concurrent.futures import ThreadPoolExecutor

from .cluster import APEX
from .relay import Relay
from .waiting import wait_for


def bulk(letter, names=300):
    """About 4 kB for each name. A delta of more than 2 MiB is staged."""
    strings = f'"{letter * 250}" ' * 16
    return "".join(f"n{n} TXT {strings}\n" for n in range(names))


def letter_of(server, zone, number=0):
    """Which version of bulk() the server has, or None."""
    values = server.values(f"n{number}.{zone}", "TXT")
    return values[0][1] if values else None


def add_relayed_secondary(lab, cluster, settings=None):
    """Returns the secondary, and the relay that its link goes through."""
    relay = lab.peer(Relay, cluster.fleet_address).start()
    secondary = cluster.add_secondary({"primary.address": str(relay.address)} | (settings or {}))
    cluster.ctl("fleet", "wait")
    return secondary, relay


@contextlib.contextmanager
def importing(cluster, zone, text, *options, **expectations):
    """Yields the future of an import that runs meanwhile, and waits for its end."""
    path = cluster.directory / f"{zone}zone"
    path.write_text(APEX + text)
    with ThreadPoolExecutor() as pool:
        future = pool.submit(cluster.json, "zone", "import", zone, path, *options, **expectations)
        yield future
        future.result()


@contextlib.contextmanager
def half_staged(cluster, relay, zone, text, *options, **expectations):
    """Holds an import before its commit, by letting only a trickle of it reach a secondary.

    The cluster's fleet.staging-wait must be long. Small frames still pass within seconds.
    """
    start = relay.bytes_from_target
    relay.slow(rate=400_000)
    with importing(cluster, zone, text, *options, **expectations) as future:
        try:
            wait_for(lambda: relay.bytes_from_target > start + 200_000, "the first slices")
            yield future
        finally:
            relay.mend()
