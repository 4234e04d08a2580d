"""The order in which `baud = "auto"` tries the rates."""

from collections import deque

# The usual choice for raw data, then the factory settings of generations 9 and 8.
_RATES = (115200, 38400, 9600, 230400, 460800, 921600, 57600, 19200)


class BaudSearch:
    def __init__(self) -> None:
        self.rate = _RATES[0]
        self._good: int | None = None
        self._coming = deque((*_RATES[1:], self.rate))

    def found(self) -> None:
        self._good = self.rate
        self._coming = deque((*(rate for rate in _RATES if rate != self.rate), self.rate))

    def advance(self, heard_noise: bool) -> None:
        """Silence says nothing against the rate that last worked, so it gets every second turn."""
        if self._good and self.rate != self._good and not heard_noise:
            self.rate = self._good
        else:
            self.rate = self._coming[0]
            self._coming.rotate(-1)
