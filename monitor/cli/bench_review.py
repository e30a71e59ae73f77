"""`bedside review RECORD` with the benchmark's user, as a process of its own.

With `open` after the record, it leaves as soon as the window is painted.
"""

import json
import sys

from monitor.cli.main import main as bedside
from monitor.study.bench.review_user import use_review

if __name__ == "__main__":
    record, *words = sys.argv[1:]
    status, figures = use_review(lambda: bedside(["review", record]), words == ["open"])
    print(json.dumps(figures))
    raise SystemExit(status)
