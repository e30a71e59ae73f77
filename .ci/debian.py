"""Holds the README's list of Debian packages to its word.

debian.py                 prints the list
debian.py COMMAND...      runs the command, and fails if it or a child loads a library that
                          a bare system with that list would lack
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

_README = Path(__file__).parent.parent / "README.md"
_SYSTEM_LIBRARY = re.compile(r"calling init: (/(?:usr/)?lib(?:64|/\w+-linux-\w+)?/(?!python)\S+)")


def listed_packages() -> list[str]:
    text = _README.read_text(encoding="utf-8").replace("\\\n", " ")
    if not (command := re.search(r"apt install (python3-venv[^`\n]*)", text)):
        sys.exit("README.md has no line with `apt install python3-venv ...`")
    return command[1].split()


def _names(relation: str) -> list[str]:
    return [re.split(r"[ :(]", each.strip())[0] for each in re.split("[|,]", relation) if each]


def packages_on_a_bare_system() -> set[str]:
    """Return the essential and the listed packages, and all that they cannot do without."""
    fields = "${Package}\t${Essential}\t${Provides}\t${Pre-Depends},${Depends}\n"
    table = subprocess.check_output(["dpkg-query", "--show", "--showformat", fields], text=True)
    rows = [line.split("\t") for line in table.splitlines()]
    needs = {name: depends for name, _, _, depends in rows}
    real = {alias: row[0] for row in rows for alias in _names(row[2])} | {n: n for n in needs}
    wanted = listed_packages() + [name for name, essential, *_ in rows if essential == "yes"]
    found = set()
    while wanted:
        # Of alternatives, apt takes the first.
        name = next((real[each] for each in _names(wanted.pop()) if each in real), None)
        if name and name not in found:
            found.add(name)
            wanted += needs[name].split(",")
    return found


def libraries_loaded_by(command: list[str]) -> set[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        tracing = {"LD_DEBUG": "libs", "LD_DEBUG_OUTPUT": f"{scratch}/trace"}
        if status := subprocess.call(command, env=os.environ | tracing):
            sys.exit(status)
        trace = "".join(file.read_text(errors="replace") for file in Path(scratch).iterdir())
    return {Path(name).resolve() for name in _SYSTEM_LIBRARY.findall(trace)}


def check_libraries(command: list[str]) -> None:
    libraries = libraries_loaded_by(command)
    files = subprocess.check_output(
        ["dpkg", "--listfiles", *packages_on_a_bare_system()], text=True
    )
    installed = {Path(name).resolve() for name in files.splitlines() if ".so" in name}
    if not libraries:
        sys.exit("the loader named no library, so nothing was checked")
    if outside := sorted(map(str, libraries - installed)):
        sys.exit("README.md's Debian packages do not install:\n" + "\n".join(outside))
    print(f"All {len(libraries)} system libraries come with the README's packages.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        check_libraries(sys.argv[1:])
    else:
        print(*listed_packages(), sep="\n")
