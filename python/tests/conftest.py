import shutil
from pathlib import Path

import pytest

import pleat

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with a copy of the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def upload(scratch):
    return pleat.load("examples/upload.prism")


@pytest.fixture
def coins(scratch):
    return pleat.load("examples/coin_game.prism")


@pytest.fixture
def manual():
    return ROOT / "docs" / "python.md"


@pytest.fixture
def released():
    return ROOT / "tests" / "released" / "0f32fb6"
