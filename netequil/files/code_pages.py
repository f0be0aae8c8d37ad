"""Whether text that was decoded by a guess, or by an earlier program, looks garbled."""

import re

# Other code pages put their own letters on the bytes of these, but seldom in such company.
_CONSONANT = "[b-df-hj-np-tv-z]"
_WESTERN = re.compile(
    "|".join(
        [
            "[áéíóúäöüßôå]",
            "ç(?=[aouãõáâéêôúí])",
            "ã(?=[oe])|õ(?=e)|œ(?=u)",
            "(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú])",
            f"(?<=[b-df-z])è(?={_CONSONANT}{{1,2}}e|s\\b)",
            "ê(?=te|ts?\\b|[mnlv]e|che|s\\b|nc|nia)|â(?=[tlmn]|ce)|î(?=[tlmn])",
            "(?<=[aeo])ë|(?<=a)ï|(?<=[ltd])à\\b|\\bà\\b",
            f"(?<![aeiouyáéíú])(ø(?![aeiouáéíì])|æ(?={_CONSONANT}))",
            "(?<=\\b[dlo])\u2019|\u2019(?=s\\b)|(?<=m)[²³]\\b|°|\xa0|€",
            "(?<!\\w)[£¥©®±·§µ²³¹º½«»\xd7\u2013\u2014](?!\\w)",
            "(?<!\\w)[\u2018\u201c]|[\u2019…](?!\\w)",
        ]
    )
)
_SEPARATORS = bytes(code if code > 127 or chr(code).isalpha() else 32 for code in range(256))
# UTF-8 that was once read as Windows-1252: a lead byte, and then a continuation.
_LEADS = "ÃÂÄÅÐÑâ"
_CONTINUATION = re.escape(bytes(range(0x80, 0xC0)).decode("cp1252", errors="ignore"))
_MOJIBAKE = re.compile(f"[ÃÂÐÑ][{_CONTINUATION}]|[ÄÅ][{_CONTINUATION}](?=[a-z])|Å[‚„ˆ›™¡¾]|â€")  # noqa: RUF001


def accented_words(raw: bytes) -> list[str]:
    """The distinct words that are not ASCII, as Windows-1252 has them, in their order."""
    words = dict.fromkeys(raw.translate(_SEPARATORS).split())
    return [word.decode("cp1252", errors="replace") for word in words if not word.isascii()]


def doubt_of_guess(words: list[str]) -> tuple[str, str] | None:
    """The first word that is unlike Western European ones, and what to say of it."""
    # Without its opening, a closing quotation mark is the ö of DOS.
    closing = "\u201d" * any("\u201c" in word for word in words)
    for word in words:
        if not _WESTERN.sub("", word.lower().rstrip(closing)).isascii():
            raw = word.encode("cp1252")
            others = {raw.decode(page, "replace"): page for page in ("cp1257", "cp1254", "cp1250")}
            likely = [text for text in reversed(others) if text != word and text.isalpha()]
            readings = "".join(f", {text!r} in {others[text]}" for text in likely)
            return word, f"is not UTF-8, so its encoding is a guess: {word!r} in cp1252{readings}"
    return None


def doubt_of_text(text: str) -> tuple[str, str] | None:
    """Likewise for characters that some earlier program has garbled."""
    if text.isascii():
        return None
    if "\ufffd" in text:
        return "\ufffd", "has \ufffd where an earlier program lost a letter"
    if any(lead in text for lead in _LEADS) and (found := _MOJIBAKE.search(text)):
        return found[0], f"has {found[0]!r}, which looks like UTF-8 read in another encoding"
    return None
