import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from pcfgem._engines.chart import inside_outside, lookahead

from support.engines import ENGINES, ROOT

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=5000)
settings.load_profile("quick")


@pytest.fixture(params=ENGINES)
def engine(request, monkeypatch):
    """The name of an engine; the chart engine comes once for each instruction set."""
    name, _, instruction_set = request.param.partition("-")
    monkeypatch.setenv("PCFGEM_SIMD", instruction_set)
    return name


@pytest.fixture
def small_chunks(monkeypatch):
    """Let a small corpus under a small grammar come in several chunks."""
    monkeypatch.setattr(inside_outside, "_MIN_SPARSE_CHUNK", 256)


@pytest.fixture(autouse=True, scope="session")
def closest_bounds():
    """Small grammars get the close bound on a chart too, so that every test tries it."""
    with mock.patch.object(lookahead, "_FEWEST_ITEMS", 0):
        yield


@pytest.fixture(scope="session")
def workloads():
    folder = Path(os.environ.get("PCFGEM_DATA", ROOT.parent / "shared" / "data")) / "em"
    if not folder.is_dir():
        pytest.skip("the treebank workloads are not here; PCFGEM_DATA names their data folder")
    return folder
