import pytest

from conformance.core.clock import close_loop, new_loop


@pytest.fixture
def run():
    """Runs coroutines on one loop with virtual time, on which no background task may crash."""
    loop, crashes = new_loop(virtual=True), []
    loop.set_exception_handler(lambda _, context: crashes.append(context))
    yield loop.run_until_complete
    close_loop(loop)
    assert crashes == []
