"""Training gives what Mark Johnson's `io` and PCFG-EM printed for the same files."""

import pytest

from pcfgem import Corpus, Grammar, expected_counts, train
from pcfgem._grammar import grammar_from
from pcfgem._training.em.variational import expected_weights

BINARY = """
2 S --> S S
1 S --> A B
1 S --> a
3 A --> a
1 A --> A S
1 B --> b
2 B --> S B
"""
BIASED = BINARY.replace("2 S", "2 -0.75 S").replace("1 A", "1 -5 A").replace("1 B", "1 0.5 B")
UNARY_CYCLE = """
1 S --> A
2 S --> S B A
1 A --> B
2 A --> a
1 B --> S
3 B --> b
"""
SENTENCES = [line.split() for line in ("a b", "a a b", "a b a", "a a a b a")]


def assert_weights(grammar, printed):
    """Both programs print six digits."""
    assert [rule.weight for rule in grammar.rules] == pytest.approx(printed, rel=5e-6)


@pytest.mark.parametrize(
    ("text", "prior", "printed"),
    [
        (BINARY, 0, [0.31592, 0.304036, 0.380044, 0.942185, 0.0578147, 0.869907, 0.130093]),
        (BINARY, 0.5, [0.298874, 0.315507, 0.38562, 0.811618, 0.188382, 0.790478, 0.209522]),
        (BIASED, 0, [0.279589, 0.320183, 0.400228, 1, 0.855981, 0.144019]),
    ],
    ids=["plain", "prior", "negative bias"],
)
def test_io(engine, text, prior, printed):
    """io -d 1 -m 3 -n 3 -a PRIOR"""
    result = train(Grammar.from_string(text), SENTENCES, 3, prior=prior, engine=engine)
    assert_weights(result.grammar, printed)


def test_io_with_a_weighted_corpus(engine, tmp_path):
    """io -d 1 -m 3 -n 3 -c"""
    (tmp_path / "yields").write_text("3 a b\n1 a a b\n0.5 a b a\n2 a a a b a\n")
    corpus = Corpus.load(tmp_path / "yields", weighted=True)
    assert_weights(
        train(Grammar.from_string(BINARY), corpus, 3, engine=engine).grammar,
        [0.309416, 0.320628, 0.369956, 0.949983, 0.0500174, 0.880154, 0.119846],
    )


def test_io_with_a_cycle_of_unary_rules(engine):
    """io -d 1 -m 3 -n 3"""
    corpus = [line.split() for line in ("a", "b", "a b a", "b b a a b")]
    assert_weights(
        train(Grammar.from_string(UNARY_CYCLE), corpus, 3, engine=engine).grammar,
        [0.67644, 0.32356, 0.460733, 0.539267, 0.312416, 0.687584],
    )


def test_io_with_variational_bayes(engine):
    """io -d 1 -m 3 -n 3 -V -a 0.5, with weights so large that exp-digamma keeps their ratios.

    Unlike pcfgem, it renormalises after each step, so this loop does.
    """
    grammar = Grammar.from_string(BINARY)
    for _ in range(3):
        posterior = expected_counts(grammar, SENTENCES, engine=engine).counts + 0.5
        grammar = grammar_from(expected_weights(grammar._table, posterior).normalised())
    assert_weights(grammar, [0.311662, 0.306084, 0.382253, 0.908776, 0.0912236, 0.859297, 0.140703])


def test_pcfg_em(engine):
    """pcfgem -i 3 -o --v=2"""
    grammar = Grammar.from_string(
        "S\nS -> S S [0.5]\nS -> A B [0.25]\nS -> a [0.25]\n"
        "A -> a [0.75]\nA -> A S [0.25]\nB -> b [0.4]\nB -> S B [0.6]"
    )
    result = train(grammar, SENTENCES, 3, engine=engine)
    assert_weights(
        result.grammar, [0.316797, 0.303646, 0.379557, 0.939603, 0.0603967, 0.875344, 0.124656]
    )
    rmses = [iteration.rmse for iteration in result.history]
    assert rmses == pytest.approx([0.250619, 0.0292532, 0.0176306], rel=5e-6)
