from collections.abc import Container

N_ATTRIBUTES: int
CLASS_COLUMNS: tuple[int, int]

def normalised(word: str, known: Container[str]) -> str: ...

class Vocabulary:
    classes: dict[str, str]
    lower_classes: dict[str, str]
    sure_tags: dict[str, int]
    def __init__(
        self,
        strings: list[str],
        classes: dict[str, str],
        lower_classes: dict[str, str],
        sure_tags: dict[str, int],
    ) -> None: ...
    def strings(self) -> list[str]: ...
    def id_of(self, string: str, grow: bool) -> int: ...
    def attributes(self, token: str, grow: bool) -> bytes: ...
