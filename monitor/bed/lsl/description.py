"""What a stream says of its channels, and which of them are the leads."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

from devices.receiver import BoardOptions
from devices.source import SourceError
from replay.channels import Channel, choose_leads, distinct, mv_per_unit


@dataclass(frozen=True)
class Description:
    fs_hz: float
    channels: tuple[Channel, ...]


def describe(stream: Any) -> Description:
    """Read an inlet's `info()`."""
    channels, node = [], stream.desc().child("channels").child("channel")
    for index in range(stream.channel_count()):
        name = node.child_value("label") or node.child_value("name") or f"ch{index + 1}"
        channel = Channel(name, node.child_value("unit").strip())
        # A label decides. Only one that says nothing leaves it to the type.
        kind = Channel(node.child_value("type") or stream.type())
        if not (channel.is_ecg or channel.is_other) and (kind.is_ecg or kind.is_other):
            channel = replace(channel, name=f"{name} ({kind.name})")
        channels.append(channel)
        node = node.next_sibling()
    return Description(stream.nominal_srate(), tuple(distinct(channels)))


def choose_columns(label: str, channels: tuple[Channel, ...], options: BoardOptions) -> list[int]:
    first, *others = choose_leads(label, channels, options.lead, guess_among_many=False)
    if options.second_lead is None:
        return [first, *(index for index in others if channels[index].is_ecg)]
    try:
        second = choose_leads(label, channels, options.second_lead)[0]
    except SourceError as error:
        raise SourceError(str(error).replace("give --lead", "give --second-lead")) from error
    if second == first:
        raise SourceError(
            f"{channels[first].name} cannot be both leads; "
            "give --lead and --second-lead different channels"
        )
    return [first, second]


def millivolts_in(unit: str) -> float | None:
    """Some programs, such as MNE-LSL, give the unit as a power of ten of volts."""
    return 1000 * 10.0 ** int(unit) if re.fullmatch(r"0|-[369]", unit) else mv_per_unit(unit)
