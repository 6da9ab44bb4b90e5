"""Scores for tags and trees over another tokenisation than the gold one."""

import itertools
import random

import pytest

from pcfgem import InputError, dependency, tagging

# A word is form/tag/head, and a multiword token is form=size.
GOLD = "Vive/V/0 du=2 de/P/4 le/D/4 poisson/N/1 ./X/1 | Oui/I/0"


def conllu(path, text):
    lines = []
    for sentence in text.split("|"):
        n = 0
        for token in sentence.split():
            if "=" in token:
                form, size = token.split("=")
                lines.append(f"{n + 1}-{n + int(size)}\t{form}" + "\t_" * 8)
            else:
                form, tag, head = token.split("/")
                lines.append(f"{(n := n + 1)}\t{form}\t_\t_\t{tag}\t_\t{head}\tdep\t_\t_")
        lines.append("")
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize(
    ("predicted", "right_tags", "right_heads", "n_words"),
    [
        (GOLD, 6, 6, 6),
        # The multiword token is not split, or is split in another way.
        ("Vive/V/0 du/P/3 poisson/N/1 ./X/1 | Oui/I/0", 4, 4, 5),
        ("Vive/V/0 du=2 DE/P/4 u/D/4 poisson/N/1 ./X/1 | Oui/I/0", 5, 5, 6),
        # Two tokens are joined, which takes the heads of their dependents too.
        ("Vive/V/0 du=2 de/P/4 le/D/4 poisson./N/1 | Oui/I/0", 4, 2, 5),
        # The text was made from the gold words, and the sentences are joined.
        ("Vive/V/0 de/P/4 le/D/4 poisson/N/1 ./X/1 Oui/I/1", 6, 5, 6),
        ("Vi/V/0 ve/V/1 de/P/5 le/D/5 poisson/N/1 ./X/1 | Oui/I/0", 5, 3, 7),
    ],
)
def test_scores_are_the_f1_over_aligned_words(
    tmp_path, caplog, predicted, right_tags, right_heads, n_words
):
    files = conllu(tmp_path / "gold", GOLD), conllu(tmp_path / "predicted", predicted)
    assert tagging.evaluate(*files).accuracy == pytest.approx(2 * right_tags / (6 + n_words))
    scores = dependency.evaluate(*files)
    assert scores.uas == scores.las == pytest.approx(2 * right_heads / (6 + n_words))
    assert (scores.words, scores.sentences) == (6, 2)
    assert ("the tokenisations differ" in caplog.text) == (right_tags < 6)


@pytest.mark.parametrize("seed", range(30))
def test_words_pair_up_if_they_cover_the_same_characters(seed):
    rng = random.Random(seed)
    text = "".join(rng.choices("ab", k=12))
    sides = [[0, *sorted(rng.sample(range(1, 12), rng.randint(0, 9))), 12] for _ in range(2)]
    gold, found = ({(i, j, rng.choice("XY")) for i, j in itertools.pairwise(s)} for s in sides)
    scores = tagging.evaluate(
        *([[(text[i:j], tag) for i, j, tag in sorted(s)]] for s in (gold, found))
    )
    assert scores.accuracy == pytest.approx(2 * len(gold & found) / (len(gold) + len(found)))


@pytest.mark.parametrize(
    ("predicted", "complaint"),
    [
        (GOLD.replace("poisson", "poison"), "predicted:5: 'poison' is 'poisson' in the gold text"),
        (GOLD.partition("|")[0], "gold:8: the predicted text ends before this word"),
        (f"{GOLD} | Non/I/0", "predicted:10: the gold text ends before this word"),
    ],
)
@pytest.mark.parametrize("evaluate", [tagging.evaluate, dependency.evaluate])
def test_another_text_is_refused(tmp_path, evaluate, predicted, complaint):
    with pytest.raises(InputError, match=complaint):
        evaluate(conllu(tmp_path / "gold", GOLD), conllu(tmp_path / "predicted", predicted))


@pytest.mark.parametrize(("gold", "found"), [("a_b", "a _ b"), ("a b", "a_ b"), ("(a", "-LRB- a")])
def test_spellings_of_the_same_text(gold, found):
    words = found.split()
    sides = [(gold, "X"), ("c", "X")], [(word, "X") for word in [*words, "c"]]
    assert tagging.evaluate(*([side] for side in sides)).accuracy == 2 / (3 + len(words))
