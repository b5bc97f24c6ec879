"""Errors whose message is written for the user."""


class SortieError(Exception):
    """A check or a mission failed."""

    exit_status = 1


class InputError(SortieError):
    """A file, an argument or an address cannot be used."""

    exit_status = 2
