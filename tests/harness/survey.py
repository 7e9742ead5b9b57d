"""A cluster with some of everything that is stored, all that can be seen of it, and its archive."""
import base64
import hashlib

import dns.tsig

from .cluster import APEX, with_serial
from .link import Key
from .paths import ROOT
from .server import lines

ZONES = ["aliases.test.", "hashed.test.", "plain.test.", "catalog.invalid."]
STAGED = "staged.test."  # From format 2 on.
OUTSIDE = {"cdn.test.": APEX + "edge 86400 A 192.0.2.10\n"}  # For the resolver.
TSIG = dns.tsig.Key("provider.", b"a secret that only tests use ...")
SECONDARY_KEY, ADMIN_KEY = (Key(hashlib.sha256(word).digest()) for word in (b"secondary", b"admin"))

QUESTIONS = [
    ("aliases.test.", "MX"), ("near.aliases.test.", "A"), ("old.aliases.test.", "A"),
    ("www.old.aliases.test.", "A"), ("www.moved.aliases.test.", "A"), ("no.aliases.test.", "A"),
    ("no.hashed.test.", "A"), ("any.wild.hashed.test.", "TXT"), ("www.child.plain.test.", "A"),
]
LISTINGS = [
    "zone list", "zone log plain.test.", "zone export aliases.test.", "admin list", "tsig list",
    "catalog show", "dnssec ds aliases.test.", "dnssec ds hashed.test.",
]


def archive_of(version):
    return ROOT / f"tests/system/stored/format-{version}.tar.xz"


def fill(cluster):
    cluster.ctl("tsig", "add", TSIG.name, "--secret", base64.b64encode(TSIG.secret).decode())
    cluster.ctl("peer", "add", "provider", "--address", "127.0.0.0/8", "--tsig", TSIG.name,
                "--transfer")
    cluster.ctl("peer", "add", "acme", "--tsig", TSIG.name, "--update", "--zone",
                "plain.test.", "--name", "_acme-challenge.*", "--type", "TXT")
    cluster.ctl("admin", "add", "viewer", "--key", ADMIN_KEY, "--read-only", "--zone",
                "plain.test.")
    cluster.ctl("catalog", "create", "catalog.invalid.")
    cluster.load("plain.test.", "www A 192.0.2.1\nchild NS ns.child\nns.child A 192.0.2.2")
    cluster.add("plain.test.", "@ MX 10 www")
    cluster.add("plain.test.", "www AAAA 2001:db8::1")
    cluster.load("hashed.test.", "*.wild TXT anything\ndeep.below A 192.0.2.3")
    cluster.sign("hashed.test.", "--nsec3", "--algorithm", "ecdsap256")
    cluster.load("aliases.test.", """
        @ 86400 ANAME edge.cdn.test.
        near ANAME www.plain.test.
        old BNAME plain.test.
        moved DNAME plain.test.""")
    cluster.sign("aliases.test.", "--algorithm", "ed25519")
    cluster.load("deleted.test.", "", apex=with_serial(500))
    cluster.ctl("zone", "delete", "deleted.test.", "--wait")


def bulk(letter):
    """Records that compress well. The change from one letter to another is over 2 MiB."""
    strings = f'"{letter * 250}" ' * 64
    return "".join(f"n{n} TXT {strings}\n" for n in range(70))


def transfer(server, zone, **options):
    return lines(server.transfer(zone, keyring={TSIG.name: TSIG}, keyname=TSIG.name, **options))


def survey_staged(server):
    transfers = {"AXFR": transfer(server, STAGED),
                 "IXFR": transfer(server, STAGED, rdtype="IXFR", serial=1)}
    return {kind: [len(records), hashlib.sha256("\n".join(records).encode()).hexdigest()]
            for kind, records in transfers.items()}


def survey_server(server):
    seen = {zone: transfer(server, zone) for zone in ZONES}
    seen["IXFR"] = transfer(server, "plain.test.", rdtype="IXFR", serial=2)
    for name, rdtype in QUESTIONS:
        reply = server.ask(name, rdtype, dnssec=True, tcp=True)
        seen[f"{name} {rdtype}"] = sorted(lines(reply.answer + reply.authority))
    seen["leased"] = server.values("aliases.test.")
    return seen


def survey_primary(cluster):
    seen = {listing: cluster.json(*listing.split()) for listing in LISTINGS}
    seen["admin list"] = seen["admin list"]["admins"][1:]  # The first is the configuration's.
    seen["peers"] = [{key: peer.get(key) for key in ("name", "address", "tsig", "zones")}
                     for peer in cluster.json("peer", "list")["peers"]]
    status = cluster.json("status")
    seen["store"] = status["store"]
    seen["secondaries"] = [[row["name"], row["key"]] for row in status["secondaries"]]
    return seen


def assert_holds(now, then):
    """A later version may say more about anything, and nothing less."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then
