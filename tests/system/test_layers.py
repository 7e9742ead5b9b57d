"""The folders depend on each other one way, as their #include lines show."""
import os
import re
from pathlib import Path

import pytest

from harness.paths import ROOT

COMMON = ["base", "dns", "zone", "answer", "sync", "serve"]
# Lowest first. Those of one layer do not know each other, and "" is the files at the top.
PRIMARY = [["resolver", "roster", "draft"], ["dnssec", "alias", "catalog"], ["rules"], ["commit"],
           ["maintenance", "peers", "fleet"], ["update"], ["control"], [""]]
TREES = ["include", "common", "primaryd", "secondaryd", "tools"]
SEARCH_PATH = ["include", "primaryd", "tools/dnsctl"]


def permissions():
    """Maps each folder to the others that it may include."""
    may = {f"common/{name}": {f"common/{lower}" for lower in COMMON[:rank]}
           for rank, name in enumerate(COMMON)}
    may["common/link"] = {"common/base"}
    below = set(may)
    may["secondaryd"] = may["tools"] = below
    for layer in PRIMARY:
        folders = {f"primaryd/{name}" for name in layer}
        may |= dict.fromkeys(folders, below)
        below = below | folders
    return may


def folder_of(path):
    """The public headers count with their sources."""
    parts = path.parent.parts
    if parts[:2] == ("include", "zonecast"):
        parts = ("common", *parts[2:])
    return "tools" if parts[0] == "tools" else "/".join(parts) + "/" * (parts == ("primaryd",))


def find_header(root, source, name, quoted):
    """As the compiler would. None for one that is not ours."""
    own = ["tools/dnsctl"] if source.parts[0] == "tools" else []
    for place in [source.parent] * quoted + own + SEARCH_PATH:
        path = Path(os.path.normpath(Path(place, name)))
        if (root / path).is_file():
            return path
    return None


def violations(root):
    may = permissions()
    for source in sorted(path.relative_to(root) for tree in TREES
                         for path in (root / tree).rglob("*.[ch]")):
        folder, text = folder_of(source), (root / source).read_text()
        if folder not in may:
            yield f"{source}: {folder} has no place among the layers"
            continue
        if folder != "primaryd/" and re.search(r"\bstruct\s+primary\b", text):
            yield f"{source}: mentions struct primary"
        for opening, name in re.findall(r'^\s*#\s*include\s*(["<])([^">]+)', text, re.MULTILINE):
            header = find_header(root, source, name, opening == '"')
            if header is None and opening == '"':
                yield f"{source}: cannot find {name}"
            elif header is not None and folder_of(header) not in may[folder] | {folder}:
                yield f"{source}: may not include {header}"


def test_the_folders_depend_one_way():
    found = list(violations(ROOT))
    assert not found, "\n".join(found)


def test_every_folder_of_the_layers_has_sources():
    assert [folder for folder in permissions() if not any((ROOT / folder).rglob("*.c"))] == []


@pytest.mark.parametrize("source, text, complaint", [
    ("common/dns/a.c", '#include "zonecast/zone/z.h"', "may not include"),
    ("include/zonecast/dns/a.h", "#include <zonecast/zone/z.h>", "may not include"),
    ("common/link/a.c", '#include "zonecast/zone/z.h"', "may not include"),
    ("common/serve/a.c", '#include "zonecast/link/l.h"', "may not include"),
    ("primaryd/dnssec/a.c", '#include "alias/a.h"', "may not include"),
    ("primaryd/draft/a.c", '#include "../alias/a.h"', "may not include"),
    ("primaryd/control/a.c", '#include "config.h"', "may not include"),
    ("primaryd/control/a.c", "struct primary;", "mentions struct primary"),
    ("secondaryd/a.c", '#include "../primaryd/alias/a.h"', "may not include"),
    ("tools/dnsctl/net/a.c", '#include "alias/a.h"', "may not include"),
    ("primaryd/new/a.c", "", "no place"),
    ("primaryd/alias/new/a.c", "", "no place"),
    ("include/zonecast/new/a.h", "", "no place"),
    ("secondaryd/a.c", '#include "nowhere.h"', "cannot find"),
])
def test_a_violation_is_noticed(tmp_path, source, text, complaint):
    headers = ["include/zonecast/zone/z.h", "include/zonecast/link/l.h", "primaryd/alias/a.h",
               "primaryd/config.h"]
    for name, content in (dict.fromkeys(headers, "") | {source: text}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    (found,) = violations(tmp_path)
    assert found.startswith(source) and complaint in found
