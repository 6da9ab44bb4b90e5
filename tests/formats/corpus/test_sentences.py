import pytest

from pcfgem import Corpus, InputError, expected_counts

from support.grammars import grammar_of

PENN = """\
*x* A notice (of sorts) *x*

( (S
    (NP-SBJ (DT the) (NN tern))
    (VP (VBD dived) (NP (-NONE- *T*-1)))
    (. .)) )
((FRAG (UH well)))
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text, brackets=True, **options):
        (tmp_path / "c").write_text(text, "utf-8")
        return Corpus.load(tmp_path / "c", brackets=brackets, **options)

    return load_text


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        (PENN, ["the tern dived .", "well"]),
        ("Sample 4\n(S (A a) (B b)) (S (A c))", ["a b", "c"]),
        ("(S (NP the tern) dived)", ["the tern dived"]),
        ("((the tern) dived)", ["the tern dived"]),
        ("(the (old tern))\n\n(Ada waits)", ["the old tern", "Ada waits"]),
        ("(DT NN) VBD", ["DT NN VBD"]),
        ("(A (B B) A)\n(B (A A) B)", ["A B B A", "B A A B"]),
        ("((DT NN) (VBD (DT NN)))", ["DT NN VBD DT NN"]),
        ("no brackets\n# (at all)", ["no brackets", "# at all"]),
        ("Ada waits\n(I wait)", ["Ada waits", "I wait"]),
    ],
)
def test_trees_are_told_from_text(load, text, sentences):
    assert [" ".join(words) for words in load(text)] == sentences


def test_the_style_can_be_named(load, caplog):
    assert list(load("(s (n a) (v b))")) == [["s", "n", "a", "v", "b"]]
    assert "say --brackets trees" in caplog.text
    assert list(load("(s (n a) (v b))", "trees")) == [["a", "b"]]
    assert list(load("(DT (JJ NN))", "text")) == [["DT", "JJ", "NN"]]


def test_tags_for_tokens(load):
    assert list(load(PENN, tags=True)) == [["DT", "NN", "VBD", "."], ["UH"]]


@pytest.mark.parametrize("line", ["(a a) a", "(S (X (A a) (A a)) (A a))"])
def test_counts_come_before_brackets(load, line):
    corpus = load(f"3 {line}\n2 {line}", weighted=True)
    step = expected_counts(grammar_of("S -> S a; S -> a S; S -> a a"), corpus)
    assert step.counts == pytest.approx([5, 0, 5])


@pytest.mark.parametrize(
    ("text", "style", "message"),
    [
        ("a\n(a b", "text", r":2: a '\(' with no '\)'"),
        ("a b)", "text", r":1: a '\)' with no '\('"),
        ("(S a)\n(S\n(A a)\n(S a)", "trees", r":2: the tree that starts here lacks a '\)'"),
        ("(S (A a) (B b))\nSentence 2\n(S (A a))", True, ":2: text outside any tree"),
        ("(S (-LRB- () (A a) (-RRB- )))", "trees", "are spelled -LRB-"),
        ("(S a))", "trees", r":1: a '\)' with no '\('"),
        ("(S a)\nS (A a))", "trees", ":2: text outside any tree"),
        ("(" * 10_001, "text", ":1: brackets are nested deeper than the limit of 10,000"),
        ("(S\n" * 10_001, "trees", ":10001: brackets are nested deeper"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_brackets(load, text, style, message):
    with pytest.raises(InputError, match=message):
        load(text, style)


def test_the_deepest_tree(load):
    assert list(load("(S " * 10_000 + "a" + ")" * 10_000)) == [["a"]]


def test_a_treebank(workloads):
    assert len(Corpus.load(workloads.parent / "gum" / "dev.ptb", brackets=True)) == 438
