"""Parsing of JSON and YAML files into nested lists and dicts (a tree), and of such a tree into grids."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_grid import CellGrid
from eldlab.readers.formats.cell_parsing import CellTypedAsNumber, normalize_number, quote_cell
from eldlab.readers.formats.size_limits import (
    MAX_CELL_CHARACTERS,
    MAX_CELLS,
    MAX_NESTING,
    MAX_PARSED_BYTES,
    check_size,
    too_deep_error,
)


def parse_json(text: str, source: str) -> Any:
    """Parse JSON into nested lists and dicts. Numbers stay text, so they keep their printed digits."""
    check_size(source, "values", text.count(","), MAX_CELLS)
    try:
        tree = json.loads(
            text,
            parse_float=CellTypedAsNumber,
            parse_int=CellTypedAsNumber,
            parse_constant=str,
            object_pairs_hook=lambda pairs: _build_mapping(pairs, source),
        )
    except json.JSONDecodeError as error:
        raise EldlabError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct it."
        ) from None
    except RecursionError:
        raise too_deep_error(source) from None
    _check_tree_size(tree, source)
    return tree


def parse_yaml(text: str, source: str) -> Any:
    """Parse YAML into nested lists and dicts of text.

    The tree is built from the parser's events, so no tag is executed, and `010` or `1:30` stay as they were
    typed.
    """
    import yaml

    check_size(source, "characters of YAML", len(text), MAX_PARSED_BYTES)
    anchors: dict[str | None, Any] = {}
    stack: list[tuple[str | None, list[Any]]] = [(None, [])]
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                check_size(source, "levels of nesting", len(stack), MAX_NESTING)
                stack.append((event.anchor, []))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, items = stack.pop()
                is_mapping = isinstance(event, yaml.MappingEndEvent)
                anchors[anchor] = _build_yaml_mapping(items, source) if is_mapping else items
                stack[-1][1].append(anchors[anchor])
            elif isinstance(event, yaml.ScalarEvent):
                is_number = not event.style and "," not in event.value and normalize_number(event.value, ".")
                anchors[event.anchor] = CellTypedAsNumber(event.value) if is_number else event.value
                stack[-1][1].append(anchors[event.anchor])
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise yaml.YAMLError(f"the alias *{event.anchor} has no anchor before it")
                stack[-1][1].append(anchors[event.anchor])
    except (yaml.YAMLError, UnicodeError) as error:
        raise EldlabError(
            f"{source} is not valid YAML ({' '.join(str(error).split())}). Correct it."
        ) from None
    documents = [document for document in stack[0][1] if document != ""]
    if len(documents) != 1:
        raise EldlabError(f"{source} holds {len(documents)} YAML documents. Give it one.")
    _check_tree_size(documents[0], source)
    return documents[0]


def _build_mapping(pairs: Iterable[tuple[Any, Any]], source: str) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise EldlabError(f"{source} has a list or mapping as a key. Use plain names.")
        if key in mapping:
            raise EldlabError(f"{source} has the key {quote_cell(key)} twice in one mapping. Keep one.")
        mapping[key] = value
    return mapping


def _build_yaml_mapping(items: list[Any], source: str) -> dict[str, Any]:
    """Return the dict for a list of alternating keys and values, with YAML's merge key << applied."""
    mapping = _build_mapping(zip(items[::2], items[1::2], strict=True), source)
    bases = mapping.pop("<<", [])
    for base in _as_list(bases):
        if not isinstance(base, dict) or len(base) > 100:
            raise EldlabError(f"{source}: << must merge a mapping of at most 100 keys. Write the values out.")
        mapping = base | mapping
    return mapping


def _check_tree_size(tree: Any, source: str) -> None:
    """Raise an error if a JSON or YAML tree is nested too deeply or has too many values.

    YAML aliases can repeat one list very many times. So the tree is walked level by level, and each distinct
    list is visited once and counted with its number of copies.
    """
    level = {id(tree): (tree, 1)}
    size = depth = 0
    while level:
        check_size(source, "levels of nesting", depth, MAX_NESTING)
        below: dict[int, tuple[Any, int]] = {}
        for node, copies in level.values():
            children = tree_children(node)
            size += copies * len(children)
            for child in children:
                if isinstance(child, dict | list):
                    _, earlier_copies = below.get(id(child), (child, 0))
                    below[id(child)] = (child, earlier_copies + copies)
        check_size(source, "values, with aliases expanded,", size, MAX_CELLS)
        level = below
        depth += 1


def tree_children(node: Any) -> list[Any]:
    """Return the values of a dict or the items of a list. Any other value has no children."""
    if isinstance(node, dict):
        return list(node.values())
    return node if isinstance(node, list) else []


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def tree_to_grids(tree: Any, source: str) -> dict[str, CellGrid]:
    """Return a grid for each table, list and single value in a JSON or YAML tree, by its dotted key."""
    return {
        name: value_to_grid(value, f"{source}, key '{name}'" if name else source)
        for name, value in flatten_tree(tree)
    }


