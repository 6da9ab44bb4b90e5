"""Draws the plots of performance.md from its tables, when Sphinx builds that page."""

import re
from pathlib import Path

import matplotlib.pyplot as plt


def table(start):
    """Return the columns of the table whose header starts like this."""
    text = Path("performance.md").read_text("utf-8")  # Sphinx runs this in its own folder.
    header, _, *rows = text[text.index(f"\n| {start}") + 1 :].partition("\n\n")[0].splitlines()
    names, *cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in (header, *rows))
    return dict(zip(names, zip(*cells, strict=True), strict=True))


def numbers(cells):
    return [float(re.match(r"[\d.,e+]+", cell)[0].replace(",", "")) for cell in cells]


def comparison():
    columns = table("Workload | `io`")
    figure, axes = plt.subplots(figsize=(7, 2.2), layout="constrained")
    names = columns["Workload"]
    for column, label in ("`io`", "io"), ("One thread", "pcfgem, one thread"):
        axes.plot(numbers(columns[column]), names, "o", label=label)
    for name, ratio, *ends in zip(
        names,
        columns["Beside `io`"],
        *map(numbers, (columns["One thread"], columns["`io`"])),
        strict=True,
    ):
        axes.plot(ends, [name] * 2, color="lightgrey", zorder=0)
        middle = (ends[0] * ends[1]) ** 0.5
        axes.annotate(ratio, (middle, name), (0, 3), textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel="Seconds for one E-step", ylim=(len(names) - 0.5, -0.7))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)


def growth():
    _, panels = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained")
    for axes, x, unit in zip(
        panels, ("Sentences", "Tokens", "Dense rules"), ("Seconds", "ms", "Seconds"), strict=True
    ):
        columns = table(f"{x} |")
        for name in [name for name in columns if name.endswith(unit)]:
            axes.loglog(numbers(columns[x]), numbers(columns[name]), "o-", label=name.split(",")[0])
        axes.set(xlabel=x, ylabel=unit)
    panels[1].set(xlabel="Tokens in a sentence", ylabel="Milliseconds a sentence")
    panels[1].legend(frameon=False)
