"""A tree drawn with box-drawing characters."""

from ..._util.characters import width_of
from ..tree import Tree
from ..tree.drawing import Node, lay_out, too_large

MAX_CELLS = 10_000_000


def draw(tree: Tree) -> str:
    layout = lay_out(tree)
    # Between two rows of labels is a line for the forks.
    n_lines = 2 * layout.n_rows - 1
    if n_lines * layout.n_columns > MAX_CELLS:
        raise too_large(
            f"{MAX_CELLS:,} cells of text, and it needs {n_lines:,} lines "
            f"of {layout.n_columns:,} columns"
        )
    lines: list[list[tuple[int, str]]] = [[] for _ in range(n_lines)]
    for node in layout.nodes:
        line = 2 * node.row
        lines[line].append((node.first_column, node.text))
        if node.children:
            lines[line + 1].append(_fork(node))
        for column, row in node.children:
            stem = (column, "│")
            for passed in lines[line + 2 : 2 * row]:
                passed.append(stem)
    return "\n".join(map(_join, lines))


def _fork(node: Node) -> tuple[int, str]:
    """Return the first column of the stroke from a node to its children, and the stroke."""
    columns = [column for column, _ in node.children]
    first, last = columns[0], columns[-1]
    if first == last:
        return first, "│"
    stroke = ["┌", *"─" * (last - first - 1), "┐"]
    for column in columns[1:-1]:
        stroke[column - first] = "┬"
    stroke[node.column - first] = "┼" if node.column in columns else "┴"
    return first, "".join(stroke)


def _join(pieces: list[tuple[int, str]]) -> str:
    """Write each piece from its column on."""
    parts = []
    end = 0
    for column, text in sorted(pieces):
        parts.append(" " * (column - end) + text)
        end = column + width_of(text)
    return "".join(parts)
