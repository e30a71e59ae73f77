"""`bedside ports`: list the serial ports, without opening any."""

from __future__ import annotations

import argparse

from devices.port import find_ports


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Ports that are likely to have a board come first. None is opened."


def run(args: argparse.Namespace) -> int:
    entries = find_ports()
    width = max((len(entry.device) for entry in entries), default=0)
    for entry in entries:
        usb = f"USB {entry.usb_id}" if entry.usb_id else ""
        notes = (entry.description, usb, "likely a board" if entry.likely else "")
        print(f"{entry.device:<{width}}  {', '.join(filter(None, notes))}".rstrip())
    if not any(entry.likely for entry in entries):
        print("No board found. Plug one in with a data cable, or try 'bedside emulate'.")
    return 0
