"""The authenticity algorithm: the draft's test formula, or the user's own."""

import ctypes
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from conformance.core.errors import BenchError
from conformance.core.protocol import Declaration
from conformance.core.user_code import load_function, run_command, split_command

_COMMAND_TIMEOUT = 2.0
_WORD = 0xFFFFFFFF


def halved(challenge: int) -> int:
    return challenge // 2


class Authenticity(Declaration):
    python: str | None = Field(None, description="`file.py:function`, from number to number")
    command: list[str] | str | None = Field(
        None, min_length=1, description="Gets the challenge as its last argument, prints the answer"
    )
    library: str | None = Field(None, description="A shared library with `uint32_t f(uint32_t)`")
    symbol: str = Field("authenticate", description="The function's name in that library")
    _function: Callable[[int], int] = PrivateAttr(default_factory=lambda: halved)

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        if sum(way is not None for way in (self.python, self.command, self.library)) > 1:
            raise ValueError("give only one of python, command and library")
        folder: Path = (info.context or {}).get("folder", Path.cwd())
        if self.python:
            self._function = load_function(self.python, folder)
        elif self.command:
            self._function = _from_command(split_command(self.command), folder)
        elif self.library:
            self._function = _from_library(folder / self.library, self.symbol)
        return self

    @property
    def is_test_formula(self) -> bool:
        return not (self.python or self.command or self.library)

    def answer(self, challenge: int) -> int:
        try:
            return int(self._function(challenge)) & _WORD
        except Exception as error:
            raise BenchError(f"the algorithm in [declare.authenticity] failed: {error}") from None

    def other_order_answer(self, challenge: int) -> int:
        """The right answer of a device with the other byte order, as we would read it."""
        return _swapped(self.answer(_swapped(challenge)))

    def fits_other_byte_order(self, challenge: int, response: int) -> bool:
        return self.answer(challenge) != response == self.other_order_answer(challenge)


def _swapped(word: int) -> int:
    return int.from_bytes(word.to_bytes(4, "little"), "big")


def _from_command(words: list[str], folder: Path) -> Callable[[int], int]:
    @lru_cache(maxsize=256)
    def answer(challenge: int) -> int:
        return int(run_command([*words, str(challenge)], folder, _COMMAND_TIMEOUT).strip(), 0)

    return answer


def _from_library(path: Path, symbol: str) -> Callable[[int], int]:
    try:
        function = ctypes.CDLL(str(path))[symbol]
    except (OSError, AttributeError) as error:
        raise ValueError(f"cannot load '{symbol}' from {path}: {error}") from None
    function.argtypes, function.restype = [ctypes.c_uint32], ctypes.c_uint32
    return function
