"""From a clone of the repository, through the Debian package, to running programs."""
import gzip
import os
import re
import shutil

import pytest

from harness import cluster as cluster_module
from harness.authorities import Knot
from harness.cluster import APEX
from harness.paths import BUILD, ROOT
from harness.process import run

pytestmark = [
    pytest.mark.skipif(BUILD.name in ("asan", "tsan"), reason="it makes a build of its own"),
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="there is no repository to clone"),
]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """A build of what is committed, without optimisation, which would take most of the time."""
    clone = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT.as_uri(), clone)
    environment = os.environ | {"CCACHE_BASEDIR": str(clone), "CCACHE_NOHASHDIR": "1"}
    if shutil.which("ccache"):
        environment["CMAKE_C_COMPILER_LAUNCHER"] = "ccache"
    build = clone / "build"
    run("cmake", "-S", clone, "-B", build, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None",
        env=environment)
    run("cmake", "--build", build, "--parallel", os.cpu_count(), env=environment, timeout=1800)
    return build


@pytest.fixture(scope="module")
def package(build):
    run("cpack", "-G", "DEB", "--config", build / "CPackConfig.cmake", "-B", build)
    package, = build.glob("zonecast_*.deb")
    return package


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    top = tmp_path_factory.mktemp("unpacked")
    run("dpkg-deb", "--extract", package, top)
    return top / "usr"


@pytest.fixture(scope="module")
def installed(build, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", build, "--prefix", prefix)
    return prefix


def files_under(top):
    return {str(path.relative_to(top)) for path in top.rglob("*") if path.is_file()}


def test_package_and_installation_hold_the_same_files(unpacked, installed):
    assert files_under(unpacked) == files_under(installed) >= {
        "bin/dnsctl", "sbin/primaryd", "sbin/secondaryd", "lib/sysusers.d/zonecast.conf",
        "lib/systemd/system/zonecast-primary.service",
        "lib/systemd/system/zonecast-secondary.service",
        "share/bash-completion/completions/dnsctl", "share/man/man1/dnsctl.1.gz",
        "share/man/man8/primaryd.8.gz", "share/man/man8/secondaryd.8.gz",
        "share/doc/zonecast/deploying.md", "share/doc/zonecast/examples/alerts.yaml",
        "share/doc/zonecast/examples/primaryd.yaml", "share/doc/zonecast/examples/secondaryd.yaml"}


def test_package_depends_on_the_owner_of_every_library(package, unpacked):
    depends = re.findall(r"(?:^|, )([^\s,]+)", run("dpkg-deb", "-f", package, "Depends").stdout)
    headers = run("readelf", "--dynamic", *unpacked.glob("*bin/*")).stdout
    libraries = set(re.findall(r"NEEDED.*\[(.+)\]", headers))
    owners = run("dpkg-query", "--search", *(f"*-linux-gnu*/{name}" for name in libraries)).stdout
    assert set(re.findall(r"^[^:]+", owners, re.MULTILINE)) | {"dns-root-data"} <= set(depends)
    assert "libunbound8" in depends and "RUNPATH" not in headers


def test_man_pages_are_sound(unpacked):
    for page in unpacked.glob("share/man/*/*.gz"):
        text = gzip.decompress(page.read_bytes()).decode()
        assert run("groff", "-man", "-ww", "-z", "-Kutf8", input=text).stderr == ""
        assert not re.search("@[A-Z]+@", text)
        assert ("serve\\-stale" in text and ".8" in page.name) == (page.name == "primaryd.8.gz")


@pytest.mark.parametrize("origin", ["build", "unpacked"])
def test_main_job_runs_outside_the_checkout(origin, request, lab, monkeypatch):
    top = request.getfixturevalue(origin)
    monkeypatch.setattr(cluster_module, "program", lambda name, _: next(top.glob(f"*bin/{name}")))
    monkeypatch.chdir(lab.directory)
    knot = lab.peer(Knot, {"cdn.test.": APEX + "edge A 192.0.2.10"}).start().wait_for_zones()
    cluster = lab.cluster(resolver=knot.address)
    cluster.load("example.", "@ ANAME edge.cdn.test.")
    cluster.sign("example.")
    secondary = cluster.secondaries[0]
    assert top in secondary.command()[0].parents
    assert secondary.values("example.") == ["192.0.2.10"]
    assert re.search("RRSIG A ", str(secondary.ask("example.", dnssec=True)))
