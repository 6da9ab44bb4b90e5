import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcfgem import InputError
from pcfgem.dependency import DependencyParser, Sentence, Word, evaluate, read_conllu
from pcfgem.dependency._templates import TEMPLATES
from pcfgem.tagging import Tagger

from support.engines import ROOT
from support.interrupts import interrupted
from support.models import rewrite
from support.treebanks import invented

TRAIN, DEV = invented(200, 0), invented(100, 1)
WORDS = st.builds(
    Word,
    st.sampled_from(["sees", "of", "with", "too", ""]) | st.text(max_size=3),
    st.sampled_from(["NOUN", "VERB", "ADP", "ADV", "X"]),
    st.sampled_from(["N", "V", "P", None]),
)


@pytest.fixture(scope="module")
def parser():
    return DependencyParser.train(TRAIN)


@pytest.fixture(scope="module")
def projective():
    return DependencyParser.train(TRAIN, projective=True)


def bare(sentences, **kept):
    return [[w._replace(head=None, deprel=None, **kept) for w in words] for words in sentences]


def has_crossing(heads):
    arcs = [sorted(arc) for arc in enumerate(heads, 1)]
    return any(a < c < b < d for (a, b), (c, d) in itertools.permutations(arcs, 2))


def test_it_learns_words_labels_and_crossing_arcs(parser):
    assert any(has_crossing(sentence.heads) for sentence in DEV)
    assert parser.parse_sents(bare(DEV)) == DEV


def test_the_given_tree_is_not_looked_at(parser):
    misled = [[word._replace(head=0, deprel="obj") for word in words] for words in DEV]
    assert parser.parse_sents(misled) == DEV


@given(st.lists(WORDS, min_size=1, max_size=30))
def test_every_parse_is_a_tree_with_one_root(parser, projective, words):
    for model in parser, projective:
        tree = model.parse(words)
        assert [word[:3] for word in tree] == [word[:3] for word in words]
        graph = networkx.DiGraph((head, i) for i, head in enumerate(tree.heads, 1))
        assert networkx.is_arborescence(graph)
        assert tree.heads.count(0) == 1
        assert all((word.head == 0) == (word.deprel == "root") for word in tree)
    assert not has_crossing(tree.heads)


@pytest.mark.parametrize("column", ["upos", "xpos"])
def test_one_column_of_tags_is_enough(parser, column):
    assert evaluate(DEV, parser.parse_sents(bare(DEV, **{column: None}))).las == 1
    model = DependencyParser.train([[w._replace(**{column: None}) for w in s] for s in TRAIN])
    assert model.scores(DEV).las == 1


@pytest.mark.parametrize("jackknife", [False, True])
def test_plain_words_with_a_tagger(jackknife):
    parser = DependencyParser.train(TRAIN, jackknife=jackknife)
    tagger = Tagger.train([[(word.form, word.xpos) for word in words] for words in TRAIN])
    found = parser.parse_sents([[word.form for word in words] for words in DEV], tagger)
    assert found == [tuple(word._replace(upos=None) for word in words) for words in DEV]


def test_jackknifed_tags_have_a_taggers_mistakes():
    rare = [Word("once", "INTJ", "UH", 0, "root")]
    assert "UH" in DependencyParser.train([*TRAIN, rare]).tags
    assert "UH" not in DependencyParser.train([*TRAIN, rare], jackknife=True).tags


@pytest.mark.parametrize("jackknife", [False, True])
def test_a_corpus_of_one_word(jackknife):
    parser = DependencyParser.train([[("a", "X", None, 0, "top")]], jackknife=jackknife)
    assert sorted(parser.parse([("b", "X")] * 3).heads)[0] == 0


def test_sizes(parser):
    assert parser.parse([]) == ()
    assert parser.parse([("of", "ADP")] * 2000).heads.count(0) == 1
    with pytest.raises(InputError, match="2,001 words; the limit is 2,000"):
        parser.parse([("of", "ADP")] * 2001)


