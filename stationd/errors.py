"""The one error that is the user's to mend, and safe words for the others."""

import os


class InputError(Exception):
    """Bad arguments, settings or input. The message is one line that names the cause; exit status 2."""


def describe(error: BaseException) -> str:
    """The cause without the exception's own text, which may hold a URL and its secret."""
    if isinstance(error, TimeoutError):
        return "timed out"
    if isinstance(error, OSError) and error.errno and "SSL" not in type(error).__name__:
        return os.strerror(error.errno) if error.errno > 0 else "the host name is not known"
    return type(error).__name__
