from collections.abc import Sequence

from gmcop._types import Floats, Integers

class Coordinates:
    k: int
    d: int
    size: int
    def __init__(
        self, k: int, d: int, exchangeable: bool, form: str, entries: Sequence[Integers]
    ) -> None: ...
    def mixture(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]: ...
