"""``pcfgem dyna``: ``run`` and ``train``."""

from collections.abc import Sequence

from . import arguments, dyna_run, dyna_train


def main(argv: Sequence[str]) -> None:
    arguments.run_subcommand(
        "pcfgem dyna",
        "Run or train a dynamic program that is written in Dyna.",
        "pcfgem dyna run cky.dyna facts.dyna --query goal",
        {
            "run": (dyna_run.main, "give the values of a program's items"),
            "train": (dyna_train.main, "learn the values of its facts from examples"),
        },
        argv,
    )
