"""Runs benchmarks by name."""
import argparse
import tempfile
from pathlib import Path

from harness.lab import Lab

from . import aliases, changes, growth, lifecycle, neighbours, queries, scaling

BENCHMARKS = {
    "names": queries.names,
    "signed": queries.signed,
    "nsec3": queries.nsec3,
    "root": queries.root,
    "zones": queries.zones,
    "alias-queries": queries.aliases,
    "anames": aliases.anames,
    "busy": changes.busy,
    "propagation": changes.propagation,
    "edits": changes.edits,
    "lifecycle": lifecycle.lifecycle,
    "signing": lifecycle.signing,
    "fleet": growth.fleet,
    "growth": growth.growth,
    "neighbours": neighbours.neighbours,
    "reverse": neighbours.reverse,
    "scaling": scaling.scaling,
}


def main():
    parser = argparse.ArgumentParser(
        prog="tools/bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measures zonecast beside other servers, on loopback.",
        epilog="benchmarks:\n" + "".join(f"  {name:14} {run.__doc__}\n"
                                         for name, run in BENCHMARKS.items()))
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", default=["names"],
                        help="one of those below, or 'all'; by default 'names'")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of the data")
    parser.add_argument("--rounds", type=int, default=11, help="how often each server is measured")
    parser.add_argument("--seconds", type=int, default=1, help="how long each load lasts")
    options = parser.parse_args()
    chosen = list(BENCHMARKS) if options.names == ["all"] else options.names
    for name in set(chosen) - set(BENCHMARKS):
        parser.error(f"there is no benchmark '{name}'")
    for name in chosen:
        print(f"\n== {name}: {BENCHMARKS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(prefix="bench") as directory, Lab(Path(directory)) as lab:
            BENCHMARKS[name](lab, options)


main()
