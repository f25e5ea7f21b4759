"""Checks of what users type, the same for the API, the portal and the command line."""

import re
import unicodedata

from stridewatch.errors import InvalidError

LONGEST_NAME = 100
LONGEST_EMAIL = 254
# No quotes, brackets, commas or spaces, so that an address is always one address in a mail header.
EMAIL_PATTERN = r"^[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9](?:[A-Za-z0-9.-]*[A-Za-z0-9])?$"

_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def name(text: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= LONGEST_NAME:
        raise InvalidError(f"A name must have 1 to {LONGEST_NAME} characters.")
    if _REORDERING.search(text) or any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in text):
        raise InvalidError("A name must be one line of plain text. Take out its control characters.")
    return text


def email(text: str) -> str:
    text = text.strip()
    if len(text) > LONGEST_EMAIL or not re.fullmatch(EMAIL_PATTERN, text):
        raise InvalidError("That is not an email address. It should look like name@example.org.")
    return text.lower()
