"""Any text made harmless to show, and the room that it takes."""

import re
import unicodedata

# Persian, the Indic scripts and emoji are spelt with these, so they are not escaped.
_JOINERS = "\u200c\u200d"
_MARK_CATEGORIES = ("Mn", "Me")
# The vowels and finals of decomposed Hangul, which join the syllable before them.
_HANGUL_TAIL = re.compile("[\u1160-\u11ff\ud7b0-\ud7ff]")
_OUTER_BLANK = re.compile("^ | $")


def visible(text: str) -> str:
    r"""Escape what would not show, or would act on a terminal, as Python does: ``\x1b``."""
    if not text.isprintable():
        text = "".join(map(_visible_character, text))
    if text and _character_width(text[0]) == 0:
        # A mark with no base would settle on its neighbour.
        text = "\N{DOTTED CIRCLE}" + text
    return _OUTER_BLANK.sub(r"\\x20", text)


def width_of(text: str) -> int:
    """Count the terminal columns of text that is `visible`."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _visible_character(character: str) -> str:
    return character if character.isprintable() or character in _JOINERS else repr(character)[1:-1]


def _character_width(character: str) -> int:
    is_mark = unicodedata.category(character) in _MARK_CATEGORIES
    if is_mark or character in _JOINERS or _HANGUL_TAIL.match(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
