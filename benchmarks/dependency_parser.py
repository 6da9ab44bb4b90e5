"""Train and run the dependency parser on one thread, beside first-order RBGParser."""

import argparse
import importlib.util
import math
import statistics
import subprocess
import tempfile
from pathlib import Path

from pcfgem.dependency import DependencyParser, evaluate, read_conllu
from pcfgem.tagging import Tagger

from common import PCFGEM, measured, print_header, print_row, require, timed

REPEATS = 7


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help="a CoNLL-U file")
    parser.add_argument("dev", type=Path, help="another")
    parser.add_argument("--rbg", metavar="CLASSPATH", help="RBGParser's classes, and trove.jar")
    parser.add_argument("--script", type=Path, help="conll18_ud_eval.py, to check the scores")
    options = parser.parse_args()
    taggers = [Tagger.train(options.train, column=column) for column in ("xpos", "upos")]
    print_header(
        "Parser",
        "Gold tags",
        "Both taggers",
        "XPOS tagger",
        "Training",
        "Memory",
        "Tokens a second",
    )
    with tempfile.TemporaryDirectory() as scratch:
        for flags in "", "--projective", "--jackknife", "--jackknife --projective":
            ours(flags, options, taggers, Path(scratch))
        if options.rbg:
            rbg(options, taggers, Path(scratch))


def ours(flags, options, taggers, scratch):
    """Each timed pass has a newly loaded model."""
    path, dev = scratch / "model", list(read_conllu(options.dev))
    training = measured([*PCFGEM, "dep", "train", options.train, "-m", path, *flags.split()])
    passes = [timed(DependencyParser.load(path).parse_sents, dev)[0] for _ in range(REPEATS)]
    model = DependencyParser.load(path)
    scores = [model.scores(dev, tagger) for tagger in ((), taggers, taggers[0])]
    if options.script:
        parsed = scratch / "parsed"
        parsed.write_bytes(
            subprocess.check_output([*PCFGEM, "dep", "parse", "-m", path, options.dev])
        )
        check_scores(options.script, options.dev, parsed, scores[0])
    speed = scores[0].words / statistics.median(passes)
    print_row(f"`{flags}`" if flags else "pcfgem", *map(pair, scores), *costs(*training, speed))


def check_scores(script, gold, parsed, ours):
    spec = importlib.util.spec_from_file_location("official", script)
    official = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(official)
    theirs = official.evaluate(*map(official.load_conllu_file, (gold, parsed)))
    for name, score in ("UAS", ours.uas), ("LAS", ours.las):
        require(math.isclose(theirs[name].f1, score), f"{name} {score} beside {theirs[name].f1}")


def rbg(options, taggers, scratch):
    """It gets the same columns. What it takes for one sentence is taken off its time."""
    model, test, parsed = scratch / "rbg", scratch / "test", scratch / "parsed"
    java = "java", "-Xmx8g", "-cp", options.rbg, "parser.DependencyParser", f"model-file:{model}"
    write_conll(test, read_conllu(options.train))
    settings = "model:basic", "label:true", "gamma:1", "R:0", "svd:false", "thread:1"
    training = measured([*java, "train", f"train-file:{test}", *settings])

    def run(sentences):
        write_conll(test, sentences)
        seconds, _ = measured([*java, "test", f"test-file:{test}", f"output-file:{parsed}"])
        return seconds, evaluate(sentences, parsed)

    dev = list(read_conllu(options.dev))
    (seconds, gold), (start_up, _) = run(dev), run(dev[:1])
    _, predicted = run([retagged(sentence, *taggers) for sentence in dev])
    speed = gold.words / (seconds - start_up)
    print_row("RBGParser", pair(gold), pair(predicted), "", *costs(*training, speed))


def retagged(sentence, *taggers):
    xpos, upos = (tagger.tag([word.form for word in sentence]) for tagger in taggers)
    triples = zip(sentence, upos, xpos, strict=True)
    return [word._replace(upos=u, xpos=x) for word, (_, u), (_, x) in triples]


def write_conll(path, sentences):
    with path.open("w", encoding="utf-8") as stream:
        for sentence in sentences:
            for i, w in enumerate(sentence, 1):
                fields = i, w.form, "_", w.upos, w.xpos, "_", w.head, w.deprel, "_", "_"
                print(*fields, sep="\t", file=stream)
            print(file=stream)


def pair(scores):
    return f"{100 * scores.uas:.1f} / {100 * scores.las:.1f}"


def costs(seconds, peak, speed):
    return f"{seconds:.0f} s", f"{peak / 1e6:,.0f} MB", f"{speed:,.0f}"


if __name__ == "__main__":
    main()
