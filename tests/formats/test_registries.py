"""The names in the type annotations are those of the registries."""

from typing import get_args

from pcfgem._formats.corpus import registry as corpora
from pcfgem._formats.grammar import registry as grammars
from pcfgem._util.defaults import CorpusFormat, FormatName, WrittenFormat


def test_grammar_formats():
    assert set(get_args(FormatName)) == set(grammars.FORMATS)
    written = [name for name, entry in grammars.FORMATS.items() if entry.write]
    assert list(get_args(WrittenFormat)) == written


def test_corpus_formats():
    assert list(get_args(CorpusFormat)) == list(corpora.FORMATS)
