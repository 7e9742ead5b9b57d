"""The programs of each release, built from the git history into build/released-COMMIT.

`python3 -m harness.released` builds those that are missing.
"""
import fcntl
import re
import shutil
import sys

from .paths import ROOT
from .process import run

# Each released commit, with the format of its stores.
RELEASES = {"682c131": 1}
PROGRAMS = ["primaryd", "secondaryd", "dnsctl"]


def why_missing(commit):
    """None if the release can be built."""
    if not shutil.which("git"):
        return f"git is needed to build the release {commit}"
    if run("git", "-C", ROOT, "cat-file", "-e", f"{commit}^{{commit}}", status=None).returncode:
        return (f"the git history lacks the released commit {commit}; "
                "use a full clone, or run 'git fetch --unshallow'")
    return None


def configuration_keys(commit):
    """Those of all three programs. No program lists its keys, so they come from its tables."""
    rows = run("git", "-C", ROOT, "grep", "-h", '", CONFIG_', commit, "--", "*.c", ":!tests").stdout
    return sorted(set(re.findall(r'{"([^"]+)", CONFIG_', rows)))


def build(commit):
    """Returns the folder that holds bin/, which appears only once all its programs are whole."""
    home = ROOT / f"build/released-{commit}"
    home.mkdir(parents=True, exist_ok=True)
    with open(home / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "bin").exists():
            print(f"Building in {home.relative_to(ROOT)}", file=sys.stderr)
            work = home / "work"
            shutil.rmtree(work, ignore_errors=True)
            work.mkdir()
            run("git", "-C", ROOT, "archive", "--output", work / "source.tar", commit)
            run("tar", "-xf", "source.tar", cwd=work)
            run("cmake", "-S", work, "-B", work / "out", "-G", "Ninja", "-DZONECAST_LTO=OFF",
                "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS_DEBUG=-O1")
            run("cmake", "--build", work / "out", "--target", *PROGRAMS, timeout=None)
            (work / "out/bin").rename(home / "bin")
            shutil.rmtree(work)
    return home


if __name__ == "__main__":
    for release in RELEASES:
        if reason := why_missing(release):
            print(f"The tests against a release will be skipped: {reason}.", file=sys.stderr)
        else:
            build(release)
