"""Hands text to stormpy, which reads only files. It is imported on first use, and so stays optional."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as missing:
        if missing.name != package:
            raise
        raise ModuleNotFoundError(f"this needs {package}: pip install {package}", name=package) from None


@contextmanager
def _as_file(name: str, text: str) -> Iterator[str]:
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, name)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
        yield path


def program(model: str, properties: str) -> tuple[Any, list[Any]]:
    stormpy = optional("stormpy")
    with _as_file("model.prism", model) as path:
        parsed = stormpy.parse_prism_program(path, prism_compatibility=True)
    return parsed, stormpy.parse_properties(properties, parsed) if properties else []


def built(model: str, properties: str) -> tuple[Any, list[Any]]:
    stormpy = optional("stormpy")
    number = stormpy.RationalFunction if "\n@value_type: parametric\n" in model else float
    with _as_file("model.drn", model) as path:
        return stormpy.build_model_from_drn[number](path), stormpy.parse_properties(properties)
