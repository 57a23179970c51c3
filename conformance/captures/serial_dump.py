"""serial-dump: registered, but it claims no file yet."""

from conformance.captures.capture import Capture, Reader, Source


class _Unwritten(Reader):
    def confidence(self, source: Source) -> int:
        return 0

    def read(self, source: Source) -> Capture:
        raise NotImplementedError


READER = _Unwritten()
