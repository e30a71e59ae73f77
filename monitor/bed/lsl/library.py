"""Loading pylsl, whose compiled library some computers lack."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from types import ModuleType

from devices.source import SourceError

_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_ONLY_FATAL_LOGS = "[log]\nlevel = -3\n"


def load_pylsl() -> ModuleType:
    try:
        import pylsl
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise SourceError(
            f"Lab Streaming Layer cannot be loaded ({cause}); run 'pip install -U pylsl', "
            "or install liblsl and name its file in PYLSL_LIB"
        ) from error
    if named := os.environ.get("LSLAPICFG"):
        # liblsl would go on with its defaults, which reach the network that the file may keep out.
        if not Path(named).is_file():
            raise SourceError(f"LSLAPICFG names {named}, which is no file; correct or unset it")
    elif not any(os.path.isfile(os.path.expanduser(path)) for path in _CONFIG_FILES):  # noqa: PTH111, PTH113 - these never raise
        with contextlib.suppress(NotImplementedError):  # an older liblsl
            pylsl.set_config_content(_ONLY_FATAL_LOGS)  # its log would bury the alarms
    return pylsl
