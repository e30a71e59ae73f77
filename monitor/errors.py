"""The errors that a user can mend, and so sees as one line without a traceback."""

from classifiers.modelfile import ModelError
from devices.source import SourceError


class UserError(Exception):
    """Bad input to the monitor. The message is one line: the cause and the remedy."""


class NewerFormat(UserError):
    """A file is from a later release, so it is neither read nor replaced."""


EXPECTED_ERRORS = (UserError, SourceError, ModelError, OSError)


def describe_error(error: BaseException) -> str:
    """Return the one line that the terminal and the window show for `error`."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        text = str(error) or type(error).__name__
    return " ".join(text.splitlines())
