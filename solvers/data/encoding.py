"""Turn text in any usual encoding into UTF-8 with plain line ends."""

import codecs
import re
import unicodedata

from solvers.data.grid import Record
from solvers.errors import InputError

ENCODINGS = [
    *("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("mac_roman", "cp850", "cp932", "gb18030", "big5", "cp949"),
]

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 2**20
_SIGN_INSIDE_WORD = re.compile(r"[A-Za-z][^\w\s\x00-\x7f’‘´–—…·°][A-Za-z]|[a-z][ŽŠŒŸƒ³¹¼½¾][a-z]")


def tidy(text: str) -> str:
    """Give accents and spaces one spelling, and drop invisible marks."""
    visible = text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")
    return unicodedata.normalize("NFC", visible)


def to_utf8(content: bytes, record: Record) -> bytes:
    """Decode `content`, and record which encoding was used."""
    encoding = record.options.get("encoding") or _marked_encoding(content) or _guess(content, record)
    record.reading["encoding"] = encoding
    if encoding != "utf-8" or not content.isascii():
        try:
            text = content.decode(encoding)
            content = tidy(text).encode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            message = f"Line {line} is not valid {encoding}. Set the encoding, or save the file as UTF-8."
            raise InputError(message, "encoding") from error
        except (LookupError, ValueError) as error:
            raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.", "encoding") from error
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x00\x1a")
    if b"\x00" in content or re.search(rb"[\x01-\x08\x0e-\x1a]", content[:4096]):
        raise InputError("The file is not text, nor any other known format. Save it as CSV or xlsx.")
    return content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes, record: Record) -> str:
    if content.isascii():
        return "utf-8"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    lenient = content.decode(errors="replace")
    broken = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) - broken > 2 * broken:
        return "utf-8"  # mostly valid, so decoding will name the line that is not
    sample = b"\n".join(line for line in content[start : start + _SAMPLE].splitlines() if not line.isascii())
    encoding = _code_page(sample)
    words = re.findall(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*", sample[:2000].decode(encoding, "ignore"))
    example = f"If {words[0][:30]!r} looks wrong" if words else "If names look wrong"
    record.notes.append(f"The file is not UTF-8, and was read as {encoding}. {example}, set the encoding.")
    return encoding


def _share(sample: bytes, encoding: str, letters: str) -> float:
    """Return the share of `letters` among the characters beyond ASCII; 0 if `sample` does not decode."""
    try:
        beyond = re.sub(r"[\x00-\x7f]", "", sample.decode(encoding))
    except UnicodeDecodeError:
        return 0
    return len(re.findall(letters, beyond)) / max(4, len(beyond))


def _code_page(sample: bytes) -> str:
    """Try the plain signs of common code pages first, since a detector misjudges a few short names."""
    western = sample.decode("cp1252", "replace")
    runs = re.findall(r"[^\x00-\x7f]+", western)
    if _share(sample, "cp932", "[ぁ-ヶ]") > 0.2:
        return "cp932"
    if sum(map(len, runs)) < 2 * len(runs) and not _SIGN_INSIDE_WORD.search(western):
        return "latin-1" if "\ufffd" in western else "cp1252"
    jumbled = re.search("[а-я][А-Я]", sample.decode("cp1251", "replace"))  # as two-byte codes come out
    if 0.3 < _share(sample, "cp1251", "(?i)[аеиоуыэюя]") < 0.6 and not jumbled:
        return "cp1251"
    if _share(sample, "euc_kr", "[가-힣]") == 1:
        return "cp949"
    if _share(sample, "gb2312", "[一-鿿]") > 0.8 and jumbled:
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=ENCODINGS[2:]).best()
    return best.encoding if best else "latin-1"
