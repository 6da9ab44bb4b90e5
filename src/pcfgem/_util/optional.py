"""Libraries that pcfgem does not require, imported when they are first needed."""

from typing import Any

from .errors import PcfgemError


def import_nltk() -> Any:
    try:
        import nltk
    except ImportError:
        raise PcfgemError("this needs NLTK: pip install nltk") from None
    return nltk
