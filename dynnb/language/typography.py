"""Text pasted from a PDF or a word processor, as it would have been typed. Comments and labels stay as they are."""

import re
import unicodedata

_LOOKALIKES = {
    " ": "\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000",
    "": "\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff",
    # An em dash is missing on purpose: it may have been two minus signs.
    "-": "\u2010\u2011\u2012\u2013\u2212\ufe63",
    "*": "\xb7\xd7\u2217\u22c5\u204e",
    "/": "\xf7\u2044\u2215",
    "^": "\u02c6\u2303",
    "~": "\u02dc\u223c",
    "'": "\u2018\u2019\u2032\xb4",
    "<=": "\u2264",
    ">=": "\u2265",
    "!=": "\u2260",
    "...": "\u2026",
    "\u27c2": "\u22a5",
    # The signs for micro, increment and ohm, which keyboards give for mu, Delta and Omega.
    "\u03bc": "\xb5",
    "\u0394": "\u2206",
    "\u03a9": "\u2126",
}
# Ligatures and full-width forms; but no superscripts, or x squared would become the name x2.
_LIGATURES = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)}
_WIDE = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF01, 0xFF5F)}
_PLAIN = _LIGATURES | _WIDE | {ord(each): plain for plain, others in _LOOKALIKES.items() for each in others}
_NOT_A_TRANSPOSE = r"(?<![\w)\]}.'])"
_PARTS = re.compile(
    r"(?P<kept>(?://|%)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|\$[^$\n]*\$|\"[^\"\n]*\""
    rf"|{_NOT_A_TRANSPOSE}'[^'\n]*')"
    rf"|{_NOT_A_TRANSPOSE}['`\u2018\u2019\u201a](?P<single>(?:[^\n`\u2018\u201a\u2019\']|(?<=\w)[\u2019\'](?=\w))*+)['\u2018\u2019]"
    r"|[\"\u201c\u201d\u201e](?P<double>[^\n\u201e]*?)[\"\u201c\u201d]"
    r"|[^\x00-\x7f]"
)


def as_typed(text: str) -> str:
    """The text with plain signs and quotes for their look-alikes, outside comments and labels."""
    return text if text.isascii() else _PARTS.sub(_part, text.translate(_LIGATURES))


def plain(text: str) -> str:
    """The text with every look-alike replaced. It must hold no comment and no label, which would change too."""
    return text.translate(_PLAIN)


def _part(match: re.Match[str]) -> str:
    if match["single"] is not None:
        return f"'{match['single']}'"
    if match["double"] is not None:
        return f'"{match["double"]}"'
    return match["kept"] or plain(match[0])
