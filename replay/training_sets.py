"""The parts of two large PhysioNet collections that the monitor's own models learn from."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from devices.source import SourceError
from replay.disk import move, scratch_folder
from replay.formats.archives import checked_size
from replay.formats.recognition import read_as
from replay.physionet import Server

# Wraps the names of the records that are still to come, to show how far it is.
Counting = Callable[[list[str]], Iterable[str]]

_CHALLENGE_2017 = "challenge-2017/1.0.0"
_CHALLENGE_2021 = "challenge-2021/1.0.3/training"
# The edition whose diagnoses Challenge 2021 holds. Later ones lack a few records.
_PTB_XL = "ptb-xl/1.0.1"

# Strips with ectopic beats, AF and wide beats, and some with none, by their numbers.
_CHAPMAN = """
1 4 5 7 8 10 16 17 20 22 23 25 29 31 32 34 37 38 40 41 43 46 47 50 52 53 55 56 58 59 61 62 64 65 67
68 70 71 74 79 80 82 85 86 91 92 94 95 97 101 103 107 109 110 112 119 121 122 124 125 131 133 137
143 145 151 158 163 164 167 169 176 178 181 185 188 190 196 205 208 211 217 233 239 245 247 254 256
262 305 314 316 317 320 322 323 344 356 371 383 415 425 439 442 467 479 490 491 500 503 508 554 587
652 662 665 671 739 748 764 778 800 814 922 932 935 977 997 1019 1024 1025 1069 1088 1099 1117 1127
"""
_PTB_XL_500_HZ = """
2 4 5 10 11 13 14 16 17 19 20 23 25 29 31 34 35 37 38 43 44 46 47 53 55 56 58 59 61 67 70 76 98 100
103 122 143 149 152 163 170 172 187 190 251 256 257 263 266 269 271 283 284 286 287 305 307 310 316
322 328 337 338 346 347 349 350 362 382 385 413 421 424 425 427 428 436 440 449 452 455 478 482 500
"""
_PTB_XL_100_HZ = """
71 74 79 80 82 83 85 86 88 89 91 92 94 95 101 104 109 110 113 115 118 121 124 125 136 151 158 166
176 178 179 185 193 196 197 200 202 203 206 208 212 214 215 221 224 227 229 230 232 233 503 512 517
545 547 557 569 575 581 598 602 604 608 610 622 626 628 631 632 634 635 637 646 652 656 665 674 676
680 691 697 698 703 704 706 712 713 715 722 725 727 730 731 757 761 763 769 788 796 818 820 823 826
829 833 841 857 859 860 866 871 872 881 887 892 893 896 907 908 914 923 943 946 955 956 964 976 985
995 998 1003 1004 1012 1019 1024 1033 1036 1039 1040 1046 1049 1052 1055 1057 1060 1061 1066 1070
1072 1075 1084 1087 1093 1108 1111 1112 1115 1118 1123 1124 1126 1156 1157 1165 1168 1171 1178 1184
1189 1193 1201 1210 1214 1219 1228 1229 1232 1234 1237 1240 1282 1289 1318 1321 1325 1328 1334 1339
1366 1367 1375 1381 1399 1411 1412 1424 1426 1430 1439 1457 1471 1472 1478 1484 1486 1492 1502 1508
1520 1528 1552 1556 1558 1564 1570 1586 1624 1625 1627 1628 1633 1646 1667 1670 1672 1684 1688 1694
1711 1717 1733 1738 1747 1748 1756 1763 1777 1784 1787 1796 1798 1799 1801 1817 1819 1820 1823 1828
1837 1840 1843 1847 1855 1858 1864 1876 1877 1889 1894 1901 1907 1918 1919 1925 1930 1931 1942 1948
1951 1966 1967 1975 1984 1990 1993
"""
TWELVE_LEAD_STRIPS = (
    *(f"JS{number:0>5}" for number in _CHAPMAN.split()),
    *(f"{number:0>5}_hr" for number in _PTB_XL_500_HZ.split()),
    *(f"{number:0>5}_lr" for number in _PTB_XL_100_HZ.split()),
)

# The SNOMED CT codes that matter here, with Challenge 2021's abbreviations.
_DIAGNOSES = {
    "17338001": "VPB",
    "164884008": "VEB",
    "11157007": "VBig",
    "251180001": "VTrig",
    "284470004": "PAC",
    "63593006": "SVPB",
    "164889003": "AF",
    "164890007": "AFL",
    "426761007": "SVT",
    "67198005": "PSVT",
    "164909002": "LBBB",
    "59118001": "RBBB",
    "713427006": "CRBBB",
    "10370003": "PR",
    "427393009": "SA",
    "427084000": "STach",
}
# A strip is in the first group that it has a diagnosis of.
_GROUPS = {
    "V": {"VPB", "VEB"},
    "paced": {"PR"},
    "LBBB": {"LBBB"},
    "RBBB": {"RBBB", "CRBBB"},
    "AF": {"AF", "AFL"},
    "S": {"PAC", "SVPB"},
    "SVT": {"SVT", "PSVT"},
    "SA": {"SA"},
    "tachy": {"STach"},
}


def group_of(diagnoses: Collection[str]) -> str:
    return next((name for name, own in _GROUPS.items() if own & set(diagnoses)), "normal")


def diagnoses_in(header_text: str) -> list[str]:
    stated = re.search(r"^# ?Dx:(.*)", header_text, re.MULTILINE)
    if stated is None:
        raise SourceError("a header of Challenge 2021 states no diagnosis; check the address")
    return [_DIAGNOSES[code] for code in re.findall(r"\d+", stated[1]) if code in _DIAGNOSES]


def _write_whole(path: Path, lines: Iterable[str]) -> None:
    with scratch_folder(path.parent) as staging:
        (staging / path.name).write_text("".join(f"{line}\n" for line in lines), encoding="ascii")
        move(staging / path.name, path)


def fetch_handheld(server: Server, folder: Path, counting: Counting) -> tuple[int, int]:
    """Keep the odd-numbered records of Challenge 2017. Return their count, and how many are new."""
    server = server.at(_CHALLENGE_2017)
    with scratch_folder(folder) as staging:
        listed = server.download_file("REFERENCE-v3.csv", staging).read_text("ascii", "replace")
        verdicts = dict(re.findall(r"^(A\d{4}[13579]),([NAO~])\s*$", listed, re.MULTILINE))
        if not verdicts:
            raise SourceError(f"{server.url}/REFERENCE-v3.csv lists no records; check the address")
        missing = [name for name in verdicts if not (folder / f"{name}.hea").is_file()]
        if missing:
            path = server.download_file("training2017.zip", staging)
            with (
                read_as(Path(path.name), "that of Challenge 2017"),
                zipfile.ZipFile(path) as archive,
            ):
                checked_size(path, archive)
                for name in counting(missing):
                    for file_name in (f"{name}.mat", f"{name}.hea"):
                        (staging / file_name).write_bytes(archive.read(f"training2017/{file_name}"))
                        move(staging / file_name, folder / file_name)
    _write_whole(folder / "REFERENCE.csv", map(",".join, verdicts.items()))
    return len(verdicts), len(missing)


def _fetch_strip(server: Server, name: str, folder: Path) -> list[str]:
    """Download a strip unless it is there, and return its diagnoses."""
    is_chapman = name.startswith("JS")
    collection, header = ("chapman_shaoxing", name) if is_chapman else ("ptb-xl", f"HR{name[:5]}")
    with scratch_folder(folder) as staging:
        # Challenge 2021 has a folder for each thousand records, whose numbers have holes.
        places = (server.at(f"{_CHALLENGE_2021}/{collection}/g{n}") for n in (1, 2, 3))
        place = next((p for p in places if p.try_download(f"{header}.hea", staging)), None)
        if place is None:
            raise SourceError(
                f"{server.at(_CHALLENGE_2021).url}/ has no {header}; check the address"
            )
        diagnoses = diagnoses_in((staging / f"{header}.hea").read_text("ascii", "replace"))
    if not is_chapman:
        place = server.at(f"{_PTB_XL}/records{500 if name.endswith('hr') else 100}/{name[:2]}000")
    if not (folder / f"{name}.hea").is_file():
        place.download_record(name, folder, annotated=False)
    return diagnoses


def fetch_twelve_lead(server: Server, folder: Path, counting: Counting) -> tuple[int, int]:
    """Keep the chosen strips, with `labels.csv`. Return their count, and how many are new."""
    strips, labels = [*TWELVE_LEAD_STRIPS], folder / "labels.csv"
    missing = [name for name in strips if not (folder / f"{name}.hea").is_file()]
    if missing or not labels.is_file():
        found = {name: _fetch_strip(server, name, folder) for name in counting(strips)}
        rows = (f"{name},{group_of(own)},{';'.join(own)}" for name, own in found.items())
        _write_whole(labels, ["record,group,diagnoses", *rows])
    return len(strips), len(missing)


TRAINING_SETS = {"handheld": fetch_handheld, "twelve-lead": fetch_twelve_lead}
