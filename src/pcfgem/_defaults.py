"""Defaults and limits that the library and the command line share. Importing them costs nothing."""

from typing import Final, Literal, TypeAlias

EngineName: TypeAlias = Literal["chart", "recursive"]
FormatName: TypeAlias = Literal["pcfg", "lt", "nltk"]

ENGINE: Final = "chart"
ITERATIONS = 3
MAX_ITERATIONS = 1000
MEMORY_LIMIT = 4 * 2**30
MAX_PSEUDOCOUNT = 1e100
