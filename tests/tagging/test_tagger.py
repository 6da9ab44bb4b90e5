import json
import pickle
import random

import pytest

from pcfgem import InputError
from pcfgem.tagging import Tagger, read_tagged, statistics
from pcfgem.tagging._words import normalised

from support.engines import ROOT
from support.models import rewrite

BIRDS = list(read_tagged(ROOT / "examples" / "birds.trees"))


def invented(n, seed):
    """A language in which an ending tells a noun, and only the word before tells 'fish'."""
    rng = random.Random(seed)
    for _ in range(n):
        noun = "".join(rng.choices("bdgklm", k=6)) + "ция"
        yield rng.choice(
            [
                [("to", "TO"), ("fish", "VB"), (noun, "名詞")],
                [(noun, "名詞"), ("the", "DT"), ("fish", "NN")],
                [(noun.replace("ция", "ly"), "RB"), (str(rng.randrange(999)), "CD")],
            ]
        )


@pytest.fixture(scope="module")
def tagger():
    return Tagger.train(invented(200, 0))


def test_it_learns_context_and_unknown_words(tagger):
    scores = tagger.scores(invented(100, 1))
    assert (scores.accuracy, scores.unknown_accuracy, scores.confusions) == (1, 1, ())
    assert scores.unknown_tokens > 100


def test_scores(tagger):
    gold = [[("to", "TO"), ("fish", "NN"), ("aaaция", "名詞")], [("to", "IN"), ("fish", "NN")]]
    scores = tagger.scores(gold)
    assert (scores.tokens, scores.unknown_tokens, tagger.accuracy(gold)) == (5, 1, 0.4)
    assert (scores.known_accuracy, scores.unknown_accuracy) == (0.25, 1)
    assert scores.confusions == (("NN", "VB", 2), ("IN", "TO", 1))


@pytest.mark.parametrize(
    "tokens", [["", "a"], [], ["x" * 100_000, "\ud800", "İ", "a b", "-", "@."]]
)
def test_any_token_gets_a_tag(tagger, tokens):
    (tagged,) = tagger.tag_sents([iter(tokens)])
    assert [word for word, _ in tagged] == tokens
    assert {tag for _, tag in tagged} <= set(tagger.tags)


def test_one_seed_gives_one_model(tmp_path):
    for name, (sentences, seed) in enumerate([(BIRDS, 1), (iter(BIRDS), 1), (BIRDS, 2)]):
        Tagger.train(sentences, seed=seed, dev=BIRDS if name else None).save(tmp_path / str(name))
    first, again, other = ((tmp_path / name).read_bytes() for name in "012")
    assert first == again != other


def test_a_word_with_one_tag_needs_no_scoring():
    tagger = Tagger.train([[("the", "DT"), ("x", "NN")]] * 30, epochs=1)
    assert tagger.tag(["x", "x", "The"]) == [("x", "NN"), ("x", "NN"), ("The", "DT")]
    assert len(tagger._arrays[1]) == 0


@pytest.mark.parametrize(
    ("word", "form"),
    [
        ("The", "the"),
        ("1,234.5", "0000000"),
        ("ada@example.org", "!EMAIL"),
        ("https://example.org/a", "!URL"),
        ("grey-Heron", "heron"),
        ("grey-egret", "!HYPH"),
        ("e-mail", "e-mail"),
        ("-ish", "-ish"),
    ],
)
def test_normalisation(word, form):
    assert normalised(word, {"Heron", "e-mail"}) == form


def test_saving_and_pickling_change_nothing(tagger, tmp_path):
    tagger.save(tmp_path / "m")
    words = [[word for word, _ in sentence] for sentence in BIRDS + list(invented(20, 2))]
    for other in (Tagger.load(tmp_path / "m"), pickle.loads(pickle.dumps(tagger))):
        assert other.tag_sents(words) == tagger.tag_sents(words)
    assert tagger._arrays[4].all()


def test_a_saved_model_of_version_1():
    tagger = Tagger.load(ROOT / "tests" / "formats" / "saved" / "1.tagger")
    assert tagger.accuracy(invented(100, 1)) == 1


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"model.json": json.dumps({"format": "pcfgem tagger", "version": 2})}, "needs a newer"),
        ({"model.json": json.dumps({"format": "other", "version": 1})}, "not a pcfgem tagger"),
        ({"tags.json": '["A"]'}, "damaged"),
        ({"tags.json": "[]"}, "damaged"),
        ({"weights.bin": b"\0" * 8}, "damaged"),
        ({"lexicon.json": "[]"}, "damaged"),
    ],
)
def test_a_foreign_or_newer_file(tagger, tmp_path, members, complaint):
    tagger.save(tmp_path / "m")
    rewrite(tmp_path / "m", members)
    with pytest.raises(InputError, match=complaint):
        Tagger.load(tmp_path / "m")


def test_a_truncated_file(tagger, tmp_path):
    tagger.save(tmp_path / "m")
    data = (tmp_path / "m").read_bytes()
    for size in range(0, len(data), len(data) // 20):
        (tmp_path / "m").write_bytes(data[:size])
        with pytest.raises(InputError, match="damaged"):
            Tagger.load(tmp_path / "m")


@pytest.mark.parametrize(
    ("sentences", "error"),
    [([], InputError), ([[("a", "")]], InputError), ([["to", "be"]], TypeError)],
)
def test_bad_training_data(sentences, error):
    with pytest.raises(error):
        Tagger.train(sentences)


def test_afrikaans(workloads):
    ud = workloads.parent / "ud"
    tagger = Tagger.train(ud / "af_afribooms-ud-train.conllu", column="upos")
    assert tagger.accuracy(ud / "af_afribooms-ud-dev.conllu") > 0.95


@pytest.mark.parametrize("use", [Tagger.train, statistics])
@pytest.mark.parametrize("given", [[("it", "PR"), ("is", "VB")], ["a.conllu", "b.conllu"]])
def test_sentences_that_are_not_lists_of_pairs(use, given):
    with pytest.raises(TypeError, match="pairs"):
        use(given)
