import pytest

from conformance.protocols.cia418.protocol import PROTOCOL


@pytest.fixture(scope="session")
def eds_text():
    return PROTOCOL.exporters["eds"]()


@pytest.fixture
def eds_file(eds_text, tmp_path):
    path = tmp_path / "reference.eds"
    path.write_bytes(eds_text.encode())
    return path
