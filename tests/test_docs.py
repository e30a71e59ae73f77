import re
import subprocess
import sys
from pathlib import Path

import pytest

from monitor.alarm_catalog import CATALOG
from monitor.settings import LIMITS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_alarm_and_limit_is_defined():
    text = read(ROOT / "docs/alarms.md")
    assert [name for name in (*CATALOG, *LIMITS) if f"`{name}`" not in text] == []


def test_the_python_examples_run(tmp_path):
    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout

    run = tmp_path / "run"
    python(
        "-m", "monitor", "demo", "--headless", "--speed", "max", "--duration", 45, "--record", run
    )
    from_file, own = re.findall(r"```python\n(.*?)```", read(ROOT / "docs/python.md"), re.DOTALL)
    assert "bigeminy" in python("-c", from_file, run)
    assert float(python("-c", own).split()[-1]) == pytest.approx(75, abs=0.5)
