"""Decide how text is encoded, from its bytes."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from lifegis.errors import InputError, note
from lifegis.messages import Message

# The marks of UTF-32 come first, since one of them begins with a mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Names that Windows programs write, and that Python does not know.
_WINDOWS_NAMES = {"65001": "utf-8", "windows-31j": "cp932", "x-sjis": "cp932"}
# Programs declare these by default, whatever they then write.
_OFTEN_MISDECLARED = {"ascii", "utf-8", "cp932", "cp1252", "iso8859-1", "iso8859-15"}
_LETTER = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xff]"
# How bytes above ASCII occur in Western text. Japanese in cp932 almost never fits these patterns.
_WESTERN = re.compile(
    b"|".join(
        (
            rb"(?<=[A-Za-z])%s{1,2}(?![\x80-\xff])" % _LETTER,  # accents after a letter
            rb"(?<![\x80-\xff])%s{1,2}(?=[A-Za-z])" % _LETTER,  # or before one
            rb"(?<![\x80-\xff])[\xa0-\xff](?![\x80-\xff])",  # a sign or a letter on its own
            rb"(?<=[A-Za-z])(\x92(?=[A-Za-z])|[\x9a\x9c\x9e](?=[a-z]))",  # an apostrophe or a ligature inside a word
            rb"(?<![\x80-\xff])[\x80-\x9f](?![\x40-\xff])",  # a dash or a quote that cannot start a kanji
        )
    )
)
# In cp932, the first bytes of signs, kana and the kanji of JIS level 1.
_EVERYDAY_FIRST_BYTES = range(0x81, 0x99)
# Python's cp932 maps stray bytes to these control and private characters instead of refusing them.
_NOT_IN_CP932 = re.compile("[\x80\uf8f0-\uf8f3]")
# Text is of a kind when this share of it fits. The rest allows for an odd name.
_CLEAR_MAJORITY = 0.8
# Unmarked UTF-16 has a zero byte for each ASCII character, and always on the same side.
_UTF16_SAMPLE_BYTES = 4000
_UTF16_BYTES_PER_ZERO = 20
_UTF16_LOPSIDEDNESS = 4
# Text is damaged UTF-8 if fewer than one in this many of its characters beyond ASCII fail to decode.
_UTF8_CHARACTERS_PER_FAULT = 5
_UTF8_SAMPLE_BYTES = 1_000_000
_KANA_OR_KANJI = re.compile("[\u3041-\u30ff\u4e00-\u9fff\uff66-\uff9f]")


def normalise(value: object) -> str:
    """Text in the form in which it is compared: NFKC, lower case, single spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())


def is_japanese(text: str) -> bool:
    """Whether text has any kana or kanji."""
    return _KANA_OR_KANJI.search(text) is not None


def decode(data: bytes, source: str, given: str | None = None, lines_left_out: Sequence[int] | None = None) -> str:
    """The text of a file. A byte-order mark decides, then the `given` encoding, then the bytes.

    If `data` is a part of the file, `lines_left_out` has the count before each of its lines.
    """
    encoding = marked_encoding(data)
    if encoding is None and given:
        encoding = _known_codec(given, source)
    if encoding is None:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            encoding = "utf-8" if _is_mostly_utf8(data) else choose_encoding(split_cells(data), source, None)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if lines_left_out:
            line += lines_left_out[line - 1]
        raise InputError(Message("readers.undecodable_line", source=source, line=line, encoding=encoding)) from error


def decode_field(value: bytes, encoding: str) -> str:
    """Decode, dropping a last character that was cut short."""
    return codecs.getincrementaldecoder(encoding)().decode(value, final=False)


