"""The one error that is the user's to mend."""


class InputError(Exception):
    """Bad arguments, settings or input. The message is one line that names the cause; exit status 2."""
