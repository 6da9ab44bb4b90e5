"""What only a real process shows: pipes, terminals and signals."""

import os
import random
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from pcfgem import Grammar, train

from support.grammars import dense_grammar

COMMAND = [sys.executable, "-m", "pcfgem", "-g", "g"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@contextmanager
def running(*arguments):
    def take_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Background jobs inherit SIG_IGN.

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], preexec_fn=take_interrupts, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, start):
    assert any(line.startswith(start) for line in process.stderr)


def test_pipes_carry_utf8_whatever_the_locale():
    Path("g").write_text("S -> schläft", encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, "-c", "-", "-o"],
        input="schläft".encode(),
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stdout) == (0, "S\nS --> schläft [1.0]\n".encode())


@posix_only
def test_a_reader_that_leaves_causes_no_traceback_and_no_loss():
    with running("-c", "c", "-o", "-s", "out") as process:
        process.stdout.close()
        assert all(line.startswith("iteration") for line in process.stderr)
    assert Grammar.load("out") == train(Grammar.load("g"), "c").grammar


@posix_only
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_keeps_the_last_finished_iteration(stop, status):
    with running("-c", "c", "-s", "out", "-i", "1000000") as process:
        wait_for(process, "iteration 2")
        process.send_signal(stop)
        last_line = process.stderr.read().splitlines()[-1]
        assert process.wait() == status
    assert "interrupted; the grammar is that of iteration" in last_line
    iterations = int(last_line.split()[-1])
    assert Grammar.load("out") == train(Grammar.load("g"), "c", iterations).grammar


@posix_only
@pytest.mark.parametrize(
    ("engine", "n_symbols"), [("chart", 2), ("chart", 8), ("recursive", 2)], ids=str
)
def test_ctrl_c_stops_a_sentence_that_would_take_many_minutes(engine, n_symbols):
    dense_grammar(random.Random(0), n_symbols).save("g")
    Path("c").write_text("a b " * 1500)
    Path("out").write_text("old")
    options = ["--engine", engine, "--memory-limit", "1T", "-v", "2"]
    with running("-c", "c", "-s", "out", *options) as process:
        wait_for(process, "Trainer: iteration 1")
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 130
        assert "nothing was written" in process.stderr.read()
    assert Path("out").read_text() == "old"


@posix_only
def test_a_file_behind_dev_stdout_is_added_to():
    Path("log").write_text("old\n")
    subprocess.run(f"{shlex.join(COMMAND)} -c c -o --history /dev/stdout >> log", shell=True)
    old, *_, last_record, grammar = Path("log").read_text().split("\n", 4)
    assert (old, grammar) == ("old", str(train("g", "c").grammar))
    assert last_record.startswith('{"iteration": 3')


@posix_only
@pytest.mark.parametrize(
    ("arguments", "status"), [("-c c -s out 2>&-", 0), ("-c c -o >&-", 1), ("-c - <&-", 1)]
)
def test_closed_streams(arguments, status):
    done = subprocess.run(f"{shlex.join(COMMAND)} {arguments}", shell=True, capture_output=True)
    assert (done.returncode, b"it is closed" in done.stderr) == (status, status == 1)


@posix_only
def test_a_terminal_gets_a_progress_bar():
    import fcntl
    import pty
    import struct
    import termios

    terminal, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown = b""
    with subprocess.Popen([*COMMAND, "-c", "c"], stderr=device):
        os.close(device)
        with suppress(OSError):  # Linux ends a terminal with an error.
            while more := os.read(terminal, 4096):
                shown += more
    os.close(terminal)
    assert shown.count(b"0/9") == 3
    assert b"iteration 3" in shown


@posix_only
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one():
    flags = "-c c -i 15 --batch-size 5 --jitter 1 --restarts 2 --checkpoint k --resume -s out"
    for delay in (0, 0.003, 0.011, 0.05):
        with running(*flags.split()) as process:
            wait_for(process, "restart")
            time.sleep(delay)
    subprocess.run([*COMMAND, *flags.split()], check=True, capture_output=True)
    assert Grammar.load("out") == train("g", "c", 15, batch_size=5, jitter=1, restarts=2).grammar


@posix_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", ["init -c c --nonterminals 6", "--help"])
def test_output_that_is_cut_off_is_a_failure(arguments, unbuffered):
    command = f"ulimit -f 1; {shlex.join(COMMAND[:3])} {arguments} > out"
    environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, shell=True, capture_output=True, text=True, env=environment)
    assert done.returncode == 1
    assert done.stderr == "pcfgem: error: <stdout>: cannot be written: File too large\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's device that is always full")
@pytest.mark.parametrize(
    ("arguments", "status"),
    [("-c c -o > /dev/full", 1), ("--version > /dev/full", 1), ("-c c -s out 2> /dev/full", 0)],
)
def test_a_full_disk(arguments, status):
    done = subprocess.run(f"{shlex.join(COMMAND)} {arguments}", shell=True, capture_output=True)
    assert done.returncode == status
    assert b"Exception" not in done.stderr


@posix_only
def test_a_pipe_that_does_not_block_gets_everything():
    command = [*COMMAND[:3], "init", "-c", "c", "--nonterminals", "20"]
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with subprocess.Popen(command, stdout=writer), open(reader, "rb") as pipe:
        os.close(writer)
        assert pipe.read() == subprocess.check_output(command)


@posix_only
def test_ctrl_c_in_a_finaliser_is_not_lost():
    script = """if True:
        import signal, sys, time
        from pcfgem._cli import main

        class Doomed:
            def __del__(self):
                signal.raise_signal(signal.SIGINT)

        def command(_):
            Doomed()
            for _ in range(1000):
                time.sleep(0.01)
            print("went on")

        signal.signal(signal.SIGINT, signal.SIG_DFL)
        main.main = command
        main.run()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")
