"""The bound on updates that await the primary's commit."""
import contextlib

import dns.message
import dns.update

from harness.holding import main_thread_held
from harness.server import rcode
from harness.wire import Connection, extended_error, question, udp

QUEUE = 256


def update(number):
    message = dns.update.UpdateMessage("example.", id=number)
    message.use_edns(0)
    message.add("many", 60, "TXT", str(number))
    return message


def test_updates_past_the_queue_fail_at_once_and_the_others_are_kept(lab):
    cluster = lab.cluster(secondaries=0, settings={"dns.tcp-idle-timeout": "1h"})
    cluster.load("example.", "")
    cluster.ctl("peer", "add", "local", "--address", "127.0.0.1", "--update")
    server = cluster.primary
    with contextlib.ExitStack() as stack:
        links = [stack.enter_context(udp(server)) for _ in range(QUEUE // 16)]
        with main_thread_held(server), Connection(server) as connection:
            for number in range(QUEUE):
                links[number // 16].send(update(number).to_wire())
                assert rcode(server.send(question("example.", "SOA"))) == "NOERROR"
            for reply in server.send(update(QUEUE)), connection.ask(update(QUEUE)):
                assert rcode(reply) == "SERVFAIL"
                assert extended_error(reply) == (0, "too many updates are waiting")
        replies = [dns.message.from_wire(link.recv(512)) for link in links for _ in range(16)]
    assert [rcode(reply) for reply in replies] == ["NOERROR"] * QUEUE
    assert rcode(server.send(update(QUEUE + 1))) == "NOERROR"
    assert server.values("many.example.", "TXT") == sorted(
        f'"{number}"' for number in [*range(QUEUE), QUEUE + 1])
