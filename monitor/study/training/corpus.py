"""The records that the shipped models learn from: only a part of each database, and no DS2."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from dsp.units import FS_HZ
from monitor.errors import UserError
from monitor.events import AAMI_CLASS
from monitor.study import databases
from monitor.study.databases import DS1, PACED, database_dir, record_id
from monitor.study.parallel import run_all
from monitor.study.strips import Strip, load_all_leads, load_strip
from monitor.study.training import handheld, splice, syllabus, twelve_lead
from monitor.study.training.augment import Noise
from monitor.study.training.lessons import Lessons
from monitor.study.training.syllabus import Materials
from replay.wfdb_adapter import read_annotations

FOLDS = 4
_BATCH = 40  # short recordings in one task
_ARTEFACT_S = 1500  # of each fold's handheld recordings, to mix into others
_TROUBLED = 0.8  # the swing of an artefact against the beats

Teach = Callable[[Lessons, float, Generator], None]

CREDIT = (
    "Learned from databases on PhysioNet (Goldberger et al. 2000), labelled by their own "
    "annotators: MIT-BIH Arrhythmia (Moody and Mark 2001), MIT-BIH Supraventricular Arrhythmia, "
    "MIT-BIH Noise Stress Test, QT (Laguna et al. 1997), the training set of the PhysioNet/CinC "
    "Challenge 2017 (Clifford et al. 2017; AliveCor), Chapman-Shaoxing (Zheng et al. 2020, CC BY "
    "4.0) and PTB-XL (Wagner et al. 2020, CC BY 4.0). Beats in the last three are model-labelled"
)
RHYTHM_CREDIT = (
    f"{CREDIT}. Also MIT-BIH Malignant Ventricular Ectopy, Creighton University Ventricular "
    "Tachyarrhythmia, and the training set of the PhysioNet/CinC Challenge 2015 (ODC-By 1.0). "
    "AF in the supraventricular and 2015 records is model-labelled"
)

_SVDB = """
800 802 804 806 808 810 812 821 823 825 827 829 841 843 845 847 849 851 853 855 857 859 861 863
865 867 869 871 873 875 877 879 881 883 885 887 889 891 893
"""
_QTDB = """
sel14157 sel15814 sel16272 sel16420 sel16539 sel16786 sel17152 sel301 sel306 sel308 sele0104
sele0107 sele0111 sele0114 sele0121 sele0124 sele0129 sele0136 sele0170 sele0210 sele0303 sele0406
sele0411 sele0603 sele0606 sele0609 sele0704
"""
_CUDB = """
cu01 cu03 cu05 cu07 cu09 cu11 cu13 cu15 cu17 cu19 cu21 cu23 cu25 cu27 cu29 cu31 cu33 cu35
"""
_VFDB = """
418 420 422 424 426 428 430 605 609 611 614
"""
_ICU_ALARMS = """
a103l a109l a142s a161l a167l a172s a186s a223l a239l a272s a279l a297l a306s a315l a372s a378s
a386s a397l a429l a439l a446s a461l a490s a526s a550s a558s a591l a604s a624s a645l a653l a667l
a673l a699l a715l a740s a754s a780s a798s a810s a825l b125l b184s b216s b228s b265l b285l b308s
b330s b339l b349l b388s b451l b484s b487l b495l b516s b537l b554s b562s b588s b656s b669l b684s
b703l b722s b753l b794s b832s b839l b849l f129l f138s f190s f237l f281l f346s f407l f415l f450s
f499l f530s f545l f576s f593l f610s f637l f691l f768s f799l t107l t112s t117l t150s t157l t175l
t193l t209l t234s t240s t252s t270s t284s t320s t342s t350s t357l t384s t406s t411l t416s t424s
t434s t447l t468s t478s t504s t508s t521l t547l t577l t594s t622s t677l t680s t689l t698s t707l
t717l t737l t742s t747l t760s t777l t790s t812s t821l v102s v115l v127l v132s v136s v141l v147l
v154s v159l v164s v169l v179l v182s v197l v200s v204s v207l v212s v221l v230s v241l v244s v247l
v253l v256s v259l v274s v282s v290s v293l v296s v307l v316s v319l v324s v327l v334s v338s v353l
v359l v364s v367l v370s v374s v381l v395l v400s v403l v419l v426s v432s v438s v453l v460s v466s
v472s v476s v481l v489l v498s v505l v513l v522s v531l v534s v540s v548s v552s v564s v569l v573l
v579l v585l v597l v607l v612s v619l v623l v627l v630s v634s v638s v643l v647l v652s v660s v671l
v682s v692s v704s v713l v720s v725l v728s v733l v743l v756s v761l v766s v770s v774s v781l v784s
v793l v803l v806s v811l v815l v826s v830s v834s v842s v845l
"""


def _paths(database: str, names: str) -> list[Path]:
    return [database_dir(database) / name for name in names.split()]


class Subject(NamedTuple):
    """One patient's record, or a batch of short ones."""

    number: int
    fold: int
    records: tuple[str, ...]
    teaches_beats: bool
    teach: Teach


