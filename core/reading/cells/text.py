"""Text in the forms in which it is compared."""

import re
import unicodedata


def fold(text: str) -> str:
    """Text without its letter case, accents and repeated spaces."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text))
        text = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


def caseless(label: str) -> str:
    """A label without its letter case and width. Accents stay: they can tell two places apart."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())
