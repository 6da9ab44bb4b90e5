import math
import random

import pytest

from pcfgem import Grammar, InputError, Parser, Tree, check, evaluate, induce, train

from support.engines import ROOT
from support.grammars import grammar_of

AWKWARD = Tree.from_string(
    "(ROOT (S (NP (NN S) (, ,) (# #) ($ $) (PRP$ her)) (VP (VB^x @y) (@A|B/C~+%41 z)) ('' '')))"
)
BIRDS = Tree.load_all(ROOT / "examples" / "birds.trees")
OPTIONS = [
    {},
    {"plain": True},
    {"cnf": True},
    {"cnf": True, "plain": True},
    {"vertical": 3, "horizontal": 2},
    {"plain": True, "vertical": 2},
]


def test_plain_relative_frequencies(tmp_path):
    (tmp_path / "t").write_text(
        "*x* A notice *x*\n( (S (NP-SBJ-1 (N a))\n  (VP=2 (V b) (NP (-NONE- *T*)))) )\n"
        "( (S (NP (N a) (N c)) (VP (V b))) )\n()"
    )
    assert induce(tmp_path / "t", plain=True) == grammar_of(
        "ROOT -> S; S -> NP VP; NP -> N; NP -> N N; VP -> V; V -> b; N -> a [2]; N -> c"
    )


@pytest.mark.parametrize("format", ["pcfg", "lt", "nltk"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_it_saves_loads_and_gives_back_its_own_tree(options, format):
    grammar = induce([AWKWARD], **options)
    loaded = Grammar.from_string(grammar.to_string(format=format))
    assert loaded == grammar
    assert Parser(loaded).parse(AWKWARD.leaves()) == AWKWARD
    assert check(loaded).cnf == options.get("cnf", False)


def random_tree(rng, words, depth=0):
    if depth > 3 or (depth and rng.random() < 0.3):
        return Tree(rng.choice("AB"), [f"w{next(words)}"])
    children = [random_tree(rng, words, depth + 1) for _ in range(rng.randint(1 + (not depth), 3))]
    return Tree(rng.choice("XYZ"), children + ["and"] * (rng.random() < 0.2))


@pytest.mark.parametrize("options", [*OPTIONS, {"horizontal": 0, "vertical": 1}], ids=str)
def test_every_transform_can_be_undone(options):
    rng = random.Random(0)
    for _ in range(8):
        tree = random_tree(rng, iter(range(100)), 2)
        tree = Tree("ROOT", [Tree("X", [tree, Tree("A", ["end"])])])
        trees = Parser(induce([tree], **options)).best_trees(tree.leaves())
        assert tree in (found for (found, _), _ in zip(trees, range(3000), strict=False))


@pytest.mark.parametrize("sentence", ["Zoë", "the the the", "42 ☂ flibbertigibbets waits"])
@pytest.mark.parametrize("decode", ["viterbi", "mbr"])
def test_every_sentence_gets_a_tree(sentence, decode):
    assert Parser(induce(BIRDS)).parse(sentence.split(), decode=decode).leaves() == sentence.split()


def test_training_and_conversion_keep_the_conventions():
    grammar = induce(BIRDS)
    words = ["the", "egret", "waits"]
    trained = train(grammar, [words], 1).grammar
    assert trained.conventions == grammar.to_cnf().conventions == {"markovised", "word-classes"}
    assert Parser(trained).parse(words) == Parser(grammar).parse(words)
    assert Parser(grammar.to_cnf()).score(words) == pytest.approx(Parser(grammar).score(words))


def test_tags_for_terminals():
    grammar = induce([AWKWARD], tags=True, cnf=True, plain=True)
    assert math.isfinite(
        Parser(grammar).score(["NN", ",", "#", "$", "PRP$", "VB^x", "@A|B/C~+%41", "''"])
    )


def test_trees_with_different_roots():
    grammar = induce(map(Tree.from_string, ["(S (A a))", "(FRAG (A a))"]), plain=True)
    assert grammar == grammar_of("ROOT -> S; ROOT -> FRAG; S -> A; FRAG -> A; A -> a")


def test_no_words():
    with pytest.raises(InputError, match="no tree with a word"):
        induce([Tree.from_string("(S (-NONE- *))")])


def test_a_saved_grammar_keeps_its_meaning():
    parser = Parser(Grammar.load(ROOT / "tests" / "formats" / "saved" / "induced.pcfg"))
    assert [str(parser.parse([word, "b"])) for word in ["Paris", "sings", "1-2"]] == [
        f"(ROOT (S (NP ({tag} {word})) (V^ b)))"
        for tag, word in [("NNP", "Paris"), ("NNS", "sings"), ("X", "1-2")]
    ]


def test_the_defaults_give_a_good_parser(workloads):
    gum = workloads.parent / "gum"
    gold = Tree.load_all(gum / "dev.ptb")
    found = Parser(induce(gum / "train.ptb")).parse_all(tree.leaves() for tree in gold)
    scores = evaluate(gold, found)
    assert scores.unparsed == 0
    assert scores.f1 >= 0.7


def test_each_tree_is_listed_once():
    marked = "S -> A/x; S -> A/y [2]; S -> B; A/x -> a; A/y -> a; B -> a"
    grammar = grammar_of("#pcfgem markovised;" + marked)
    (found,) = Parser(grammar).best_trees_all([["a"]], 10**30)
    assert [(str(tree), math.exp(p)) for tree, p in found] == [
        ("(S (A a))", pytest.approx(0.5)),
        ("(S (B a))", pytest.approx(0.25)),
    ]


def test_what_training_and_conversion_cost_is_said(caplog):
    train(induce(BIRDS), [["Ada", "waits"]], 1)
    induce(BIRDS).to_cnf()
    assert "to keep them, train with --prior 0.001" in caplog.text
    assert "induce --cnf keeps them" in caplog.text


def test_other_things_than_trees():
    with pytest.raises(TypeError, match="item 1 of the trees is a str"):
        induce(["birds.trees"])
