"""A primary and its secondaries, set up with dnsctl as an operator would."""
import json
import os
import textwrap

import yaml

from .clock import Clock
from .paths import BUILD, program
from .ports import free_address
from .process import run
from .server import Server
from .waiting import PATIENCE, wait_for

APEX = "$TTL 300\n@ SOA ns hostmaster 1 3600 600 864000 60\n@ NS ns\nns A 192.0.2.53\n"
# With no name below it, as a DNAME at the apex needs.
BARE_APEX = "$TTL 300\n@ SOA ns.test. hostmaster 1 3600 600 864000 60\n@ NS ns.test.\n"


def with_serial(serial, apex=APEX):
    return apex.replace("hostmaster 1 ", f"hostmaster {serial} ")


def dnsctl(*arguments, build=BUILD, **options):
    """Runs dnsctl with no configuration."""
    return run(program("dnsctl", build), *arguments, **options)


class Daemon(Server):
    def __init__(self, name, directory, clock, address=None, build=BUILD):
        super().__init__(directory, address)
        self.name = name
        self.build = build  # Whose program the next start runs.
        self.config = directory / f"{name}.yaml"
        self.environment["ZONECAST_CLOCK"] = str(clock.path)
        self._starts_seen = 0

    def command(self):
        return [program(self.name, self.build), "--config", self.config]

    def configure(self, settings):
        """Sets keys such as {"aname.min-lease": "1s"} in its file. None removes a key."""
        config = yaml.safe_load(self.config.read_text())
        for key, value in settings.items():
            *parents, last = key.split(".")
            section = config
            for parent in parents:
                section = section.setdefault(parent, {})
            section.pop(last, None)
            if value is not None:
                section[last] = value
        self.config.write_text(yaml.safe_dump(config))

    def spawn(self):
        self._starts_seen = self.log.count(" is ready\n")
        super().spawn()

    def _is_up(self):
        self.check_alive()
        return self.log.count(" is ready\n") > self._starts_seen

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log, f"'{text}' in the log of {self.directory.name}")

    def stop(self):
        """A sanitizer's finding, a leak included, shows in the exit status."""
        status = super().stop()
        assert status in (None, 0), f"{self.name} exited with {status}:\n{self.log[-6000:]}"


class Cluster:
    def __init__(self, directory, resolver=None, settings=None, build=BUILD):
        """Without a `resolver` address, lookups go to a loopback port that nothing answers on.

        `build` has the primary's program. As an attribute, it has dnsctl and further secondaries.
        """
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.build = build
        self.clock = Clock(directory / "clock")
        self.fleet_address = free_address()
        self.primary = Daemon("primaryd", directory / "primary", self.clock, build=build)
        self.secondaries = []
        self.config = self.primary.directory / "dnsctl.yaml"
        dnsctl("init", self.primary.directory, "--dns", self.primary.address, "--fleet",
               self.fleet_address, "--resolver", resolver or free_address(), "--no-validate",
               build=build)
        self.primary.configure({"dns.workers": 1} | (settings or {}))

    @property
    def servers(self):
        return [self.primary, *self.secondaries]

    def ctl(self, *arguments, **options):
        """Runs dnsctl, which must exit with `status`, by default 0."""
        options["env"] = os.environ | options.get("env", {})
        if "--timeout" not in arguments:
            arguments = ("--timeout", PATIENCE, *arguments)
        return dnsctl("--config", self.config, *arguments, build=self.build, **options)

    def json(self, *arguments, **options):
        return json.loads(self.ctl("--json", *arguments, **options).stdout)

    def add_secondary(self, settings=None, start=True, address=None):
        name = f"secondary{len(self.secondaries) + 1}"
        secondary = Daemon("secondaryd", self.directory / name, self.clock, address, self.build)
        self.ctl("secondary", "add", name, "--out", secondary.directory, "--dns",
                 secondary.address, "--workers", 1)
        secondary.configure(settings or {})
        self.secondaries.append(secondary)
        return secondary.start() if start else secondary

    def load(self, zone, text, *options, apex=APEX, wait=True, **expectations):
        """Imports `text` behind an SOA and an NS, and waits for the fleet."""
        path = self.directory / "import.zone"
        path.write_text(apex + textwrap.dedent(text) + "\n")
        waiting = ["--wait"] if wait else []
        return self.ctl("zone", "import", zone, path, *options, *waiting, **expectations)

    def add(self, zone, record, **expectations):
        return self.ctl("record", "add", zone, record, "--wait", **expectations)

    def delete(self, zone, *what, **expectations):
        return self.ctl("record", "delete", zone, *what, "--wait", **expectations)

    def sign(self, zone, *options):
        return self.ctl("dnssec", "enable", zone, *options, "--wait")

    def allow_transfers(self):
        self.ctl("peer", "add", "loopback", "--address", "127.0.0.0/8", "--transfer", "--wait")
