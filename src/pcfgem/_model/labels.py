"""The Penn Treebank's labels."""

import re

TRACE = "-NONE-"

# Japanese treebanks add their marks after a semicolon, as in ``NP;*SBJ*`` and ``NP;{GULL}``.
_CATEGORY = re.compile(r"-[^-]+-|(?:[^-=;]+|;(?![*{]))+")


def category(label: str) -> str:
    """Drop function tags and indices, as of ``NP-SBJ-1`` and ``NP=2``. ``-LRB-`` stays whole."""
    match = _CATEGORY.match(label)
    return match[0] if match else label
