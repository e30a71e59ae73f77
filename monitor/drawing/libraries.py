"""Why Qt cannot be loaded. Importing this module does not import Qt."""

import re

_DEBIAN_PACKAGES = {"libglib-2.0.so.0": "libglib2.0-0", "libgthread-2.0.so.0": "libglib2.0-0"}


def explain_missing_library(loader_message: str) -> str:
    """Turn the dynamic loader's complaint into the package to install."""
    missing = re.search(r"(lib[\w.+-]+?)\.so\.(\d+)(?=: cannot open)", loader_message)
    if not missing:
        return f"Qt cannot be loaded ({loader_message}); reinstall it, or use --headless"
    stem, version = missing[1].lower(), missing[2]
    package = _DEBIAN_PACKAGES.get(missing[0], f"{stem}{'-' * stem[-1].isdigit()}{version}")
    return (
        f"the window needs the system library {missing[0]}; install it "
        f"(Debian and Ubuntu: sudo apt install {package}), or use --headless"
    )
