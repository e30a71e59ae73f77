"""Which of a file's signals are ECG, which to analyse, and what their units mean."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from devices.source import SourceError

_MV_PER_PREFIX = {
    "": 1e3,
    **dict.fromkeys(("m", "milli", "м"), 1.0),
    **dict.fromkeys(("u", "μ", "mu", "micro", "mikro", "мк"), 1e-3),
    **dict.fromkeys(("n", "nano"), 1e-6),
}
_VOLTAGE = re.compile(r"(.*?) ?(?:v|volts?|в)")
# What becomes of a µ that was written in one encoding and read in another.
_GARBLED_MICRO = re.compile(r"^(?:[^ -~]|[?_]){1,3}(?=V$)")
_OTHER_QUANTITY = re.compile(
    r"mm ?hg|cm ?h2o|k?pa|%|bpm|/?pm|1?/min|l/min|ml|deg.*|°.*|k?ohms?|m?g|m/s.*|[uμ]s|hz"
    r"|m?l/s(?:ec)?|lit(?:er|re)s?(?:/.*)?|kgf?|newtons?|microsiemens|[uμ]mho"
)
_LEAD = r"(?:ml|d|l)?i{1,3}|av[rlf]|(?:v|mcl|ml)\d?r?|mv\d|v[xyz]|c[mcs]\d+|d[1-4]"
LEAD_WORDS = "lead|ableitung|d[eé]rivation|derivación|derivazione|отведение|誘導|导联|導程|유도"
_LEAD_NAME = re.compile(
    rf"(?:{_LEAD})[+-]?|(?:{LEAD_WORDS}) ?(?:{_LEAD}|\d+|[xyz])|第?(?:{_LEAD}) ?(?:誘導|导联|導程)"
)
_LEAD_TWO = re.compile(r"(?:e[ck]g)? ?(?:lead|ableitung|derivation)? ?(?:(?:ml|d)? ?ii)|lead ?2")
_ECG_WORD = re.compile(r"(?<![a-z])(?:raw|f|m)?e[ck]g|ele[ck]tro[ck]ardio|экг|心电|心電|심전도")
_NOT_ECG_WORD = re.compile(
    r"(?<![a-z])(?:ee?mg|eeg|eog|eda|gsr|ppg|pcg|scg|bcg|bvp|pleth\w*|resp\w*|[ai]?bp|nbp\w*|art"
    r"|pap|cvp|icp|[sp][apv]o2|co2|hrv?|bpm|rr|ibi|pulse?|heart ?rate|temp\w*|acc(?:el\w*)?[xyz]?"
    r"|gyro?\w*|\w*flow|thor\w*|abdo|snore|chin|leg|status|quality|marker|events?|trigger"
    r"|annotations?|labels?|battery|pressure|peaks?|leads? ?off)(?![a-z])"
)
# These may also describe an ECG, as in "ECG belt" and "Digital ECG".
_OTHER_UNLESS_ECG = re.compile(
    r"(?<![a-z])(?:breath\w*|rsp|atmung|atem\w*|spiro\w*|air|belt|thermi\w*|volume|trig\w*|ttl"
    r"|stim\w*|sync\w*|digital|switch|button|photo\w*|sound\w*|audio|mic|microphone|phono\w*"
    r"|semg|electro(?:myo|encephalo|oculo|dermal)\w*|muscles?|[bt]r?iceps|flexors?|extensors?"
    r"|force|grip|clench|dynamo\w*)(?![a-z])"
)
# The electrodes of the 10-20 system, alone or as a pair.
_EEG_NAME = re.compile(r"(?:fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(?:\d{1,2}|z)(?: .*)?|[lr]oc(?: .*)?")
_NAMES_LISTED = 12
_MAX_NAME_CHARS = 80


class ChoiceNeeded(SourceError):
    """The file is readable, but the `option` --lead or --fs must settle something.

    `channels` names what --lead may pick.
    """

    def __init__(
        self, message: str, option: Literal["lead", "fs"] = "lead", channels: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.option = option
        self.channels = tuple(channels)


def plain(text: str) -> str:
    """Return `text` in lower case, with one space for each run of punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def mv_per_unit(unit: str) -> float | None:
    """Return the millivolts in one `unit`, or None if it is no voltage."""
    unit = _GARBLED_MICRO.sub("u", unicodedata.normalize("NFKC", unit))
    found = _VOLTAGE.fullmatch(plain(unit))
    return _MV_PER_PREFIX.get(found[1]) if found else None


