"""Fuzz one reader with Atheris, until it fails in a way that is no clear error."""

import argparse
import logging
import random
import shutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pcfgem"]):
    import pcfgem._inference.parser
    import pcfgem._treebank.induction  # noqa: F401

    from support import readers


def main():
    by_name = {reader.__name__: reader for reader in readers.SAMPLES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=by_name)
    parser.add_argument("--seconds", type=int, default=180)
    options = parser.parse_args()
    reader = by_name[options.reader]
    samples = [path.read_bytes() for path in readers.SAMPLES[reader]]
    logging.disable(logging.WARNING)

    def mutate_a_model(data, most, seed):
        rng = random.Random(seed)
        if rng.random() < 0.1:
            return atheris.Mutate(data, most)
        return readers.with_a_member_changed(
            rng.choice(samples), rng, lambda member: atheris.Mutate(member, len(member) + 8)
        )

    folder = Path(tempfile.mkdtemp(prefix="pcfgem-fuzz-"))
    (folder / "corpus").mkdir()
    for path in readers.SAMPLES[reader]:
        shutil.copy(path, folder / "corpus")
    is_model = reader is readers.models
    limits = [f"-max_total_time={options.seconds}", f"-max_len={10**6 if is_model else 4096}"]
    atheris.Setup(
        [
            sys.argv[0],
            str(folder / "corpus"),
            *limits,
            "-timeout=20",
            f"-artifact_prefix={folder}/",
        ],
        lambda data: readers.try_on(reader, data, folder / "input"),
        **({"custom_mutator": mutate_a_model} if is_model else {}),
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main()
