"""An invented language with dependency trees."""

import random

from pcfgem.dependency import Sentence, Word


def invented(n, seed):
    """'with' attaches to the verb, 'of' to the last noun, and 'too' across all to the subject."""
    rng = random.Random(seed)
    return [_sentence(rng) for _ in range(n)]


def _sentence(rng):
    def noun(head, label):
        return Word("".join(rng.choices("bdgklm", k=6)) + "ция", "NOUN", "N", head, label)

    words = [noun(2, "nsubj"), Word(rng.choice(["sees", "hears"]), "VERB", "V", 0, "root")]
    words.append(noun(2, "obj"))
    for _ in range(rng.randrange(3)):
        preposition, head, label = rng.choice([("with", 2, "obl"), ("of", len(words), "nmod:of")])
        words += [Word(preposition, "ADP", "P", len(words) + 2, "case"), noun(head, label)]
    if rng.random() < 0.3:
        words.append(Word("too", "ADV", "R", 1, "advmod"))
    return Sentence(words)
