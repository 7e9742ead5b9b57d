"""Generated zones get the answers that Knot and NSD give, or one of the two where they differ.

Those two cut a chain of aliases short: at a loop, after some links, or at the edge of a zone. We
follow it through, so there each of them is asked about every name on the chain.
"""
import collections
import random

import dns.flags
import pytest

from harness.authorities import Knot, Nsd
from harness.generate import is_below, random_family, random_questions, zone_text
from harness.server import lines, rcode, types

LINKS_MAX = 16
LINKS_THAT_ALL_FOLLOW = 4


def outcome(server, question):
    reply = server.ask(*question)
    referral = "NS" in types(reply.authority)
    return (rcode(reply), bool(reply.flags & dns.flags.AA), sorted(lines(reply.answer)),
            sorted(lines(reply.authority)), sorted(lines(reply.additional)) if referral else None)


def ancestry(name):
    """The name and those above it, upwards, without the root."""
    labels = name.split(".")
    return [".".join(labels[start:]) for start in range(len(labels) - 1)]


class Aliases:
    """Where the aliases lead, by the text of the zones alone (RFC 1034, 4.3.2; RFC 6672, 3.2)."""

    def __init__(self, zones):
        self.zones = {zone: {zone: {}} for zone in zones}
        for zone, nodes in self.zones.items():
            for owner, _, rdtype, data, *_ in map(str.split, zones[zone].splitlines()):
                if owner != "@":
                    for name in ancestry(owner)[:-zone.count(".")]:
                        nodes.setdefault(name, {})
                    nodes[owner][rdtype] = data

    def home(self, name):
        return next((zone for zone in ancestry(name) if zone in self.zones), None)

    def _match(self, zone, name):
        """The node that decides, and its owner if that is a cut or a DNAME above the name."""
        nodes = self.zones[zone]
        for above in reversed(ancestry(name)[:-zone.count(".")]):
            if above not in nodes:
                return nodes.get(f"*.{ancestry(above)[1]}"), None
            if above != name and nodes[above].keys() & {"NS", "DNAME"}:
                return nodes[above], above
        return nodes[name], None

    def target(self, name, rdtype):
        zone = self.home(name)
        if zone is None:
            return None
        if rdtype == "DS" and name == zone and (parent := self.home(name.partition(".")[2])):
            node, above = self._match(parent, name)
            return None if above else (node or {}).get("CNAME")
        node, above = self._match(zone, name)
        if above:
            return name.removesuffix(above) + node["DNAME"] if "DNAME" in node else None
        return (node or {}).get("CNAME")

    def chain(self, name, rdtype):
        """The names that a question leads through, and why it goes no further."""
        names = [name]
        while rdtype != "CNAME" and (target := self.target(names[-1], rdtype)):
            if len(names) > LINKS_MAX:
                return names, "long"
            names.append(target)
            if target in names[:-1]:
                return names, "loop"
        return names, "end" if self.home(names[-1]) else "outside"


def link_by_link(server, names, end, rdtype):
    """The outcome that follows from the server's first link for each name, and its last answer."""
    records = set()
    for name, target in zip(names, names[1:]):
        given = lines(server.ask(name, rdtype, tcp=True).answer)
        if f"{name} 300 CNAME {target}" not in given:
            return f"no link from {name} to {target}"
        records |= {f"{name} 300 CNAME {target}"} | {
            line for line in given if " DNAME " in line and is_below(name, line.split()[0])}
    if end != "end":
        return "SERVFAIL" if end == "loop" else "NOERROR", True, sorted(records), [], None
    code, authoritative, answer, *rest = outcome(server, (names[-1], rdtype))
    return code, authoritative or len(names) > 1, sorted(records | set(answer)), *rest


def comes_from_a_hidden_wildcard(glue, text):
    """Whether the zone lacks the owner, and has the record at a wildcard that is below a cut."""
    owner, _, *content = glue.split()
    rows = [line.split() for line in text.splitlines()]
    cuts = [name for name, _, rdtype, *_ in rows if rdtype == "NS" and name != "@"]
    return all(name != owner for name, *_ in rows) and any(
        name.startswith("*.") and is_below(owner, name[2:]) and rest == content
        and any(is_below(name, cut) for cut in cuts) for name, _, *rest in rows)


