"""Where the records without rhythm marks are in atrial fibrillation. These are model-labelled.

Only four annotated training patients have AF. So a language model was shown the intervals of each
irregular record of `svdb` and `icu-alarms`, and eight seconds of its two leads. No clinician has
checked its verdicts. They serve for training and for choosing a design, never for a score.
"""

from __future__ import annotations

import math
from pathlib import Path

from monitor.study.strips import Span

DOUBTFUL = "?"

_AF_THROUGHOUT = """
804 b125l t107l t117l t157l t175l t252s t357l t447l t521l t577l t760s v197l v293l v296s v489l v638s
v682s v725l v728s v761l v826s
"""
_DOUBTFUL_THROUGHOUT = """
a142s a223l a315l a372s a461l a591l b285l b330s b554s b832s f415l f545l f768s f799l t209l t320s
t424s t468s t707l t747l v115l v403l v419l v453l v460s v498s v652s v713l v766s v834s v842s v845l
"""
_EPISODES = {
    "845": (Span(410, 815, "AFIB"),),
    "849": (Span(430, 525, "AFIB"), Span(1065, 1095, "AFIB")),
    "855": (Span(0, 400, DOUBTFUL),),
    "867": (Span(480, 1300, DOUBTFUL),),
    "t342s": (Span(45, math.inf, "AFIB"),),
    "t689l": (Span(36, math.inf, "AFIB"),),
    **{
        name: (Span(0, end_s, "AFIB"), Span(end_s, math.inf, DOUBTFUL))
        for name, end_s in {
            **{"a297l": 95, "a446s": 95, "a490s": 100},
            **{"v200s": 65, "v334s": 108, "v540s": 31, "v579l": 115},
        }.items()
    },
}
_BEFORE_ALARM_S = 105  # whatever set the hospital's alarm off may be AF


def model_labelled_af(record: Path) -> tuple[Span, ...] | None:
    """A record's stretches of AF, and doubtful ones; the rest has none. None if it was not seen."""
    if record.parent.name not in ("svdb", "icu-alarms"):
        return None
    for names, rhythm in ((_AF_THROUGHOUT, "AFIB"), (_DOUBTFUL_THROUGHOUT, DOUBTFUL)):
        if record.name in names.split():
            return (Span(0, math.inf, rhythm),)
    ending = (Span(_BEFORE_ALARM_S, math.inf, DOUBTFUL),) * (record.parent.name == "icu-alarms")
    return _EPISODES.get(record.name, ending)