@pytest.mark.parametrize(
    ("words", "error", "complaint"),
    [
        ("a b", TypeError, "split it"),
        (["a"], InputError, "'a' has no tag"),
        ([("a", "A"), ("b", "B"), ("c", "C"), ("d", "N")], InputError, "none of the tags A, B, C"),
        ([(1, "NOUN")], TypeError, "not a string"),
    ],
)
def test_bad_sentences(parser, words, error, complaint):
    with pytest.raises(error, match=complaint):
        parser.parse(words)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "the corpus is empty"),
        ([("a", "X")], "sentence 1: word 1: 'a' has no head"),
        ([("a", "X", None, 2)], "not a number from 0 to 1"),
        ([("a", "X", None, 0), ("b", "X", None, 3), ("c", "X", None, 2)], "form a cycle"),
        ([("a", None, None, 0)], "neither UPOS nor XPOS"),
        ([("a", "X", None, 0, "a b")], "cannot be a tag or a label"),
    ],
)
def test_bad_trees(words, complaint):
    with pytest.raises(InputError, match=complaint):
        DependencyParser.train([words])


def test_one_seed_gives_the_same_bytes(parser, tmp_path):
    parser.save(tmp_path / "a")
    DependencyParser.train((iter(words) for words in TRAIN), dev=DEV).save(tmp_path / "b")
    DependencyParser.train(TRAIN, seed=1).save(tmp_path / "c")
    a, b, c = ((tmp_path / name).read_bytes() for name in "abc")
    assert a == b != c


def test_copies_and_threads_parse_alike(projective, tmp_path):
    projective.save(tmp_path / "m")
    expected = projective.parse_sents(DEV)
    assert pickle.loads(pickle.dumps(expected[0])).heads == expected[0].heads
    for copy in DependencyParser.load(tmp_path / "m"), pickle.loads(pickle.dumps(projective)):
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(copy.parse, DEV)) == expected != DEV


def test_a_long_sentence_can_be_interrupted(parser):
    words = [Word("sees", "VERB", "V")] * 2000
    with interrupted(at_chance=30):
        parser.parse(words)
    assert parser.parse(words[:1]).heads == [0]


def test_a_saved_model_of_version_1():
    parser = DependencyParser.load(ROOT / "tests" / "formats" / "saved" / "1.parser")
    assert parser.parse_sents(bare(DEV)) == DEV


def templates(template):
    return json.dumps({name: [template] for name in TEMPLATES})


@pytest.mark.parametrize(
    ("member", "content", "complaint"),
    [
        ("model.json", json.dumps({"format": "pcfgem parser", "version": 2}), "needs a newer"),
        (
            "model.json",
            json.dumps({"format": "pcfgem tagger", "version": 1}),
            "tagger model, and not a parser",
        ),
        ("labels.json", '["root"]', "damaged"),
        ("reach.bin", b"", "damaged"),
        ("second.weights.bin", np.float32(np.nan).tobytes(), "damaged"),
        ("templates.json", templates("h.word h.stem d.word d.stem"), "damaged"),
        ("templates.json", templates("x.word"), "damaged"),
    ],
)
def test_a_foreign_or_newer_file(parser, tmp_path, member, content, complaint):
    parser.save(tmp_path / "m")
    rewrite(tmp_path / "m", {member: content})
    with pytest.raises(InputError, match=complaint):
        DependencyParser.load(tmp_path / "m")


def test_scores_count_punctuation_and_ignore_subtypes():
    gold = [("a", 2, "obl:tmod"), ("b", 0, "root"), ("c", 2, "obj"), (".", 2, "punct")]
    found = [("a", 2, "obl"), ("b", 0, "root"), ("c", 2, "iobj"), (".", 3, "punct")]
    scores = evaluate(*([[Word(w, head=h, deprel=d) for w, h, d in s]] for s in (gold, found)))
    assert (scores.uas, scores.las, scores.words, scores.sentences) == (0.75, 0.5, 4, 1)


def test_a_drawing_keeps_text_as_text():
    tree = Sentence([("<b>&", "X", None, 2, '"><script>'), ("名\x1b", None, "Y", 0, "root")])
    image = ElementTree.fromstring(tree._repr_svg_())
    texts = [element.text for element in image.findall(".//{*}text")]
    assert texts == ['"><script>', "root", "X", "Y", "<b>&", "名\\x1b"]
    assert Sentence(["no", "heads"])._repr_svg_() is None


def test_afrikaans(workloads):
    ud = workloads.parent / "ud"
    parser = DependencyParser.train(ud / "af_afribooms-ud-train.conllu")
    assert parser.scores(read_conllu(ud / "af_afribooms-ud-dev.conllu")).las > 0.77
