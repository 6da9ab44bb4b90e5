import gzip

import pytest

from pcfgem import InputError
from pcfgem._formats.corpus.word_tag import write_word_tags
from pcfgem.tagging import Tagger, read_tagged, statistics

TERN = [("the", "DT"), ("tern", "NN"), ("dived", "VBD"), (".", ".")]
HALF = [("1/2", "CD"), ("did", "VBD"), (".", ".")]


def rows(sentence, template):
    return "".join(template.format(i, *pair) + "\n" for i, pair in enumerate(sentence, 1))


CONLLU = "{0}\t{1}\t_\tX\t{2}\t_\t_\t_\t_\t_"
CONLLX = "{0}\t{1}\t_\tX\t{2}\t_\t0\tROOT"
CORPORA = {
    "word/TAG": "the/DT tern/NN dived/VBD ./.\n\n1\\/2/CD did/VBD ./.",
    "Penn": "*x* notice *x*\n======\n\n[ the/DT ]\n\n[ tern/NN ]\ndived/VBD ./. \n\n======\n"
    "[ 1\\/2/CD ]\ndid/VBD\n./.\n",
    "word_TAG": "the_DT tern_NN dived_VBD ._.\n1/2_CD did_VBD ._.",
    "a rule": "=====\nthe/DT tern/NN dived/VBD ./.\n1/2/CD did/VBD ./.",
    "chunks in lines": "[ the/DT tern/NN ] dived/VBD ./.\n[ 1/2/CD ] did/VBD ./.",
    "trees": "( (S (NP (DT the) (NN tern))\n (VP (VBD dived) (-NONE- *)) (. .)) )\n"
    "(S (CD 1\\/2) (VBD did) (. .))",
    "CoNLL-U": "# a comment\n1-2\tthetern"
    + "\t_" * 8
    + "\n"
    + rows(TERN, CONLLU)
    + "4.1\tx"
    + "\t_" * 8
    + "\n\n\n"
    + rows(HALF, CONLLU),
    "CoNLL-X": rows(TERN, CONLLX) + "\n" + rows(HALF, CONLLX),
    "CoNLL-U with spaces": (rows(TERN, CONLLU) + "\n" + rows(HALF, CONLLU)).replace("\t", "    "),
}


@pytest.mark.parametrize("name", CORPORA)
def test_every_format_gives_the_same_sentences(tmp_path, name):
    (tmp_path / "c").write_text(CORPORA[name])
    assert list(read_tagged(tmp_path / "c")) == [TERN, HALF]


def test_folders(tmp_path):
    (tmp_path / "00").mkdir()
    (tmp_path / "00" / "b.txt.gz").write_bytes(gzip.compress(b"b/B"))
    (tmp_path / "a.txt").write_text("a/A")
    for name in ["README", "README_first", "CONTENTS", "cats.txt", "notes.md", ".hidden"]:
        (tmp_path / name).write_text("no tags")
    assert list(read_tagged(tmp_path)) == [[("b", "B")], [("a", "A")]]
    (tmp_path / "c.pos").write_text("c/C")
    assert list(read_tagged(tmp_path)) == [[("c", "C")]]


@pytest.mark.parametrize("tag", ["NNP", "PRP$", "nn"])
def test_what_is_written_reads_back(tmp_path, tag):
    sentence = [(word, tag) for word in ["a\\", "\\", "a/", "/", "a\\/b", "a_b", "_", "[", "#"]]
    (tmp_path / "c").write_text(write_word_tags(sentence))
    assert list(read_tagged(tmp_path / "c")) == [sentence]


def test_a_no_break_space_is_within_a_word_or_between_two(tmp_path):
    (tmp_path / "c").write_text("5\xa0000/CD terns/NNS\xa0fly/VB", "utf-8")
    assert list(read_tagged(tmp_path / "c")) == [
        [("5\xa0000", "CD"), ("terns", "NNS"), ("fly", "VB")]
    ]


@pytest.mark.parametrize("learnt", ["give up", "give_up"])
@pytest.mark.parametrize("given", ["give up", "give_up", "give\xa0up"])
def test_a_blank_in_a_word_is_an_underscore_to_the_tagger(learnt, given):
    nouns = [[(word, "NN")] for word in ["give_in", "live up", "gave_up", "set_up", "a b"]]
    tagger = Tagger.train([[(learnt, "VB")]] * 10 + nouns * 3)
    scores = tagger.scores([[(given, "VB")]])
    assert (scores.accuracy, scores.unknown_tokens) == (1, 0)


def test_it_streams(tmp_path):
    (tmp_path / "c").write_bytes(b"a/A\n" * 100_000 + b"\xff")
    assert next(read_tagged(tmp_path / "c")) == [("a", "A")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a/A\nb/B c", ":2: the token 'c' is not of the form word/TAG"),
        (rows(TERN, CONLLU) * 2, ":5: expected the word number 5, not '1'; a blank line"),
        (rows(TERN, CONLLU + "\t_"), ":1: 11 columns in place of 10"),
        (rows(TERN, CONLLU).replace("NN", "_"), ":2: this word has no XPOS tag; --tags upos"),
        ("(S (NP the tern))", ":1: this tree has a word that is not alone under a tag"),
        ("a/A 1\\/2 b/B", ":1: the token .* is not of the form word/TAG"),
        ("a_A\nb_B c", ":2: the token 'c' is not of the form word_TAG"),
        ("\n", ":1: the corpus is empty"),
    ],
)
def test_faults(tmp_path, text, complaint):
    (tmp_path / "c").write_text(text)
    with pytest.raises(InputError, match=complaint):
        list(read_tagged(tmp_path / "c"))


def test_statistics():
    corpus = [
        [("the", "DT")] * 199 + [("the", "X")],
        [("fish", "NN"), ("fish", "VB")],
        TERN[1:2] * 48,
    ]
    found = statistics(corpus)
    assert (found.sentences, found.tokens, found.words, found.tags) == (3, 250, 3, 4)
    assert (found.single_tag_words, found.single_tag_tokens) == (1 / 3, 48 / 250)
    assert (found.nearly_single_tag_words, found.nearly_single_tag_tokens) == (2 / 3, 248 / 250)
    assert found.baseline == 248 / 250
