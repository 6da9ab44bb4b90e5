"""Picks the command, and turns every failure into a message and an exit status."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from .._errors import PcfgemError, quote
from .._log import logger
from .console import logging_to_stderr

_COMMANDS = (
    "train",
    "init",
    "convert",
    "score",
    "parse",
    "sample",
    "check",
    "induce",
    "eval",
    "dyna",
    "tagger",
    "dep",
)
_DEFAULT_COMMAND = "train"
_WITH_CHARTS = ("train", "score", "parse", "check")

_FAILURE = 1
_WRONG_USAGE = 2
_INTERRUPTED = 130
_TERMINATED = 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as job schedulers send it, which keeps finished work just as Ctrl-C does."""


def _terminate(*_: object) -> None:
    raise _Terminated


def run() -> None:
    """The program's entry point."""
    signal.signal(signal.SIGTERM, _terminate)
    sys.exit(main(sys.argv[1:]))


def main(argv: Sequence[str]) -> int:
    arguments = list(argv)
    name = arguments.pop(0) if arguments and not arguments[0].startswith("-") else _DEFAULT_COMMAND
    with logging_to_stderr():
        if name not in _COMMANDS:
            logger.error("%s is no command; they are %s", quote(name), ", ".join(_COMMANDS))
            return _WRONG_USAGE
        try:
            import_module(f".{name}", __package__).main(arguments)
        except _Terminated:
            return _TERMINATED
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:
            # The reader has left, as `head` does. Python would complain again on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _FAILURE
        except MemoryError:
            hint = "; lower --memory-limit or --threads" if name in _WITH_CHARTS else ""
            logger.error("out of memory%s", hint)
            return _FAILURE
        except PcfgemError as error:
            logger.error("%s", error)
            return _FAILURE
    return 0
