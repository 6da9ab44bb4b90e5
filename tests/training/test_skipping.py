import re
import tracemalloc

import pytest

from pcfgem import InputError, SkippedSentence, expected_counts, train

from support.grammars import astronomers, grammar_of

GOOD = ["stars", "saw", "ears"]


def test_skipped_sentences_are_counted_and_reported_once(caplog, engine):
    corpus = [GOOD, ["stars", "saw", "comets"], [], ["with", "ears"], ["NP", "saw", "ears"]]
    result = train(astronomers(), corpus, engine=engine)
    assert result.grammar == train(astronomers(), [GOOD], engine=engine).grammar
    assert {(step.parsed, step.skipped) for step in result.history} == {(1, 3)}
    assert result.skipped_sentences == (
        SkippedSentence(2, "unknown token", "'comets'"),
        SkippedSentence(4, "no parse"),
        SkippedSentence(5, "unknown token", "'NP'"),
    )
    assert caplog.messages == [
        "<corpus>: skipped 2 sentences with a token that the grammar lacks: "
        "line 2 ('comets'), line 5 ('NP')",
        "<corpus>: skipped 1 sentence with no parse: line 4",
    ]


def test_a_long_report_is_cut_short(caplog):
    assert expected_counts(astronomers(), [["saw"]] * 500 + [GOOD]).skipped == 500
    assert caplog.messages[0].endswith("line 9, line 10 and 490 more")


@pytest.mark.parametrize(
    ("sentence", "why"), [(["comets"], r"lacks: line 1 \('comets'\)"), (["saw"], "no parse")]
)
def test_a_corpus_of_which_nothing_parses(engine, sentence, why):
    with pytest.raises(InputError, match=f"<corpus>:1: no sentence can be parsed.*{why}"):
        train(astronomers(), [sentence], engine=engine)


def test_terminals_that_look_like_syntax_are_pointed_out():
    with pytest.raises(InputError, match=r"has '0.5', '\|' among its terminals"):
        train(grammar_of("S -> a | 0.5 b"), [["a"]])


def test_a_sentence_beyond_the_memory_limit_takes_no_memory(caplog, engine):
    grammar = grammar_of("S -> S S; S -> a")
    expected_counts(grammar, [["a"]], engine=engine)  # Imports are not to be measured.
    tracemalloc.start()
    step = expected_counts(grammar, [["a"], ["a"] * 30_000], engine=engine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [(s.line, s.reason) for s in step.skipped_sentences] == [(2, "too long")]
    assert re.search(r"--memory-limit.*line 2 \(30,000 tokens may need \d+G\)", caplog.text)
    assert peak < 2**22


def test_the_size_in_the_message_is_enough(engine):
    grammar, corpus = grammar_of("S -> S S; S -> a"), [["a"], ["a"] * 60]
    (skipped,) = train(grammar, corpus, engine=engine, memory_limit=20_000).skipped_sentences
    kibibytes = int(re.fullmatch(r"60 tokens may need (\d+)K", skipped.detail)[1])
    assert expected_counts(grammar, corpus, engine=engine, memory_limit=kibibytes << 10).parsed == 2


def test_no_memory_limit_lifts_the_limit_on_length(engine):
    corpus = [["a"], ["a"] * 65_536]
    step = expected_counts(
        grammar_of("S -> a S; S -> a"), corpus, engine=engine, memory_limit=2**60
    )
    assert "65,535" in step.skipped_sentences[0].detail


@pytest.mark.parametrize(
    ("unknown", "warned"), [(["Stars", "Ears", "comets"], True), (["Stars", "comets"], False)]
)
def test_tokens_that_are_unknown_only_by_letter_case(caplog, unknown, warned):
    train(astronomers(), [GOOD, unknown])
    assert caplog.text.count("letter case, as 'Stars' does from 'stars'") == warned
