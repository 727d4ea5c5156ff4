"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Sequence

from core.errors import Notice, refused
from core.messages import Message, worded
from core.reading.cells.table import listed, quoted
from service.intake.readers.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other encodings look like as Windows-1252: runs of accented letters, or signs inside words.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\W\d][ƒ\u02c6\u02dc‡‰¡-¬®-³µ¶\xb8-¿][^\W\d]|[a-z][ŠŽŸ„†]|[ŽŸ‡‰]{2}"
)
_USUAL = [
    *(f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 850, 932, 949)),
    *("iso8859_2", "koi8_r", "mac_roman", "gb18030", "big5"),
]
_LATIN = ("cp1252", "cp1250", "iso8859_2", "cp1257", "cp1254")
_MOST_CELLS = 2000
_FOREIGN_LINE = re.compile(rb"^[^\x80-\xff\r\n]*+[\x80-\xff][^\r\n]*", re.MULTILINE)
_FOREIGN_CELL = re.compile(r'[^,;\t|"\r\n]{0,20}[^\x00-\x7f][^,;\t|"\r\n]{0,20}')


def opening_text(content: bytes) -> str:
    """The start of a file, well enough to know its format by."""
    return content[:20_000].decode(_unicode(content) or "latin-1", errors="replace")


def find_encoding(source: Source, declared: str | None = None, likely: str | None = None) -> str:
    """An encoding that decodes the whole file.

    It is Unicode, which shows itself; or else the request's; or the one that the file has
    `declared`; or a guess, with a warning. The `likely` one is guessed if it gives more letters.
    """
    content = source.content
    if unicode := _unicode(content):
        if not _decodes(content, unicode):
            raise source.refused("unreadable_file.unicode", encoding=unicode)
        return unicode
    if b"\0" in content.rstrip(b"\0"):
        raise source.refused("unreadable_file.nul")
    if _decodes(content, "utf-8"):
        return "utf-8"
    if source.encoding:
        if not _decodes(content, source.encoding):
            raise refused(
                "/encoding",
                "unreadable_file.encoding",
                field=source.field,
                encoding=quoted(source.encoding),
            )
        return source.encoding
    if declared and _decodes(content, declared):
        # Files that say Latin-1 were written on Windows, with its dashes and quotes.
        is_latin = codecs.lookup(declared).name == "iso8859-1" and _decodes(content, "cp1252")
        return "cp1252" if is_latin else declared
    lines = _FOREIGN_LINE.finditer(content.replace(b"\r", b"\n"))
    sample = b"\n".join(line[0][:2000] for line, _ in zip(lines, range(2000), strict=False))
    encoding = _guess(content, sample)
    if likely and _letters(sample, likely) > _letters(sample, "cp1252"):
        encoding = likely
    example, others = _readings(sample, encoding)
    source.warn("encoding_assumed.text", encoding=encoding, example=example, others=others)
    return encoding


def or_encoding(message: Message, warnings: Sequence[Notice]) -> Message:
    """A refusal or a doubt comes without the warnings, so one that quotes such letters says it."""
    guessed = any(it.code == "encoding_assumed" for it in warnings)
    if guessed and not str(message).isascii():
        return message.then(worded("phrase.or_encoding"))
    return message


def _letters(sample: bytes, encoding: str) -> int:
    """How many bytes become the accented letters of Western Europe."""
    return len(re.findall("[À-ÖØ-öø-ÿ]", sample.decode(encoding, errors="replace")))


def _readings(sample: bytes, encoding: str) -> tuple[str, Message | str]:
    """A few cells as they were read, and as other Latin encodings read them.

    Those on which the encodings differ come first, since a wrong guess shows only there.
    """
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(sample.decode(encoding, errors="replace"))))

    def read(cell: str, other: str) -> str:
        return cell.encode(encoding, errors="replace").decode(other, errors="replace")

    cells = cells[:_MOST_CELLS]
    cells.sort(key=lambda cell: [read(cell, it) == cell for it in _LATIN])
    shown = cells[:3]
    readings = {listed([read(cell, it) for cell in shown]): it for it in reversed(_LATIN)}
    readings.pop(listed(shown), None)
    others = [f"{text} ({name})" for text, name in readings.items() if "\ufffd" not in text][::-1]
    if not others or encoding not in _LATIN:
        return listed(shown), ""
    return listed(shown), worded("phrase.other_encodings", readings=" or ".join(others))


def _unicode(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still has a zero beside every digit and separator.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 5 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        # Python's own codecs, such as unicode_escape and punycode, are no encodings of files.
        if re.search("escape|idna|punycode|utf-7", codecs.lookup(encoding).name):
            return False
        content.decode(encoding)
    except (ValueError, LookupError):
        return False
    return True


def _guess(content: bytes, sample: bytes) -> str:
    # A few accents among numbers are too little for a detector, so the commonest case goes first.
    # One call of chardet 7.7 misreads a tenth of small Western tables (Liège becomes Ličge), and
    # misses DOS and Mac files that this reads. Add no more cases: `encoding` is the remedy.
    western = _decodes(content, "cp1252")
    if western and not _NOT_WESTERN.search(sample.decode("cp1252")):
        return "cp1252"
    from charset_normalizer import from_bytes

    for match in from_bytes(sample, cp_isolation=_USUAL):
        if _decodes(content, match.encoding):
            return match.encoding
    return "cp1252" if western else "latin-1"
