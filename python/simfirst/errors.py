"""What simfirst raises. A file that cannot be read raises `OSError`, as anywhere."""


class Error(Exception):
    """The base of simfirst's own exceptions."""


class InputError(Error, ValueError):
    """A configuration, a path, a key or another argument is wrong. Nothing was written."""


class CardError(Error):
    """The card failed or refused."""


class StoreError(Error):
    """The ME store failed or refused."""


class NoValueError(Error, LookupError):
    """Neither side has that value or that object, and no default applies."""


class InputWarning(UserWarning):
    """Something in the input is left out, or is probably not what was meant."""
