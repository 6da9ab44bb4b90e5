"""Picks the command, and turns every failure into a message and an exit status."""

import _thread
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from .._util.errors import PcfgemError, quote
from .._util.log import logger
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
    "learn",
    "predict",
)
_DEFAULT_COMMAND = "train"
_WITH_CHARTS = ("train", "score", "parse", "predict", "check")

_FAILURE = 1
_WRONG_USAGE = 2
_SIGNALLED = 128  # plus the signal's number

_signals: list[int] = []  # the numbers of the signals received so far


def run() -> None:
    """The program's entry point."""
    # SIGTERM, as job schedulers send it, keeps finished work just as Ctrl-C does.
    for number in signal.SIGINT, signal.SIGTERM:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    sys.unraisablehook = _interrupt_again
    try:
        sys.exit(main(sys.argv[1:]))
    except BaseException:
        # An interrupted import, for one, turns KeyboardInterrupt into another exception.
        if not _signals:
            raise
        sys.exit(_SIGNALLED + _signals[0])
    finally:
        _drop_unwritten_messages()


def _interrupt(number: int, _: object) -> None:
    _signals.append(number)
    raise KeyboardInterrupt


def _interrupt_again(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception in a finaliser, so a signal that came there is sent once more."""
    if unraisable.exc_type is KeyboardInterrupt:
        timer = threading.Timer(0.01, _thread.interrupt_main)
        timer.daemon = True
        timer.start()
    else:
        sys.__unraisablehook__(unraisable)


def _drop_unwritten_messages() -> None:
    """Give up standard error if it cannot be flushed, or Python would exit with status 120."""
    try:
        if sys.stderr is not None:
            sys.stderr.flush()
    except OSError:
        sys.stderr = None


def main(argv: Sequence[str]) -> int:
    arguments = list(argv)
    name = arguments.pop(0) if arguments and not arguments[0].startswith("-") else _DEFAULT_COMMAND
    with logging_to_stderr():
        if name not in _COMMANDS:
            logger.error("%s is no command; they are %s", quote(name), ", ".join(_COMMANDS))
            return _WRONG_USAGE
        try:
            import_module(f".{name}", __package__).main(arguments)
        except KeyboardInterrupt:
            return _SIGNALLED + signal.SIGINT
        except BrokenPipeError:  # The reader has left, as `head` does.
            return _FAILURE
        except MemoryError:
            hint = "; lower --memory-limit or --threads" if name in _WITH_CHARTS else ""
            logger.error("out of memory%s", hint)
            return _FAILURE
        except PcfgemError as error:
            logger.error("%s", error)
            return _FAILURE
    return 0