def _recorded_noises() -> list[Noise]:
    strips = (load_strip(record, annotated=False) for record in _paths("nstdb", "em ma bw"))
    # Every task gets a copy, so they are kept small.
    em, ma, bw = (strip.samples.T.astype(np.float16, "C") for strip in strips)
    return [*em, *em, *ma, bw[0]]  # electrode motion looks most like ECG, so it is drawn most often


def own(records: Sequence[Path]) -> list[Subject]:
    # A model would learn from them that no detection is a beat.
    if all(AAMI_CLASS.keys().isdisjoint(read_annotations(record).symbols) for record in records):
        raise UserError("none of these records has an annotated beat; check their .atr files")
    try:
        materials = Materials(_recorded_noises())
    except UserError:
        materials = Materials()
    teachers = [partial(syllabus.annotated, record, materials) for record in records]
    return [
        Subject(index, index % FOLDS, (record_id(record),), True, teachers[index])
        for index, record in enumerate(records)
    ]


def shipped(jobs: int) -> list[Subject]:
    held = run_all(_mark_handheld, list(databases.handheld().items()), jobs, "handheld")
    twelve = _marked_twelve_lead(jobs)
    noises, alarms = _recorded_noises(), databases.icu_alarms()
    annotated = (
        _paths("mitdb", " ".join(DS1 + PACED)) + _paths("svdb", _SVDB) + _paths("qtdb", _QTDB)
    )
    fibrillating = _paths("cudb", _CUDB) + _paths("vfdb", _VFDB)
    subjects: list[Subject] = []

    def add(records: Sequence[Path], teach: Teach, *, teaches_beats: bool = True) -> None:
        names = tuple(map(record_id, records))
        subjects.append(Subject(len(subjects), fold, names, teaches_beats, teach))

    for fold in range(FOLDS):
        mine = slice(fold, None, FOLDS)
        materials = _materials(noises, held[mine], twelve[mine])
        for record in annotated[mine]:
            add([record], partial(syllabus.annotated, record, materials))
        for record in fibrillating[mine]:
            add([record], partial(syllabus.fibrillating, record, materials), teaches_beats=False)
        for record in _paths("icu-alarms", _ICU_ALARMS)[mine]:
            add([record], partial(syllabus.alarmed, record, alarms[record]), teaches_beats=False)
        for teach, shorts in ((syllabus.held_in_hand, held), (syllabus.twelve_leads, twelve)):
            for start in range(0, len(shorts[mine]), _BATCH):
                batch = shorts[mine][start : start + _BATCH]
                add([each.record for each in batch], partial(_teach_batch, teach, batch, materials))
    return subjects


class _Short(NamedTuple):
    record: Path
    verdict: str
    strip: Strip


def _teach_batch(
    teach: Callable[..., None], batch: list[_Short], materials: Materials, *rest: object
) -> None:
    for short in batch:
        teach(short.strip, short.verdict, materials, *rest)


def _mark_handheld(record: Path, verdict: str) -> _Short:
    strip = load_strip(record, annotated=False)
    return _Short(
        record, verdict, (handheld.mark_beats(strip) if verdict == "N" else None) or strip
    )


def _mark_twelve_lead(record: Path, group: str, diagnoses: tuple[str, ...]) -> _Short | None:
    strip = twelve_lead.mark_beats(load_all_leads(record), diagnoses)
    return _Short(record, group, strip) if strip else None


def _marked_twelve_lead(jobs: int) -> list[_Short]:
    # In the order of their groups, so that each fold gets its share of each.
    tasks = sorted(
        ((r, *label) for r, label in databases.twelve_lead().items()), key=lambda t: t[1]
    )
    return list(filter(None, run_all(_mark_twelve_lead, tasks, jobs, "twelve-lead")))


def _materials(noises: list[Noise], held: list[_Short], twelve: list[_Short]) -> Materials:
    artefacts = []
    for strip in (short.strip for short in held if len(short.strip.beat_times_s)):
        rest, second = handheld.artefact_of(strip), round(strip.fs_hz)
        for piece in rest[: len(rest) // (6 * second) * 6 * second].reshape(-1, 6 * second):
            if np.ptp(piece) > 2 * _TROUBLED:
                piece = (piece - piece.mean()) * signal.windows.tukey(len(piece), 0.1)
                artefacts.append(signal.resample_poly(piece / np.ptp(piece) ** 0.5, FS_HZ, second))
    artefact = np.concatenate(artefacts)[: _ARTEFACT_S * FS_HZ].astype(np.float16)
    pvcs = [wave for short in twelve for wave in splice.donated(short.strip, "V")]
    blocks = [w for s in twelve if "BBB" in s.verdict for w in splice.donated(s.strip, "N")]
    return Materials([*noises, *[artefact] * 5], pvcs, blocks)