def split_cells(data: bytes) -> list[bytes]:
    """Undecoded text in pieces, cut at bytes that are no part of a character in any code page."""
    return re.split(rb"[\r\n\t,;]+", data)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, reveal."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(sample) / _UTF16_BYTES_PER_ZERO and more > _UTF16_LOPSIDEDNESS * fewer:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def choose_encoding(values: Iterable[bytes], source: str, given: str | None, declared: str | None = None) -> str:
    """The encoding of `values`: the user's, or else strict UTF-8, cp932 or the Western code page.

    A value may end in the middle of a character, as dBASE fields do. A choice that differs from what the file has
    `declared` is noted.
    """
    foreign = {value for value in values if not value.isascii()}
    if given is not None:
        chosen = _known_codec(given, source)
        if not _decodes(foreign, chosen):
            raise InputError(Message("readers.not_in_given_encoding", source=source, encoding=given))
        return chosen
    if not foreign or _is_utf8(foreign):
        return "utf-8"

    declared = _codec(declared) if declared else None
    judged = _judge_code_page(foreign, declared)
    if judged is None:
        raise InputError(Message("readers.encoding_unclear", source=source))
    if declared is None:
        note(Message("readers.encoding_judged", source=source, encoding=judged))
    elif judged != declared:
        note(Message("readers.encoding_overruled", source=source, encoding=judged, declared=declared))
    return judged


def _judge_code_page(foreign: Collection[bytes], declared: str | None) -> str | None:
    """The code page of values that are not UTF-8, or None if it is unclear.

    A declaration is often wrong, so it counts only where it names an unusual code page and the bytes are not plainly
    Japanese.
    """
    western_count = sum(_WESTERN.sub(b"", value).isascii() for value in foreign)
    is_western = western_count >= _CLEAR_MAJORITY * len(foreign)
    is_japanese = not is_western and _decodes(foreign, "cp932")
    if declared and declared not in _OFTEN_MISDECLARED and _decodes(foreign, declared):
        is_plainly_japanese = is_japanese and _is_everyday_japanese(foreign)
        if not is_plainly_japanese:
            return declared
    if is_japanese:
        return "cp932"
    if not _decodes(foreign, "cp1252") or _is_mostly_utf8(b" ".join(foreign)):
        return None
    if is_western or not any(_is_everyday_japanese([value]) for value in foreign):
        return "cp1252"
    return None


def _codec(name: str) -> str | None:
    """Python's name for an encoding as people and `.cpg` files write it. Shift_JIS means cp932."""
    name = re.sub(r"^(ansi|oem|ldid/)\s*", "", name.strip().lower())
    name = _WINDOWS_NAMES.get(name, name)
    try:
        found = codecs.lookup(f"cp{name}" if name.isdigit() else name).name
        b"text".decode(found, "ignore")  # fails for a codec that is not for text, such as base64
    except (LookupError, ValueError):
        return None
    return "cp932" if found == "shift_jis" else found


def _known_codec(name: str, source: str) -> str:
    found = _codec(name)
    if found is None:
        raise InputError(Message("readers.unknown_encoding", source=source, encoding=name))
    return found


def _decodes(values: Iterable[bytes], encoding: str) -> bool:
    try:
        texts = [decode_field(value, encoding) for value in values]
    except UnicodeError:
        return False
    return encoding != "cp932" or not any(_NOT_IN_CP932.search(text) for text in texts)


def _is_utf8(foreign: Collection[bytes]) -> bool:
    """Whether the values decode to something beyond ASCII. A last é in cp1252 would pass for a character cut short."""
    return _decodes(foreign, "utf-8") and any(not decode_field(value, "utf-8").isascii() for value in foreign)


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a stray byte, which another code page would turn into nonsense."""
    text = data[:_UTF8_SAMPLE_BYTES].decode("utf-8", "replace")
    beyond_ascii = re.sub(r"[\x00-\x7f]", "", text)
    faults = beyond_ascii.count("\ufffd")
    return not beyond_ascii or _UTF8_CHARACTERS_PER_FAULT * faults < len(beyond_ascii)


def _is_everyday_japanese(values: Iterable[bytes]) -> bool:
    """Whether cp932 turns the values mostly into kana and everyday kanji."""
    text = "".join(value.decode("cp932", "ignore") for value in values)
    first_bytes = [character.encode("cp932")[0] for character in text if not character.isascii()]
    everyday = sum(byte in _EVERYDAY_FIRST_BYTES for byte in first_bytes)
    return len(first_bytes) > 1 and everyday >= _CLEAR_MAJORITY * len(first_bytes)
