"""A short, seeded form of what fuzz.py does at length."""

import random

import pytest

from support import readers

PIECES = [
    b"",
    b"\n",
    b"\t",
    b" ",
    b"\0",
    b"\xff",
    b"1e999",
    *(bytes([c]) for c in b"()[]-_.:'\"\\09"),
]


@pytest.mark.parametrize("reader", readers.SAMPLES, ids=lambda reader: reader.__name__)
def test_only_clear_errors_come_out(reader, tmp_path):
    rng = random.Random(0)

    def mutate(data):
        for _ in range(rng.randint(1, 3)):
            place = rng.randint(0, len(data))
            data = data[:place] + rng.choice(PIECES) + data[place + rng.choice([0, 1, 1, 8]) :]
        return data

    for _ in range(150):
        data = rng.choice(readers.SAMPLES[reader]).read_bytes()
        is_model = reader is readers.models
        data = readers.with_a_member_changed(data, rng, mutate) if is_model else mutate(data)
        readers.try_on(reader, data, tmp_path / "input")
