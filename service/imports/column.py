"""The cells of one column, stored compactly."""

from collections.abc import Iterator
from itertools import chain

BLOCK_ROWS = 256
"""Rows are read in blocks that are gone before the garbage collector would visit them again."""

_JOINT = "\x1f"


class Column:
    """A string takes 50 bytes more than its text, so a block's cells are kept as one string."""

    def __init__(self) -> None:
        self._blocks: list[str | tuple[str, ...]] = []
        self._length = 0
        self._opened: tuple[int, list[str]] = (-1, [])

    def extend(self, cells: tuple[str, ...]) -> None:
        """Add `BLOCK_ROWS` cells, or the last ones."""
        joined = _JOINT.join(cells)
        # Joining would lose the class that marks a workbook's numbers.
        reversible = joined.count(_JOINT) == len(cells) - 1 and set(map(type, cells)) == {str}
        self._blocks.append(joined if reversible else cells)
        self._length += len(cells)

    def containing(self, text: str) -> Iterator[tuple[int, str]]:
        """The positions and the cells that have this text. It is quick if they are few."""
        for number, block in enumerate(self._blocks):
            if not isinstance(block, str) or text in block:
                cells = enumerate(_cells(block), number * BLOCK_ROWS)
                yield from ((position, cell) for position, cell in cells if text in cell)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_cells, self._blocks))

    def __getitem__(self, position: int) -> str:
        block, place = divmod(position, BLOCK_ROWS)
        if self._opened[0] != block:
            self._opened = block, _cells(self._blocks[block])
        return self._opened[1][place]


def _cells(block: str | tuple[str, ...]) -> list[str]:
    return block.split(_JOINT) if isinstance(block, str) else list(block)
