"""`bedside ports`: list the serial ports, without opening any, or the Bluetooth sensors."""

from __future__ import annotations

import argparse

from devices.bluetooth.scanning import find_sensors
from devices.port import find_ports


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Ports that are likely to have a board come first. None is opened."
    parser.add_argument("--bluetooth", action="store_true", help="scan for sensors instead")


def run(args: argparse.Namespace) -> int:
    entries = find_sensors() if args.bluetooth else find_ports()
    width = max((len(entry.device) for entry in entries), default=0)
    for entry in entries:
        usb = f"USB {entry.usb_id}" if entry.usb_id else ""
        notes = (entry.description, usb, "likely a board" if entry.likely else "")
        print(f"{entry.device:<{width}}  {', '.join(filter(None, notes))}".rstrip())
    if args.bluetooth and not entries:
        print("No sensor found. Put it on to wake it, and disconnect it from any other app.")
    elif not args.bluetooth and not any(entry.likely for entry in entries):
        print("No board found. Plug one in with a data cable, or try 'bedside emulate'.")
    return 0
