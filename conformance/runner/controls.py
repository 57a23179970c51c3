"""Carries out controls: on a built-in device directly, otherwise as the profile binds them."""

import asyncio
import inspect
import sys
import threading
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib import import_module
from typing import Any, TypeVar

from conformance.core.controls import Control
from conformance.core.errors import BenchError, NotRun, UserError
from conformance.core.profile import Binding, Profile
from conformance.core.user_code import load_function, run_command, split_command

Result = TypeVar("Result")
Arguments = Mapping[str, Any]
Handlers = Mapping[Control, Callable[..., Awaitable[None] | None]]

_MACHINE_TIMEOUT = 30.0
_OPERATOR_TIMEOUT = 600.0


class DirectControls:
    def __init__(self, handlers: Handlers, prompted: Collection[str] = ()) -> None:
        self._handlers = handlers
        self._prompted = prompted

    def has(self, control: Control) -> bool:
        return control in self._handlers

    def needs_a_person(self, control: Control) -> bool:
        return control.name in self._prompted

    async def apply(self, control: Control, arguments: Arguments) -> None:
        if (pending := self._handlers[control](**arguments)) is not None:
            await pending


class BoundControls:
    def __init__(
        self, profile: Profile, terminal: Callable[[], AbstractContextManager[object]] = nullcontext
    ) -> None:
        """`terminal` is held while the operator is asked."""
        self._bindings = profile.document.controls
        self._folder = profile.folder
        self._terminal = terminal
        self._functions = {}
        if any(binding.http for binding in self._bindings.values()):
            # Importing it in the middle of a case would stall the tester.
            import_module("aiohttp")
        for name, binding in self._bindings.items():
            try:
                if binding.python:
                    self._functions[name] = load_function(binding.python, self._folder)
            except ValueError as error:
                raise UserError(f"{profile.source}: controls.{name}.python: {error}.") from None

    def has(self, control: Control) -> bool:
        return control.name in self._bindings

    def needs_a_person(self, control: Control) -> bool:
        return self._bindings[control.name].prompt is not None

    async def apply(self, control: Control, arguments: Arguments) -> None:
        binding = self._bindings[control.name]
        limit = binding.timeout_s or (_OPERATOR_TIMEOUT if binding.prompt else _MACHINE_TIMEOUT)
        try:
            # A command has its own limit, which also kills it; this one must not come first.
            async with asyncio.timeout(limit + (1 if binding.command else 0)):
                await self._carry_out(control, binding, arguments, limit)
        except NotRun:
            raise
        except TimeoutError:
            raise BenchError(f"control {control} did not finish within {limit:g} s") from None
        except Exception as error:
            raise BenchError(f"control {control} failed: {error or type(error).__name__}") from None
        await asyncio.sleep(binding.settle_s)

    async def _carry_out(
        self, control: Control, binding: Binding, arguments: Arguments, limit: float
    ) -> None:
        if binding.command:
            words = split_command(binding.command)
            variables = {f"BMSCHECK_{key.upper()}": str(value) for key, value in arguments.items()}
            variables["BMSCHECK_CONTROL"] = control.name
            await _in_thread(lambda: run_command(words, self._folder, limit, variables))
        elif binding.http:
            await _call(binding.method, binding.http, arguments)
        elif binding.python:
            result = await _in_thread(lambda: self._functions[control.name](**arguments))
            if inspect.isawaitable(result):
                await result
        else:
            text = control.action if binding.prompt is True else binding.prompt
            details = "".join(f" {key}: {value}." for key, value in arguments.items())
            with self._terminal():
                await _in_thread(lambda: _ask(f"{text}{details}"))


async def _call(method: str, url: str, arguments: Arguments) -> None:
    import aiohttp

    query = {key: str(value) for key, value in arguments.items()} if method == "GET" else None
    body = None if method == "GET" else dict(arguments)
    async with aiohttp.request(method, url, params=query, json=body) as response:
        if not response.ok:
            raise BenchError(f"the server answered {response.status} {response.reason}")


def _ask(text: str) -> None:
    print(f"\n>>> {text}\n>>> Press Enter when done, or s to skip: ", end="", file=sys.stderr)
    sys.stderr.flush()
    answer = sys.stdin.readline()
    if not answer:
        raise NotRun("needs an operator, but there is no terminal to ask at")
    if answer.strip().lower() in ("s", "skip"):
        raise NotRun("skipped by the operator")


async def _in_thread(work: Callable[[], Result]) -> Result:
    """A daemon thread, unlike an executor's, cannot keep the process alive when it hangs."""
    loop = asyncio.get_running_loop()
    future: asyncio.Future[Result] = loop.create_future()

    def settle(method: Callable[[Any], None], value: object) -> None:
        if not future.done():
            method(value)

    def run() -> None:
        try:
            outcome: tuple[Callable[[Any], None], object] = (future.set_result, work())
        except BaseException as error:
            failure = error if isinstance(error, Exception) else BenchError(repr(error))
            outcome = (future.set_exception, failure)
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(settle, *outcome)

    threading.Thread(target=run, daemon=True).start()
    return await future