def flatten_tree(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each table, list and single value in nested dicts, with its dotted name such as `loss.B`."""
    if not isinstance(tree, dict) or _is_pandas_split(tree):
        yield name, tree
        return
    entries = {key: value for key, value in tree.items() if isinstance(value, dict | list)}
    rows = entries if _are_table_rows(entries) else {}
    if rows:
        yield name, rows
    for key, value in tree.items():
        if key not in rows:
            yield from flatten_tree(value, f"{name}.{key}" if name else key)


def _is_pandas_split(tree: dict[str, Any]) -> bool:
    return isinstance(tree.get("columns"), list) and isinstance(tree.get("data"), list)


def _are_table_rows(entries: dict[str, Any]) -> bool:
    """Return whether the entries of a dict are the rows of one table.

    Rows are records that share their keys, or lists under numbered names such as G1 and G2.
    """
    values = list(entries.values())
    stems = {re.sub(r"\d+$", "#", key) for key in entries}
    are_numbered = len(stems) == 1 and stems.pop().endswith("#")
    if values and all(isinstance(value, dict) and value for value in values):
        first = values[0]
        is_flat = are_numbered or sum(isinstance(item, str) for item in first.values()) > len(first) / 3
        return is_flat and len(values) > 1 and all(value.keys() & first.keys() for value in values)
    if len(values) == 1 and not re.fullmatch(r"(?:G|gen|unit) ?\d+", next(iter(entries)), re.IGNORECASE):
        return False
    return are_numbered and all(isinstance(value, list) for value in values)


def value_to_grid(value: Any, source: str) -> CellGrid:
    """Convert the value of one key or variable to a grid, and mark whether it has titles.

    Unlike in `tree_to_grid`, a list of uneven or nested lists becomes one vector with a list in each cell.
    The prohibited zones of the units have that form.
    """
    entries = _as_list(value)
    lists = [entry for entry in entries if isinstance(entry, list)]
    has_records = any(isinstance(entry, dict) for entry in entries)
    has_titles = has_records or (len(lists) > 1 and _is_title_row(lists[0]))
    if lists and not has_titles and not _is_matrix(entries):
        value = [_to_cell_text(entry, source) for entry in entries]
    grid = tree_to_grid(value, source)
    grid.is_plain_array = not has_titles
    return grid


def _is_title_row(row: list[Any]) -> bool:
    return bool(row) and all(type(cell) is str and cell[:1].isalpha() for cell in row)


def _is_matrix(rows: list[Any]) -> bool:
    if not all(isinstance(row, list) for row in rows) or len(set(map(len, rows))) != 1:
        return False
    return all(isinstance(cell, str) for row in rows for cell in row)


def tree_to_grid(tree: Any, source: str) -> CellGrid:
    """Convert a single value, a list, a list of rows or records, or a dict of those, to one grid."""
    grid = CellGrid(source, line_word="entry")
    if isinstance(tree, dict) and _is_pandas_split(tree):
        tree = [tree["columns"], *tree["data"]]
    if not isinstance(tree, dict | list):
        tree = [tree]
    entries = tree_children(tree)
    names = [[key] for key in tree] if isinstance(tree, dict) else [[] for _ in entries]
    if entries and all(isinstance(entry, dict) for entry in entries):
        records = [dict(_flatten_record(entry)) for entry in entries]
        keys = list(dict.fromkeys(key for record in records for key in record))
        grid.add_row(0, [""] * len(names[0]) + keys)
        check_size(source, "cells", len(keys) * len(records), MAX_CELLS)
        for number, (name, record) in enumerate(zip(names, records, strict=True), start=1):
            grid.add_row(number, name + [_to_cell_text(record.get(key), source) for key in keys])
    elif isinstance(tree, list) and not any(isinstance(entry, list) for entry in entries):
        grid.add_row(1, [_to_cell_text(entry, source) for entry in entries])
    else:
        for number, (name, entry) in enumerate(zip(names, entries, strict=True), start=1):
            grid.add_row(number, name + [_to_cell_text(item, source) for item in _as_list(entry)])
    return grid


def _flatten_record(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten_record(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value


def _to_cell_text(value: Any, source: str) -> str:
    """Return any JSON or YAML value as the text of one cell. A list or dict is written as `[a b c]`."""
    if isinstance(value, str):
        return value
    if not isinstance(value, list | dict):
        return "" if value is None else str(value)
    items = value if isinstance(value, list) else [item for pair in value.items() for item in pair]
    parts = []
    length = 0
    for item in items:
        parts.append(_to_cell_text(item, source))
        length += len(parts[-1])
        check_size(source, "characters in one cell", length, MAX_CELL_CHARACTERS)
    return f"[{' '.join(parts)}]"
