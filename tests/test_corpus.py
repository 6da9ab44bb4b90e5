import pytest

from pcfgem import Corpus, InputError
from pcfgem._corpus import encode


def test_a_file_has_a_sentence_a_line(tmp_path):
    path = tmp_path / "corpus.txt"
    path.write_text(" a\tb  c \n\n# d\u00a0e", encoding="utf-8")
    assert list(Corpus.load(path)) == [["a", "b", "c"], ["#", "d", "e"]]


def test_a_generator_can_be_gone_through_twice():
    corpus = Corpus(iter(words) for words in [("a", "b"), (), ("cafe\u0301",)])
    assert list(corpus) == list(corpus) == [["a", "b"], ["café"]]
    assert len(corpus) == 2


@pytest.mark.parametrize("text", ["", "\n \n"])
def test_an_empty_file(tmp_path, text):
    path = tmp_path / "corpus.txt"
    path.write_text(text)
    with pytest.raises(InputError, match=r"corpus\.txt:1: the corpus is empty"):
        Corpus.load(path)


@pytest.mark.parametrize(
    ("sentences", "message"), [(["a b"], "sentence 1 is a string"), ([[1]], "1 is not a string")]
)
def test_what_is_not_a_list_of_tokens(sentences, message):
    with pytest.raises(TypeError, match=message):
        Corpus(sentences)


def test_numbers_that_outgrow_one_and_two_bytes(tmp_path):
    sentences = [[f"w{i}", "a"] for i in range(40_000)]
    path = tmp_path / "corpus.txt"
    path.write_text("".join(" ".join(words) + "\n\n" for words in sentences))
    corpus = Corpus.load(path)
    assert list(corpus) == sentences
    assert [encode(corpus).line(i) for i in range(40_000)] == list(range(1, 80_000, 2))
