"""JSON and YAML, as nested lists and dicts of cell text, and those as grids."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from eldlab.errors import EldlabError
from eldlab.readers.formats import size_limits
from eldlab.readers.formats.cells import TypedNumber, normalize_number, quote_cell
from eldlab.readers.formats.grid import CellGrid


def parse_json(text: str, source: str) -> Any:
    size_limits.check_size(source, "values", text.count(","), size_limits.MAX_CELLS)
    try:
        tree = json.loads(
            text,
            parse_float=TypedNumber,
            parse_int=TypedNumber,
            parse_constant=str,
            object_pairs_hook=lambda pairs: _build_mapping(pairs, source),
        )
    except json.JSONDecodeError as error:
        raise EldlabError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct it."
        ) from None
    except RecursionError:
        tree = None
        size_limits.check_size(
            source, "levels of nesting", size_limits.MAX_NESTING + 1, size_limits.MAX_NESTING
        )
    _check_tree_size(tree, source)
    return tree


def parse_yaml(text: str, source: str) -> Any:
    """Built from the parser's events, so that no tag is acted on and `010` or `1:30` stay as typed."""
    import yaml

    size_limits.check_size(source, "characters of YAML", len(text), size_limits.MAX_PARSED_BYTES)
    anchors: dict[str | None, Any] = {}
    stack: list[tuple[str | None, list[Any]]] = [(None, [])]
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                size_limits.check_size(source, "levels of nesting", len(stack), size_limits.MAX_NESTING)
                stack.append((event.anchor, []))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, items = stack.pop()
                is_mapping = isinstance(event, yaml.MappingEndEvent)
                anchors[anchor] = _build_yaml_mapping(items, source) if is_mapping else items
                stack[-1][1].append(anchors[anchor])
            elif isinstance(event, yaml.ScalarEvent):
                is_typed = not event.style and "," not in event.value and normalize_number(event.value, ".")
                anchors[event.anchor] = TypedNumber(event.value) if is_typed else event.value
                stack[-1][1].append(anchors[event.anchor])
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise yaml.YAMLError(f"the alias *{event.anchor} has no anchor before it")
                stack[-1][1].append(anchors[event.anchor])
    except (yaml.YAMLError, UnicodeError) as error:
        raise EldlabError(
            f"{source} is not valid YAML ({' '.join(str(error).split())}). Correct it."
        ) from None
    if len(documents := [document for document in stack[0][1] if document != ""]) != 1:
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
    mapping = _build_mapping(zip(items[::2], items[1::2], strict=True), source)
    bases = mapping.pop("<<", [])
    for base in bases if isinstance(bases, list) else [bases]:
        if not isinstance(base, dict) or len(base) > 100:
            raise EldlabError(f"{source}: << must merge a mapping of at most 100 keys. Write the values out.")
        mapping = base | mapping
    return mapping


def _check_tree_size(tree: Any, source: str) -> None:
    """Level by level, counting each distinct list once with its multiplicity: aliases are never expanded."""
    level, size, depth = {id(tree): (tree, 1)}, 0, 0
    while level:
        size_limits.check_size(source, "levels of nesting", depth, size_limits.MAX_NESTING)
        below: dict[int, tuple[Any, int]] = {}
        for node, copies in level.values():
            children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
            size += copies * len(children)
            for child in children:
                if isinstance(child, dict | list):
                    below[id(child)] = (child, copies + below.get(id(child), (child, 0))[1])
        size_limits.check_size(source, "values, with aliases expanded,", size, size_limits.MAX_CELLS)
        level, depth = below, depth + 1


def tree_to_grids(tree: Any, source: str) -> dict[str, CellGrid]:
    values = flatten_tree(tree)
    return {
        name: value_to_grid(value, f"{source}, key '{name}'" if name else source) for name, value in values
    }


def flatten_tree(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The tables, lists and figures in nested mappings, under dotted names."""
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
    """Records that share their keys, or lists under counted names such as G1 and G2."""
    values = list(entries.values())
    stems = {re.sub(r"\d+$", "#", key) for key in entries}
    are_counted = len(stems) == 1 and stems.pop().endswith("#")
    if values and all(isinstance(value, dict) and value for value in values):
        is_flat = (
            are_counted or sum(isinstance(item, str) for item in values[0].values()) > len(values[0]) / 3
        )
        return is_flat and len(values) > 1 and all(value.keys() & values[0].keys() for value in values)
    is_only_one = len(values) == 1 and not re.fullmatch(
        r"(?:G|gen|unit) ?\d+", next(iter(entries)), re.IGNORECASE
    )
    return are_counted and not is_only_one and all(isinstance(value, list) for value in values)


def value_to_grid(value: Any, source: str) -> CellGrid:
    """Like `tree_to_grid`, but lists of unequal or deeper lists, as each unit's zones are, make one vector."""
    entries = value if isinstance(value, list) else [value]
    lists = [entry for entry in entries if isinstance(entry, list)]
    is_matrix = len(lists) == len(entries) and len(set(map(len, lists))) == 1
    has_titles = any(isinstance(entry, dict) for entry in entries) or (
        len(lists) > 1
        and bool(lists[0])
        and all(type(cell) is str and cell[:1].isalpha() for cell in lists[0])
    )
    if lists and not has_titles and not (is_matrix and all(isinstance(c, str) for row in lists for c in row)):
        value = [_to_cell_text(entry, source) for entry in entries]
    grid = tree_to_grid(value, source)
    grid.is_plain_array = not has_titles
    return grid


def tree_to_grid(tree: Any, source: str) -> CellGrid:
    """A value, a list, a list of rows or records, or a mapping of names to any of those, as a table."""
    grid = CellGrid(source, line_word="entry")
    if isinstance(tree, dict) and _is_pandas_split(tree):
        tree = [tree["columns"], *tree["data"]]
    if not isinstance(tree, dict | list):
        tree = [tree]
    entries = list(tree.values() if isinstance(tree, dict) else tree)
    names = [[key] for key in tree] if isinstance(tree, dict) else [[] for _ in entries]
    if entries and all(isinstance(entry, dict) for entry in entries):
        records = [dict(_flatten_record(entry)) for entry in entries]
        keys = list(dict.fromkeys(key for record in records for key in record))
        grid.add_row(0, [""] * len(names[0]) + keys)
        size_limits.check_size(source, "cells", len(keys) * len(records), size_limits.MAX_CELLS)
        for number, (name, record) in enumerate(zip(names, records, strict=True), start=1):
            grid.add_row(number, name + [_to_cell_text(record.get(key), source) for key in keys])
    elif isinstance(tree, list) and not any(isinstance(entry, list) for entry in entries):
        grid.add_row(1, [_to_cell_text(entry, source) for entry in entries])
    else:
        for number, (name, entry) in enumerate(zip(names, entries, strict=True), start=1):
            grid.add_row(
                number,
                name + [_to_cell_text(v, source) for v in (entry if isinstance(entry, list) else [entry])],
            )
    return grid


def _flatten_record(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten_record(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value


def _to_cell_text(value: Any, source: str) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, list | dict):
        return "" if value is None else str(value)
    parts, length = [], 0
    for item in value if isinstance(value, list) else [x for pair in value.items() for x in pair]:
        parts.append(_to_cell_text(item, source))
        length += len(parts[-1])
        size_limits.check_size(source, "characters in one cell", length, size_limits.MAX_CELL_CHARACTERS)
    return f"[{' '.join(parts)}]"