@dataclass(frozen=True)
class Channel:
    """One signal of a file, as the file describes it."""

    name: str
    unit: str = ""
    fs_hz: float | None = None

    @property
    def is_other(self) -> bool:
        """Whether its name or unit shows that it is not an ECG."""
        name = plain(self.name)
        unit = unicodedata.normalize("NFKC", self.unit).casefold().strip()
        return bool(
            _OTHER_QUANTITY.fullmatch(unit)
            or _NOT_ECG_WORD.search(name)
            or (_OTHER_UNLESS_ECG.search(name) and not _ECG_WORD.search(name))
            or _EEG_NAME.fullmatch(name)
        )

    @property
    def is_ecg(self) -> bool:
        """Whether its name shows that it is an ECG."""
        name = plain(self.name)
        return not self.is_other and bool(
            _ECG_WORD.search(name) or _LEAD_NAME.fullmatch(name) or _LEAD_TWO.fullmatch(name)
        )


def list_names(names: Sequence[str]) -> str:
    shown = ", ".join(name[:40] for name in names[:_NAMES_LISTED])
    hidden = len(names) - _NAMES_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def find_lead(label: str, names: Sequence[str], lead: str | int) -> int:
    if isinstance(lead, str):
        for spell in (str, plain):
            spelled = [spell(name) for name in names]
            if spell(lead) and spell(lead) in spelled:
                return spelled.index(spell(lead))
        # "II" also finds "ECG II" and "MLII", if only one signal answers to it.
        pattern = re.compile(rf"(?:^| )(?:ml)?{re.escape(plain(lead))}(?: |$)")
        partial = [index for index, name in enumerate(names) if pattern.search(plain(name))]
        if len(partial) == 1 and plain(lead) and not lead.lstrip("-").isdecimal():
            return partial[0]
    if re.fullmatch(r"[0-9]{1,6}", str(lead)) and int(lead) < len(names):
        return int(lead)
    raise ChoiceNeeded(
        f"{label} has no lead {lead}; give --lead one of {list_names(names)}, "
        f"or an index from 0 to {len(names) - 1}",
        "lead",
        names,
    )


def distinct(channels: Iterable[Channel]) -> list[Channel]:
    """Return the channels with names that differ, such as ECG and ECG (2), and are printable."""
    seen: Counter[str] = Counter()
    renamed = []
    for channel in channels:
        name = "".join(c if c.isprintable() else " " for c in channel.name[:_MAX_NAME_CHARS])
        seen[name] += 1
        renamed.append(replace(channel, name=f"{name} ({seen[name]})" if seen[name] > 1 else name))
    return renamed


def possible_leads(channels: Sequence[Channel], chosen: Sequence[int]) -> list[str]:
    return [c.name for index, c in enumerate(channels) if index in chosen or not c.is_other]


def which_lead(label: str, channels: Sequence[Channel], likely: Iterable[int]) -> ChoiceNeeded:
    return ChoiceNeeded(
        f"{label} does not say which signal is the ECG; "
        f"give --lead one of {list_names([channels[index].name for index in likely])}",
        "lead",
        [channel.name for channel in channels],
    )


def choose_leads(
    label: str,
    channels: Sequence[Channel],
    lead: str | int | None,
    *,
    guess_among_many: bool = True,
) -> list[int]:
    """Return the index of the lead to analyse, then that of a second ECG at its rate, if any.

    Where no name says ECG, the first signal that could be one is taken: of any number with
    `guess_among_many`, else only if it is alone.
    """
    if not channels:
        raise SourceError(f"{label} holds no signals; open a record with an ECG")
    names = [channel.name for channel in channels]
    likely = [index for index, channel in enumerate(channels) if channel.is_ecg]
    unnamed = not likely
    likely = likely or [index for index, channel in enumerate(channels) if not channel.is_other]
    if lead is not None:
        first = find_lead(label, names, lead)
    elif unnamed and len(likely) > 1 and not guess_among_many:
        raise which_lead(label, channels, likely)
    elif likely:
        first = next((i for i in likely if _LEAD_TWO.fullmatch(plain(names[i]))), likely[0])
    else:
        raise ChoiceNeeded(
            f"{label} has no ECG signal, only {list_names(names)}; open another record, "
            "or name a mislabelled ECG with --lead",
            "lead",
            names,
        )
    others = [i for i in likely if i != first and channels[i].fs_hz == channels[first].fs_hz]
    return [first, *others[:1]]
