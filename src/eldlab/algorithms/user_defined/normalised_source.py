"""Turn the source of a user's code into text for its hash, which neither comments nor layout change."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType

Definition = ast.FunctionDef | ast.Lambda


def normalised_text(node: object) -> str:
    """Return a syntax tree as text, without docstrings and type hints.

    It is like `ast.dump`, but also leaves out empty fields, since newer versions of Python add some.
    """
    if isinstance(node, list):
        return f"[{','.join(normalised_text(item) for item in node if not _is_docstring(item))}]"
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if not isinstance(node, ast.AST):
        return repr(node)
    named = ((name, value) for name, value in ast.iter_fields(node) if name not in ("annotation", "returns"))
    fields = (f"{name}={normalised_text(value)}" for name, value in named if value not in (None, []))
    return f"{type(node).__name__}({','.join(fields)})"


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def find_definition(code: CodeType) -> Definition | None:
    """Return the syntax tree of the function that `code` was compiled from, in a file or a notebook's cell.

    Return None if that function cannot be identified for certain.
    """
    with suppress(OSError, SyntaxError, ValueError):
        lines = {code.co_firstlineno}
        if (file := Path(code.co_filename)).is_file():
            # The file may have been edited since it was imported.
            tree, compiled = _parse_and_compile(file.read_bytes())
            lines = {
                candidate.co_firstlineno
                for candidate in nested_code_objects(compiled)
                if bytecode_text(candidate) == bytecode_text(code)
            }
            if code.co_firstlineno in lines:
                lines = {code.co_firstlineno}
        else:
            tree = _parse_and_compile("".join(linecache.getlines(code.co_filename)))[0]
        found = [
            node
            for node in ast.walk(tree)
            if isinstance(node, Definition)
            and getattr(node, "name", "<lambda>") == code.co_name
            and min(part.lineno for part in (node, *getattr(node, "decorator_list", ()))) in lines
        ]
        if len(found) == 1:
            return found[0]
    return None


@lru_cache(maxsize=32)
def _parse_and_compile(source: bytes | str) -> tuple[ast.Module, CodeType]:
    with warnings.catch_warnings(action="ignore"):  # Python has already shown them, at the import
        tree = ast.parse(source)
        return tree, compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)


def nested_code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and the code of every function and comprehension that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code_objects(constant)


def bytecode_text(code: CodeType) -> str:
    """Return a function's bytecode as text, to be hashed if the source is not available.

    This text differs between versions of Python.
    """
    constants: list[object] = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constants.append(bytecode_text(constant))
        elif isinstance(constant, frozenset):
            constants.append(sorted(map(repr, constant)))
        else:
            constants.append(constant)
    names = (code.co_name, code.co_names, code.co_varnames, code.co_freevars)
    return repr((code.co_code, code.co_exceptiontable, code.co_argcount, constants, names))


def parse_file(file: Path) -> ast.Module:
    """Return the syntax tree of a Python file."""
    return _parse_and_compile(file.read_bytes())[0]


def imported_files(file: Path, folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield `file`, and every Python file below `folder` that it imports, directly or indirectly."""
    if file in seen or not file.is_file():
        return
    seen.add(file)
    yield file
    for statement in ast.walk(parse_file(file)):
        if isinstance(statement, ast.Import):
            base, names = folder, [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            base = file.parents[statement.level - 1] if statement.level else folder
            names = [f"{statement.module or ''}.{alias.name}".lstrip(".") for alias in statement.names]
        else:
            continue
        for name in names:
            place = base
            for part in name.split("."):
                place /= part
                yield from imported_files(place.with_suffix(".py"), folder, seen)
                yield from imported_files(place / "__init__.py", folder, seen)


def write_only_names(node: ast.AST) -> set[str]:
    """Return the variables that a function only appends to or assigns, and never reads.

    Such variables are logs or counters, which cannot change a result.
    """
    targets: list[ast.expr] = []
    for statement in ast.walk(node):
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(target, "append" | "extend" | "add" | "clear"))):
                targets.append(target)
            case ast.AugAssign(target):
                targets.append(target)
            case ast.Assign(assigned):
                targets += assigned
    written = set()
    for target in targets:
        while isinstance(target, ast.Subscript):
            target = target.value
        written.add(target)
    names = [name for name in ast.walk(node) if isinstance(name, ast.Name)]
    return {name.id for name in names} - {name.id for name in names if name not in written}
