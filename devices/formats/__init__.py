"""The wire formats. A new one is a module here and a line in this table."""

from devices.formats import bitalino, chords, cyton, native, olimex, protocentral, text
from devices.formats.base import WireFormat

# Silent boards are asked in this order. BITalino is first because it would take the letters of
# the other probes for commands.
FORMATS: dict[str, WireFormat] = {
    wire_format.name: wire_format
    for wire_format in (
        native.NATIVE,
        text.TEXT,
        olimex.OLIMEX,
        protocentral.PROTOCENTRAL,
        bitalino.BITALINO,
        chords.CHORDS,
        cyton.CYTON,
        cyton.CYTON_DAISY,
    )
}
