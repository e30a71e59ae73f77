"""The ward's topics and messages. A reader ignores fields that it does not know."""

from __future__ import annotations

import math
import unicodedata
from typing import Annotated, Literal
from urllib.parse import unquote

import msgspec
from msgspec import Meta, Struct

from monitor.errors import UserError
from monitor.events import Alarm, Priority

ROOT, VERSION = "bedside", "v1"
UNUSED_TOPIC = f"{ROOT}/unused"
MAX_MESSAGE_BYTES = 128 * 1024
MAX_NAME_LENGTH, MAX_TEXT_LENGTH = 40, 200
MAX_LOG_REPORTS, MAX_SHOWN, MAX_WAVE_BEATS, MAX_WAVE_SAMPLES = 50, 40, 50, 2000
MAX_SAMPLE = 1e9
_MAX_NUMBER = 1e9  # 31 years of signal

# No control characters, which could drive the terminal of a central.
Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH, pattern=r"\A[^\x00-\x1f\x7f-\x9f]*\Z")]
Word = Annotated[str, Meta(pattern=r"\A[a-z0-9][a-z0-9_]{0,39}\Z")]
Number = Annotated[float, Meta(ge=-_MAX_NUMBER, le=_MAX_NUMBER)]
Count = Annotated[int, Meta(ge=0, le=2**50)]
AlarmId = Annotated[int, Meta(ge=-(2**50), le=2**50)]
Sample = Annotated[float, Meta(ge=-MAX_SAMPLE, le=MAX_SAMPLE)]
BedState = Literal["running", "paused", "ended", "failed", "stopped"]


class Report(Struct, frozen=True, kw_only=True):
    """The state of one alarm. Each change to any alarm of a run has the next `revision`."""

    id: AlarmId
    revision: Count
    time: Text  # when it was raised, by the bed's clock
    alarm: Word
    priority: Priority
    message: Text
    value: Number | None = None
    start_s: Number
    raised_s: Number
    end_s: Number | None = None
    acknowledged_s: Number | None = None
    announced: bool = True
    acknowledged_by: Text = ""

    def to_alarm(self) -> Alarm:
        words = (self.id, self.alarm, self.priority, self.message)
        times_s = (self.start_s, self.raised_s)
        return Alarm(*words, *times_s, self.value, self.end_s, self.acknowledged_s, self.announced)

    @staticmethod
    def of(alarm: Alarm, revision: int, time: str, acknowledged_by: str = "") -> Report:
        return Report(
            id=alarm.id,
            revision=revision,
            time=time,
            alarm=alarm.name,
            priority=alarm.priority,
            message=as_text(alarm.message),
            value=as_number(alarm.value),
            start_s=as_number(alarm.start_s) or 0.0,
            raised_s=as_number(alarm.raised_s) or 0.0,
            end_s=as_number(alarm.end_s),
            acknowledged_s=as_number(alarm.acknowledged_s),
            announced=alarm.announced,
            acknowledged_by=as_text(acknowledged_by),
        )


class AlarmChange(Report, frozen=True, kw_only=True):
    bed: Text
    run: Word
    after: Count  # the revision that was sent before this one


class Shown(Report, frozen=True, kw_only=True):
    """An alarm on the bed's banner."""

    sounding: bool
    over_for_s: Number | None = None


class BedStatus(Struct, frozen=True, kw_only=True):
    """All that a central needs, so that a lost message is made good by the next."""

    bed: Text
    run: Word
    sequence: Count
    state: BedState
    time_s: Number
    heart_rate_bpm: Number | None = None
    pvc_per_min: Count | None = None
    quality: Word | None = None  # None while nothing is analysed
    analysing: bool = False
    learning: bool = False
    searching: bool = False
    trust: Number = 1.0
    alarms: Annotated[tuple[Shown, ...], Meta(max_length=MAX_SHOWN)] = ()
    revision: Count = 0
    audio_paused: bool = False
    allows_acknowledge: bool = False
    limits: Annotated[dict[Word, Number | None], Meta(max_length=20)] = {}
    source: Text = ""
    kind: Literal["live", "replay", "demo"] = "live"
    leads: Annotated[tuple[Text, ...], Meta(min_length=1, max_length=2)] = ("ECG",)
    lead: Annotated[int, Meta(ge=0, le=1)] = 0
    fs_hz: Annotated[float, Meta(ge=50, le=500)] = 250.0
    calibrated: bool = True
    classifier: Text = ""


class Wave(Struct, frozen=True, kw_only=True):
    run: Word
    start: Annotated[int, Meta(ge=0, le=10**11)]
    leads: Annotated[
        list[Annotated[list[Sample | None], Meta(max_length=MAX_WAVE_SAMPLES)]],
        Meta(min_length=1, max_length=2),
    ]
    beats: Annotated[
        list[tuple[Number, Literal["N", "S", "V", "F", "Q"]]], Meta(max_length=MAX_WAVE_BEATS)
    ] = []


class LogPage(Struct, frozen=True, kw_only=True):
    """The alarms that last changed between the revision `after` and their own highest."""

    run: Word
    after: Count
    alarms: Annotated[list[Report], Meta(max_length=MAX_LOG_REPORTS)]
    incomplete: bool = False  # the bed has forgotten some


class Resend(Struct, frozen=True, kw_only=True):
    run: Word
    after: Count


class Acknowledge(Struct, frozen=True, kw_only=True):
    run: Word
    ids: Annotated[list[AlarmId], Meta(max_length=MAX_SHOWN)]
    by: Text


Message = BedStatus | AlarmChange | Wave | LogPage | Resend | Acknowledge
KINDS: dict[str, type[Message]] = {
    "status": BedStatus,
    "alarm": AlarmChange,
    "wave": Wave,
    "log": LogPage,
    "resend": Resend,
    "acknowledge": Acknowledge,
}
_KIND_OF = {form: kind for kind, form in KINDS.items()}


class Malformed(Exception):
    """A message is not what its topic promises."""


def check_bed_name(name: str) -> str:
    """Return the name as the ward will know it."""
    name = unicodedata.normalize("NFC", name).strip()
    if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise UserError(
            f"{name[:60]!r} cannot name a bed; use 1 to {MAX_NAME_LENGTH} printable characters"
        )
    return name


def topic_for(bed: str, kind: str) -> str:
    level = "".join(f"%{ord(letter):02X}" if letter in "%/+#" else letter for letter in bed)
    return f"{ROOT}/{VERSION}/{level}/{kind}"


def parse_topic(text: str) -> tuple[str, str, str]:
    """Return the version, the bed's name and the kind of message."""
    try:
        _, version, level, kind = text.split("/")
        return version, check_bed_name(unquote(level)), kind
    except (ValueError, UserError) as error:
        raise Malformed("its topic names no bed") from error


def encode(bed: str, message: Message) -> tuple[str, bytes]:
    """Return the topic and the payload. A NaN becomes null."""
    payload = msgspec.json.encode(message, enc_hook=lambda number: number.item())
    return topic_for(bed, _KIND_OF[type(message)]), payload


def decode(kind: str, payload: bytes) -> Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Malformed(f"it is over {MAX_MESSAGE_BYTES // 1024} kB")
    try:
        message: Message = msgspec.json.decode(payload, type=KINDS[kind])
    except (KeyError, ValueError, RecursionError, msgspec.DecodeError) as error:
        raise Malformed(as_text(str(error))) from error
    return message


def as_text(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:MAX_TEXT_LENGTH])


def as_number(number: float | None) -> float | None:
    if number is None or not math.isfinite(number):
        return None
    return round(min(max(float(number), -_MAX_NUMBER), _MAX_NUMBER), 3)
