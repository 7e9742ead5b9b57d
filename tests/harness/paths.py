"""Where the programs and the optional public test data are."""
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ZONECAST_BUILD", ROOT / "build/release")).resolve()
CORPUS = Path(os.environ.get("ZONECAST_CORPUS", ROOT.parent / "shared/corpus"))

needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="$ZONECAST_CORPUS names no corpus")

# Debian keeps name servers out of an ordinary user's path.
os.environ["PATH"] += ":/usr/sbin:/sbin"


def program(name, build=BUILD):
    return build / "bin" / name
