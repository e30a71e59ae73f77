"""The wire formats. A new one is a module here and a line in this table."""

from devices.formats import bitalino, chords, cyton, native, olimex, protocentral, text
from devices.formats.base import WireFormat

# Silent boards are asked in this order, in which no probe means anything to a later board.
# A BITalino takes Cyton's `v` for a start, and a Cyton the H of WHORU for a log on its SD card.
FORMATS: dict[str, WireFormat] = {
    wire_format.name: wire_format
    for wire_format in (
        native.NATIVE,
        text.TEXT,
        olimex.OLIMEX,
        protocentral.PROTOCENTRAL,
        bitalino.BITALINO,
        cyton.CYTON,
        cyton.CYTON_DAISY,
        chords.CHORDS,
    )
}
