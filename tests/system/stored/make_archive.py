"""Makes the archive of a new store format, which all later versions must open.

    pytest -c tests/pytest.ini tests/system/stored/make_archive.py

It holds mdb_dump's text of a primary's and a secondary's store, a backup, and what they served.
An archive that exists is never made again.
"""
import json
import struct
import tarfile
import time

from harness import stores, survey
from harness.authorities import Knot
from harness.process import run


def test_make_archive(lab):
    knot = lab.peer(Knot, survey.OUTSIDE).start()
    cluster = lab.cluster(secondaries=0, resolver=knot.wait_for_zones().address)
    secondary = cluster.add_secondary(start=False)
    cluster.ctl("secondary", "remove", secondary.directory.name)
    cluster.ctl("secondary", "add", "kept", "--key", survey.SECONDARY_KEY)
    survey.SECONDARY_KEY.save(secondary.directory / "secondaryd.key")
    secondary.start()
    survey.fill(cluster)
    for letter in "ab":
        cluster.load(survey.STAGED, survey.bulk(letter))
    assert all(stores.rows(daemon, "slices") for daemon in cluster.servers)

    out = lab.directory / "archive"
    out.mkdir()
    (out / "expected.json").write_text(json.dumps({
        "time": time.time(), "served": survey.survey_server(cluster.primary),
        "listed": survey.survey_primary(cluster),
        "staged": survey.survey_staged(cluster.primary)}, indent=1))
    cluster.primary.restart()  # Which stores the leases.
    cluster.ctl("backup", out / "backup")
    for daemon in cluster.servers:
        daemon.stop()
        run("mdb_dump", "-a", "-f", out / f"{daemon.name}.dump", stores.data_file(daemon).parent)
    (version,) = struct.unpack("!Q", stores.rows(cluster.primary, "meta")[b"format"])
    with tarfile.open(survey.archive_of(version), "x:xz") as archive:
        for path in sorted(out.iterdir()):
            archive.add(path, path.name)
