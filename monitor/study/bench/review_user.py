"""Stands in for the user of `bedside review RECORD`, and times each step."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial

from monitor.ui.common.application import create_application
from monitor.ui.common.background import every
from monitor.ui.review.window import ReviewWindow


def _use(figures: dict[str, float], opens_only: bool) -> Iterator[None]:
    """Each `yield` lets the window go on for a moment."""
    application = create_application()
    while not (found := [w for w in application.topLevelWidgets() if isinstance(w, ReviewWindow)]):
        yield
    [window] = found

    def timed(name: str, act: Callable[[], object]) -> None:
        began_s, began_cpu_s = time.perf_counter(), time.process_time()
        act()
        window.grab()
        figures[f"{name}_s"] = time.perf_counter() - began_s
        figures[f"{name}_cpu_s"] = time.process_time() - began_cpu_s

    window.grab()
    figures["painted_at"], figures["open_cpu_s"] = time.time(), time.process_time()
    if not opens_only:
        while window.contents.recording.has_ungrouped_beats:
            yield
        figures["then_shapes_s"] = time.time() - figures["painted_at"]
        timed("plots_page", partial(window.show_page, "plots"))
        window.show_page("hours")
        window.show_page("shapes")
        sizes = {
            c.shape: len(window.contents.recording.members(c.shape)) for c in window.shapes.cards
        }
        largest = max(sizes, key=sizes.__getitem__)
        window.shapes.show_shape(largest)
        figures["relabelled_beats"] = sizes[largest]
        timed("relabel", window.commands["label_F"].trigger)
        timed("undo", window.commands["undo"].trigger)
    window.close()


def use_review(launch: Callable[[], int], opens_only: bool) -> tuple[int, dict[str, float]]:
    """Return the exit status of `launch`, which opens the review, and the figures."""
    figures: dict[str, float] = {}
    steps = _use(figures, opens_only)
    every(10, lambda: next(steps, None), create_application())
    return launch(), figures
