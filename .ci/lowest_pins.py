"""Print the core dependencies and those of the `data` extra, each pinned to the lowest version in setup.cfg."""

import configparser
import re
import sys
from pathlib import Path


def lowest_pins(setup: Path) -> list[str]:
    """Turn each `name>=version` into `name==version`."""
    metadata = configparser.ConfigParser()
    metadata.read_string(setup.read_text(encoding="utf-8"))
    declared = metadata["options"]["install_requires"] + "\n" + metadata["options.extras_require"]["data"]
    pins = []
    for requirement in filter(None, declared.splitlines()):
        bound = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,[^;]*)?", requirement.replace(" ", ""))
        if not bound:
            sys.exit(f"setup.cfg: write {requirement!r} as name>=version, so that its lowest version can be tested")
        pins.append(f"{bound[1]}=={bound[2]}")
    return pins


if __name__ == "__main__":
    print(*lowest_pins(Path(__file__).resolve().parents[1] / "setup.cfg"), sep="\n")
