"""What the teaching edition adds: code listings, and cells tagged as teaching material."""

import ast
import re
from collections.abc import Iterator, Sequence
from typing import Any

EDITIONS = ("submission", "teaching")
_TAGS = {"teaching", "exercise", "solution"}
_WRITING = {"text", "note", "equation", "summary", "finish", "results", "assume", "unused", "progress"}
_SHOWING = {"figure": 2, "table": 2, "export": 2, "agreement": 2}  # how many arguments say what is shown
_LAYOUT_NAMES = {"caption", "columns"}  # variables that hold a figure's or table's wording
_WORDING_CALLS = re.compile(r"words\.\w+|plain|str|format|.*\.(join|format|capitalize)")


def is_teaching(cell: Any) -> bool:
    """Whether a cell belongs to the teaching edition alone."""
    return bool(_TAGS & set(cell.metadata.get("tags", [])))


def listings(cells: Sequence[Any]) -> list[str]:
    """The code to print for each cell: its method, without the statements that only word the page.

    Those are the calls that write prose, the captions and headings, and any text that nothing else uses.
    """
    trees = [_tree(cell) for cell in cells]
    statements = [statement for tree in trees for statement in _simple(tree.body)]
    hidden = {statement for statement in statements if _report_call(statement) in _WRITING}
    if not hidden:  # an ordinary notebook
        return [_listing(cell, ast.parse(""), hidden) for cell in cells]
    hidden |= {statement for statement in statements if _assignment(statement)[0] in _LAYOUT_NAMES}
    wording = {statement for statement in statements if _is_text(_assignment(statement)[1])}
    for tree in trees:  # whatever is worked out beside the summary is there to word it
        if any(_report_call(statement) == "summary" for statement in _simple(tree.body)):
            wording |= {statement for statement in _simple(tree.body) if _assignment(statement)[0]}
    while True:
        used = {name for tree in trees for name in _names_read(tree.body, hidden | wording)}
        needed = {statement for statement in wording if _assignment(statement)[0] in used}
        if not needed:
            break
        wording -= needed
    return [_listing(cell, tree, hidden | wording) for cell, tree in zip(cells, trees, strict=True)]


def _tree(cell: Any) -> ast.Module:
    try:
        return ast.parse(cell.source if cell.cell_type == "code" else "")
    except SyntaxError:  # IPython's magics
        return ast.parse("")


def _simple(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements of a body, and of the branches and loops within it."""
    for statement in body:
        yield from (
            _simple(statement.body + statement.orelse) if isinstance(statement, ast.If | ast.For) else [statement]
        )


def _report_call(statement: ast.stmt) -> str:
    """The method of the report that a statement calls, if it is such a call."""
    match statement:
        case ast.Expr(ast.Call(ast.Attribute(ast.Name("report"), method))):
            return method
    return ""


def _assignment(statement: ast.stmt) -> tuple[str, ast.expr | None]:
    """The name that a statement sets, adds to or defines, if any, and the value that it gives or returns."""
    match statement:
        case (
            ast.Assign([ast.Name(name) | ast.Subscript(ast.Name(name))], value)
            | ast.AugAssign(ast.Name(name), _, value)
            | ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append" | "extend"), [value]))
            | ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "insert"), [_, value]))
            | ast.FunctionDef(name, body=[*_, ast.Return(ast.expr() as value)])
        ):
            return name, value
    return "", None


def _is_text(node: ast.expr | None) -> bool:
    match node:
        case ast.JoinedStr() | ast.Constant(str()):
            return True
        case ast.BinOp(first, _, second) | ast.IfExp(_, first, second):
            return _is_text(first) or _is_text(second)
        case ast.List(items) | ast.Tuple(items) | ast.Dict(_, items) | ast.BoolOp(_, items):
            return not items or any(map(_is_text, items))
        case ast.ListComp(item) | ast.DictComp(_, item) | ast.Subscript(ast.Dict() as item):
            return _is_text(item)
        case ast.Call(function):
            return bool(_WORDING_CALLS.fullmatch(ast.unparse(function)))
    return False


def _is_hidden(body: list[ast.stmt], hidden: set[ast.stmt]) -> bool:
    return all(statement in hidden for statement in _simple(body))


def _kept_arguments(statement: Any) -> list[ast.expr] | None:
    """What a call that shows something is cut down to, or None for any other statement."""
    count = _SHOWING.get(_report_call(statement), 0)
    return statement.value.args[:count] if count and len(statement.value.args) >= count else None


def _names_read(body: list[ast.stmt], hidden: set[ast.stmt]) -> Iterator[str]:
    for statement in body:
        if _is_hidden([statement], hidden):
            continue
        parts: Sequence[ast.AST] = _kept_arguments(statement) or [statement]
        if isinstance(statement, ast.If | ast.For):
            parts = [statement.test if isinstance(statement, ast.If) else statement.iter]
            yield from _names_read(statement.body + statement.orelse, hidden)
        yield from (node.id for part in parts for node in ast.walk(part) if isinstance(node, ast.Name))


def _listing(cell: Any, tree: ast.Module, hidden: set[ast.stmt]) -> str:
    tags = set(cell.metadata.get("tags", []))
    if cell.cell_type != "code" or tags & {"parameters", "injected-parameters"}:
        return ""  # the table of parameters says it better
    if tags & _TAGS:
        return str(cell.source.strip())
    if tree.body and _is_hidden(tree.body, hidden):
        return ""
    lines = cell.source.split("\n")

    def trim(body: list[ast.stmt]) -> None:
        for statement in reversed(body):
            rows, indent = slice(statement.lineno - 1, statement.end_lineno), " " * statement.col_offset
            if not lines[rows.start].startswith(indent) or body[1:] and body[0].lineno == body[1].lineno:
                continue  # shares its line
            if _is_hidden([statement], hidden):
                while rows.start and lines[rows.start - 1].startswith(f"{indent}# "):  # its comment goes with it
                    rows = slice(rows.start - 1, rows.stop)
                lines[rows] = [f"{indent}..."] * (statement is body[0] and _is_hidden(body, hidden))
            elif kept := _kept_arguments(statement):
                shown = ", ".join(map(ast.unparse, kept)).replace("'", '"')
                lines[rows] = [f"{indent}report.{_report_call(statement)}({shown}, ...)"]
            elif isinstance(statement, ast.If | ast.For):
                if _is_hidden(statement.orelse, hidden):
                    del lines[statement.body[-1].end_lineno : statement.end_lineno]
                else:
                    trim(statement.orelse)
                trim(statement.body)

    trim(tree.body)
    return re.sub(r"\n{4,}", "\n\n\n", "\n".join(lines)).strip()
