"""Functions and commands that a profile names."""

import importlib
import importlib.util
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from conformance.core.errors import BenchError


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """`file.py:name` or `module:name`; a file beside the profile wins. Raises ValueError."""
    location, _, name = reference.rpartition(":")
    path = folder / (location if location.endswith(".py") else f"{location}.py")
    try:
        is_file = location.endswith(".py") or path.is_file()
        module = _module_at(path) if is_file else importlib.import_module(location)
    except Exception as error:
        raise ValueError(f"cannot load {location}: {error}") from None
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{location} has no function '{name}'")
    return cast(Callable[..., Any], function)


@cache
def _module_at(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"bmscheck_user_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def split_command(command: str | Sequence[str]) -> list[str]:
    if not isinstance(command, str):
        return list(command)
    return [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]


def run_command(
    words: Sequence[str], folder: Path, timeout: float, variables: Mapping[str, str] | None = None
) -> str:
    """Run without a shell, so that no value is ever interpreted. Returns standard output."""
    try:
        done = subprocess.run(
            words,
            cwd=folder,
            env={**os.environ, **(variables or {})},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise BenchError(f"cannot start '{words[0]}': {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise BenchError(f"'{words[0]}' did not finish within {timeout:g} s") from None
    if done.returncode:
        said = done.stderr.strip()[-300:]
        raise BenchError(f"'{words[0]}' exited with status {done.returncode}: {said}")
    return done.stdout