def without_hidden_wildcards(theirs, zones):
    """Knot and NSD make glue from a wildcard below a cut, and we do not.

    A delegation cancels wildcards (RFC 1034, 4.3.3), so only the child may expand that one.
    """
    if isinstance(theirs, str) or not theirs[-1]:
        return theirs
    *rest, authority, additional = theirs
    cut = authority[0].split()[0]
    parent = max((zone for zone in zones if is_below(cut, zone)), key=len)
    return (*rest, authority,
            [glue for glue in additional if not comes_from_a_hidden_wildcard(glue, zones[parent])])


def compare(ours, peers, question, zones, aliases):
    """Fails unless the peers bear our outcome out. Returns how they were asked, and who agreed."""
    names, end = aliases.chain(*question)
    context = f"{question} through {names} in\n" + "".join(
        text for zone, text in zones.items() if ancestry(zone)[-1] == ancestry(question[0])[-1])
    assert (ours[0] == "SERVFAIL") == (end == "loop"), context

    def agreeing(outcomes):
        return [name for name, theirs in outcomes.items()
                if ours == without_hidden_wildcards(theirs, zones)]

    theirs = {name: outcome(peer, question) for name, peer in peers.items()}
    how = "whole"
    is_cut_short = (end == "loop" or len(names) - 1 > LINKS_THAT_ALL_FOLLOW
                    or len(set(map(aliases.home, names)) - {None}) > 1)
    if is_cut_short and len(agreeing(theirs)) < len(peers):
        how = f"link by link ({end})"
        theirs = {name: link_by_link(peer, names, end, question[1]) for name, peer in peers.items()}
    assert agreeing(theirs), f"{ours}\nagainst {theirs}\nfor {context}"
    return how, " and ".join(agreeing(theirs))


def start_all(lab, zones):
    cluster = lab.cluster()
    folder = lab.directory / "zones"
    folder.mkdir()
    for zone, text in zones.items():
        (folder / f"{zone}zone").write_text(text)
    cluster.ctl("zone", "import", "--dir", folder, "--wait")
    return cluster, {kind.__name__: lab.peer(kind, zones).start().wait_for_zones()
                     for kind in (Knot, Nsd)}


@pytest.mark.parametrize("seed, families", [(1, 60), pytest.param(2, 1500, marks=pytest.mark.slow)])
def test_against_knot_and_nsd(lab, seed, families):
    rng = random.Random(seed)
    zones, questions = {}, []
    for number in range(families):
        zones |= random_family(rng, f"z{number}.")
        questions += random_questions(rng, f"z{number}.", 40)
    cluster, peers = start_all(lab, zones)
    aliases = Aliases(zones)

    tally = collections.Counter()
    for question in questions:
        ours = outcome(cluster.secondaries[0], question)
        assert outcome(cluster.primary, question) == ours
        tally[compare(ours, peers, question, zones, aliases)] += 1
    by_both = sum(count for (_, who), count in tally.items() if who == "Knot and Nsd")
    assert by_both > 0.97 * len(questions), tally
    assert {"link by link (loop)", "link by link (end)"} <= {how for how, _ in tally}


def test_chains_of_each_length_through_two_zones(lab):
    """Chance seldom makes one that comes near the limit."""
    names = [f"n{n}.{'yz'[n % 2]}." for n in range(LINKS_MAX + 4)]
    nodes = {name: [f"CNAME {target}"] for name, target in zip(names, names[1:])}
    nodes[names[-1]] = ["A 192.0.2.1"]
    zones = {zone: zone_text({name: nodes[name] for name in names if is_below(name, zone)})
             for zone in ("y.", "z.")}
    cluster, peers = start_all(lab, zones)
    for question in ((name, rdtype) for name in names for rdtype in ("A", "TXT")):
        ours = outcome(cluster.primary, question)
        assert compare(ours, peers, question, zones, Aliases(zones))[1] == "Knot and Nsd"


def test_only_knot_and_nsd_make_glue_from_a_wildcard_below_a_cut(lab):
    zones = {"z.": zone_text({"cut.z.": ["NS ns.cut.z."], "*.cut.z.": ["A 192.0.2.1"]})}
    cluster = lab.cluster(secondaries=0)
    cluster.load("z.", zones["z."], apex="")
    ours = outcome(cluster.primary, ("cut.z.", "A"))
    assert ours[3:] == (["cut.z. 300 NS ns.cut.z."], [])
    for kind in (Knot, Nsd):
        theirs = outcome(lab.peer(kind, zones).start().wait_for_zones(), ("cut.z.", "A"))
        assert theirs[4] == ["ns.cut.z. 300 A 192.0.2.1"]
        assert without_hidden_wildcards(theirs, zones) == ours
