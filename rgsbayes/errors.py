"""The error that users are meant to see, and the refusals that many readers share."""


class InputError(ValueError):
    """Bad input. The message names the file, key or column, and the cause."""


def check_format(where: object, found: float, newest: int) -> None:
    """Refuse a stored file that a later release wrote."""
    if found > newest:
        raise InputError(f"{where}: format {found:g} needs a newer rgsbayes")


def mismatch(path: object, partner: object, what: str, own: object, partners: object) -> InputError:
    """The error for a file that does not go with another."""
    return InputError(f"{path} does not go with {partner}: its {what} is {own}, not {partners}")


def check_match(path: object, partner: object, what: str, own: object, partners: object) -> None:
    """Refuse a file that differs from its partner in something that both state."""
    if own and partners and own != partners:
        raise mismatch(path, partner, what, own, partners)
