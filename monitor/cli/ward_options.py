"""The options with which a bed or a central joins a ward."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from monitor.bed.bed import Bed
from monitor.errors import UserError
from monitor.ward.broker import PASSWORD_VARIABLE, Broker, find_broker

_LOGIN_OPTIONS = ("ward_password_file", "ward_ca", "allow_plain_mqtt")


def add_login_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--ward-password-file",
        type=Path,
        metavar="FILE",
        help=f"holds the broker's password (default: the variable {PASSWORD_VARIABLE})",
    )
    group.add_argument(
        "--ward-ca",
        type=Path,
        metavar="FILE",
        help="the certificate to check the broker's against (default: the system's)",
    )
    group.add_argument(
        "--allow-plain-mqtt", action="store_true", help="allow mqtt:// to another computer"
    )


def add_ward_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the ward", "to be seen at a `bedside central`")
    group.add_argument("--ward", metavar="URL", help="the broker: mqtts://[USER@]HOST:PORT")
    group.add_argument("--bed", metavar="NAME", help="this bed's name in the ward")
    group.add_argument(
        "--remote-acknowledge", action="store_true", help="let a central acknowledge the alarms"
    )
    add_login_options(group)


def chosen_broker(args: argparse.Namespace, default_user: str) -> Broker | None:
    if args.ward is None:
        for name in (*_LOGIN_OPTIONS, "bed", "remote_acknowledge"):
            if getattr(args, name, None):
                raise UserError(f"--{name.replace('_', '-')} needs a ward; give its URL too")
        return None
    files = args.ward_password_file, args.ward_ca
    return find_broker(args.ward, default_user, *files, allow_plain=args.allow_plain_mqtt)


def ward_joiner(args: argparse.Namespace) -> Callable[[Bed], None] | None:
    """Check the options, and return what puts a bed in the ward, if one is named."""
    if not (broker := chosen_broker(args, (args.bed or "").strip())):
        return None
    if args.bed is None:
        raise UserError("a ward must know which bed this is; add --bed NAME")
    from monitor.ward.messages import check_bed_name
    from monitor.ward.mqtt import MqttLink
    from monitor.ward.publisher import Publisher

    name = check_bed_name(args.bed)
    return lambda bed: Publisher(
        bed, name, MqttLink(broker), allow_acknowledge=args.remote_acknowledge
    ).start()
