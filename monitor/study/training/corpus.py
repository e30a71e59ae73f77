"""The records that the shipped models learn from: only a part of each database, and no DS2."""

from __future__ import annotations

from pathlib import Path

from monitor.study.databases import DS1, PACED, database_dir

_SVDB = """
800 802 804 806 808 810 812 821 823 825 827 829 841 843 845 847 849 851 853 855 857 859 861 863
865 867 869 871 873 875 877 879 881 883 885 887 889 891 893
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


def beat_records() -> list[Path]:
    """Records with a class for every beat."""
    return _paths("mitdb", " ".join(DS1 + PACED)) + _paths("svdb", _SVDB)


def rhythm_records() -> list[Path]:
    """Records with only their rhythms marked, or a verdict on one alarm."""
    return _paths("cudb", _CUDB) + _paths("vfdb", _VFDB) + _paths("icu-alarms", _ICU_ALARMS)
