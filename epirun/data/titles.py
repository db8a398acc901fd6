"""The rows of a small table, without the titles above it and the notes below."""

import re
from collections import Counter

from epirun.data.numbers import is_number

# Prose, or a key with its value, as no label of a group is.
PROSE = re.compile(r"^[*†(]|: |:$|\.$|^(\S+ ){4}")


def table_rows(rows: list[list[str]]) -> list[int]:
    """The indices of the header, if there is one, and of the rows under it. A row that may be data is kept."""
    kept = [index for index, row in enumerate(rows) if any(row) and not row[0].startswith(("#", "```"))]
    cells = {index: [cell for cell in rows[index] if cell] for index in kept}
    figures = {index: sum(map(is_number, cells[index][:50])) for index in kept}
    numeric = [index for index in kept if figures[index]]
    if not kept:
        return kept
    # The cells in a usual row of data. Of equally usual ones the larger wins, since titles are short.
    usual = Counter(len(cells[index]) for index in numeric or kept)
    width = max(usual, key=lambda count: (usual[count] * count, count))

    def is_note(index: int) -> bool:
        first = cells[index][0]
        return not is_number(first) and bool(PROSE.search(first)) and len(cells[index]) < max(width, 2)

    while len(kept) > 1 and is_note(kept[-1]):
        kept.pop()
    for position in range(min(len(kept) - 1, 30), 0, -1):
        index, above = kept[position], kept[:position]
        # A header may lack the corner above the labels.
        is_full = len(cells[index]) >= max(width - 1, min(width, 2))
        is_header = is_full and not figures[index] and any(figures[row] for row in kept[position + 1 : position + 2])
        # A first row of data that lacks its number is like a header too, but is no fuller than the row above.
        stands_out = not any(rows[index - 1]) or all(len(cells[row]) < len(cells[index]) for row in above)
        is_bare_grid = all(figures[row] == len(cells[row]) == len(kept) - position > 1 for row in kept[position:])
        if is_bare_grid and all(len(cells[row]) == 1 and not figures[row] for row in above):
            return kept[position:]
        if is_full and all(_is_title(cells[row], figures[row], width, is_header and stands_out) for row in above):
            return kept[position:]
    return kept


def _is_title(cells: list[str], figures: int, width: int, is_above_header: bool) -> bool:
    if is_number(cells[0]) or figures > 1:
        return False
    if len(cells) < width - 1 or len(cells) == 1 < width:
        # Or else it is a group that lacks its numbers.
        return not re.fullmatch(r"[-–<+\d ]+", cells[0]) and (is_above_header or width > 2 or " " in cells[0])
    return is_above_header
