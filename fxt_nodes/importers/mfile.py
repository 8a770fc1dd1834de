"""The values that a MATLAB function file returns, worked out without running it.

Data files are mostly matrices with a little arithmetic after them, and that much is evaluated here. Anything else
that is assigned becomes `Unknown`, which spreads to whatever is computed from it, so the caller can refuse just the
files whose useful part is in doubt. Code that could change any variable at all is refused at once.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fxt_nodes.errors import InputError

_MAX_ELEMENTS = 20_000_000  # of a matrix; ten times the largest that MATPOWER ships


@dataclass(frozen=True, eq=False)
class Matrix:
    values: np.ndarray  # always two-dimensional
    lines: Sequence[int]  # where each row was written


@dataclass(frozen=True)
class Unknown:
    """A value that was not worked out, with the first place at which it was lost."""

    line: int
    cause: str


Value = Matrix | Unknown | str | dict[str, Any]  # a dict is a struct of values


@dataclass(frozen=True)
class Function:
    name: str
    outputs: tuple[Value | None, ...]  # None where an output is never set


@dataclass(frozen=True)
class Library:
    """What the file may call besides MATLAB's own functions."""

    functions: Mapping[str, Sequence[float]]  # each takes no argument and returns these constants
    scripts: Mapping[str, Mapping[str, float]]  # each defines these variables
    remedy: str  # what a user can do about code that is not understood


def evaluate(path: Path, text: str, library: Library) -> Function:
    """Return the outputs of the one function in ``text``; ``path`` is for messages."""
    try:
        name, outputs, body = _Parser(text, library).function()
        workspace = _Workspace(library)
        with np.errstate(all="ignore", invalid="raise"):
            workspace.run(body)
    except _RefusalError as refusal:
        raise InputError(f"{path}:{refusal.line}: {refusal.cause}. {refusal.remedy or library.remedy}") from None
    except RecursionError:
        raise InputError(f"{path}: its code is nested too deeply. {library.remedy}") from None
    return Function(name, tuple(workspace.variables.get(output) for output in outputs))


@dataclass
class _RefusalError(Exception):
    line: int
    cause: str
    remedy: str = ""


# Tokens


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, "text", "numbers" or "eof"; for a keyword or a symbol, itself
    value: Any
    line: int


_TOKEN = re.compile(
    r"""(?P<gap>(?:[ \t]+|%.*|\.\.\..*\n)*)
    (?: (?P<number>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>[A-Za-z]\w*)
      | (?P<field>\.[A-Za-z]\w*)
      | (?P<symbol>\.[*/\\^']|[=~<>]=|&&|\|\||\n|.)
      | \Z )""",
    re.VERBOSE | re.ASCII,
)
_TEXT = re.compile(r"'(?:[^'\n]|'')*'" + r'|"(?:[^"\n]|"")*"')
_PLAIN_ROW = re.compile(r"([-+0-9.eE \t]+)(?:;[ \t]*)?(?:%.*)?(?=\n)")
_KEYWORDS = {"function", "if", "elseif", "else", "for", "end", "return"}
_STARTS_VALUE = {"number", "name", "text", "(", "[", "{", "@", "~"}
_ENDS_VALUE = {"number", "name", "field", "text", ")", "]", "}", "'", ".'"}
_SEPARATORS = ("\n", ";", ",")


def _without_block_comments(text: str) -> str:
    if "%{" not in text:
        return text
    lines = text.split("\n")
    opened: list[int] = []
    for index, line in enumerate(lines):
        if line.strip() == "%{":
            opened.append(index + 1)
        if opened:
            lines[index] = ""
            if line.strip() == "%}":
                opened.pop()
    if opened:
        raise _RefusalError(opened[0], "this block comment is never closed", "Add a line that holds only %}.")
    return "\n".join(lines)


def _plain_rows(text: str, start: int) -> tuple[list[list[float]], int]:
    """Read a run of lines with equally many bare numbers in one step: the largest files have millions of them."""
    rows: list[list[float]] = []
    end = start
    while match := _PLAIN_ROW.match(text, start):
        try:
            row = list(map(float, match[1].split()))
        except ValueError:  # arithmetic such as `1 - 2`, or a continuation
            break
        if not row or (rows and len(row) != len(rows[0])):
            break
        rows.append(row)
        end, start = match.end(), match.end() + 1
    return rows, end


def _tokens(text: str) -> Iterator[_Token]:
    """Split the text, and spell out the commas that blanks stand for inside brackets."""
    text = _without_block_comments(text) + "\n"
    position, line, previous = 0, 1, "\n"
    opened: list[_Token] = []
    while True:
        in_list = bool(opened) and opened[-1].kind != "("
        if in_list and previous == "\n":
            rows, position = _plain_rows(text, position)
            if rows:
                yield _Token("numbers", np.array(rows), line)
                line += len(rows) - 1
        match = _TOKEN.match(text, position)
        assert match is not None
        kind, gap, position = match.lastgroup, match["gap"], match.end()
        if kind is None or kind == "gap":
            break
        value = match[kind]
        line += gap.count("\n")
        after_value = previous in _ENDS_VALUE
        after_element = after_value and in_list and bool(gap)
        if value == '"' or (value == "'" and (after_element or not after_value)):
            quoted = _TEXT.match(text, position - 1)
            if quoted is None:
                raise _RefusalError(line, "this text has no closing quote", "Add the quote.")
            kind, value, position = "text", quoted[0][1:-1].replace(2 * value, value), quoted.end()
        elif kind == "symbol" or (value in _KEYWORDS and not opened):
            kind = value
        # [1 -2] has two elements, while [1 - 2] and [1-2] have one.
        if after_element and (kind in _STARTS_VALUE or (kind in ("+", "-") and not text[position].isspace())):
            yield _Token(",", ",", line)
        token = _Token(kind, value, line)
        yield token
        if kind in ("(", "[", "{"):
            opened.append(token)
        elif kind in (")", "]", "}") and opened:
            opened.pop()
        line += kind == "\n"
        previous = kind
    if opened:
        cause = f"this {opened[-1].kind} is never closed"
        raise _RefusalError(opened[-1].line, cause, "Check that the file is complete.")
    yield _Token("eof", "", line - 1)


# Syntax


class _Node(NamedTuple):
    kind: str
    line: int
    value: Any = None
    parts: Sequence[_Node] = ()


# From the loosest binding to the tightest. Signs bind tighter still, then powers and transposes.
_PRECEDENCE = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", "\\", ".*", "./", ".\\"),
)
_LEVEL = {operator: level for level, operators in enumerate(_PRECEDENCE) for operator in operators}
_SIGNS = ("+", "-", "~")
_PRINTING = {"disp", "fprintf", "warning", "error"}


def _root(node: _Node) -> _Node:
    """Return the `a` of `a.b(1).c`."""
    while node.kind in ("field", "(", "{"):
        node = node.parts[0]
    return node


class _Parser:
    def __init__(self, text: str, library: Library) -> None:
        self._library = library
        self._tokens = _tokens(text)
        self._next = next(self._tokens)

    def function(self) -> tuple[str, list[str], Sequence[_Node]]:
        self._skip(*_SEPARATORS)
        if not self._accept("function"):
            remedy = "Put one first, such as `function mpc = name`."
            raise _RefusalError(self._next.line, "the file does not start with a function line", remedy)
        bracketed = self._accept("[")
        outputs = [self._expect("name").value]
        while bracketed and self._expect(",", "]").kind == ",":
            outputs.append(self._expect("name").value)
        self._expect("=")
        name = self._expect("name").value
        if self._accept("("):
            self._skip("name", ",")
            self._expect(")")
        body = self._block()
        self._accept("end")
        self._skip(*_SEPARATORS)
        if self._next.kind == "function":
            raise _RefusalError(self._next.line, "a second function could change the data, and is not evaluated")
        self._expect("eof")
        return name, outputs, body.parts

    def _accept(self, *kinds: str) -> _Token | None:
        token = self._next
        if token.kind not in kinds:
            return None
        self._next = next(self._tokens, token)
        return token

    def _expect(self, *kinds: str) -> _Token:
        if token := self._accept(*kinds):
            return token
        found = {"\n": "end of the line", "eof": "end of the file"}.get(self._next.kind, repr(self._next.value))
        raise _RefusalError(self._next.line, f"unexpected {found}", f"Check the syntax. {self._library.remedy}")

    def _skip(self, *kinds: str) -> None:
        while self._accept(*kinds):
            pass

    def _block(self) -> _Node:
        line, statements = self._next.line, []
        self._skip(*_SEPARATORS)
        while self._next.kind not in ("end", "else", "elseif", "function", "eof"):
            statements.append(self._statement())
            self._skip(*_SEPARATORS)
        return _Node("block", line, parts=statements)

    def _statement(self) -> _Node:
        line = self._next.line
        if self._accept("return"):
            return _Node("return", line)
        if self._accept("if"):
            return self._if(line)
        if self._accept("for"):
            header, body = self._statement(), self._block()
            self._expect("end")
            return _Node("for", line, parts=(header, body))
        left = self._expression()
        root = _root(left)
        if self._accept("="):
            statement = _Node("=", line, parts=(left, self._expression()))
        elif root.kind == "name" and root.value in _PRINTING:
            statement = _Node("print", line, root.value, (left,))
        elif left.kind == "name" and left.value in self._library.scripts:
            statement = _Node("script", line, left.value)
        else:
            what = f"the statement `{root.value}`" if root.kind == "name" else "this statement"
            raise _RefusalError(line, f"{what} is not understood, and could change the data")
        if self._next.kind != "end":
            self._expect(*_SEPARATORS)
        return statement

    def _if(self, line: int) -> _Node:
        condition, then = self._expression(), self._block()
        if token := self._accept("elseif"):
            otherwise = _Node("block", token.line, parts=(self._if(token.line),))
        else:
            otherwise = self._block() if self._accept("else") else _Node("block", line)
            self._expect("end")
        return _Node("if", line, parts=(condition, then, otherwise))

    def _expression(self, level: int = 0) -> _Node:
        left = self._signed(self._power)
        while _LEVEL.get(self._next.kind, -1) >= level:
            operator = self._expect(self._next.kind)
            parts = [left, self._expression(_LEVEL[operator.kind] + 1)]
            if operator.kind == ":" and self._accept(":"):
                parts.append(self._expression(_LEVEL[":"] + 1))
            left = _Node("range" if operator.kind == ":" else "operator", operator.line, operator.kind, parts)
        return left

    def _signed(self, operand: Callable[[], _Node]) -> _Node:
        if sign := self._accept(*_SIGNS):
            return _Node("sign", sign.line, sign.kind, (self._signed(operand),))
        return operand()

    def _power(self) -> _Node:
        node = self._indexed()
        while operator := self._accept("^", ".^", "'", ".'"):
            if operator.kind.endswith("'"):
                node = _Node("transpose", operator.line, parts=(node,))
                continue
            signed = self._next.kind in _SIGNS
            node = _Node("operator", operator.line, operator.kind, (node, self._signed(self._indexed)))
            if signed and self._next.kind in ("^", ".^"):
                raise _RefusalError(operator.line, "the order of these powers is ambiguous", "Add parentheses.")
        return node

    def _indexed(self) -> _Node:
        token = self._expect("number", "text", "name", "(", "[", "{", "@")
        if token.kind == "number":
            return _Node("numbers", token.line, np.array([[float(token.value.lower().replace("d", "e"))]]))
        if token.kind == "text":
            return _Node("text", token.line, token.value)
        if token.kind == "@":
            return _Node("handle", token.line, parts=(self._indexed(),))
        if token.kind == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        if token.kind != "name":
            return self._list(token)
        node = _Node("name", token.line, token.value)
        while suffix := self._accept("field", "(", "{"):
            if suffix.kind == "field":
                node = _Node("field", suffix.line, suffix.value[1:], (node,))
            else:
                arguments = self._arguments(")" if suffix.kind == "(" else "}")
                node = _Node(suffix.kind, suffix.line, parts=(node, *arguments))
        return node

    def _arguments(self, closing: str) -> list[_Node]:
        arguments: list[_Node] = []
        while not self._accept(closing):
            if arguments:
                self._expect(",")
            colon = self._accept(":")
            arguments.append(_Node("all", colon.line) if colon else self._expression())
        return arguments

    def _list(self, opening: _Token) -> _Node:
        kind, closing = ("matrix", "]") if opening.kind == "[" else ("cell", "}")
        rows = []
        self._skip("\n", ";")
        while not self._accept(closing):
            line, elements = self._next.line, []
            while self._next.kind not in ("\n", ";", closing):
                plain = self._accept("numbers")
                elements.append(_Node("numbers", line, plain.value) if plain else self._expression())
                if self._next.kind not in ("\n", ";", closing):
                    self._expect(",")
            rows.append(_Node("row", line, parts=elements))
            self._skip("\n", ";")
        return _Node(kind, opening.line, parts=rows)


# Meaning

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True, "false": False}
_ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "isinf": np.isinf,
}
_OPERATORS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
# Not evaluated, but known to leave the variables alone. Any other function might not, as `eval` and `load` show.
_HARMLESS = {"size", "length", "numel", "isempty", "zeros", "ones", "sum", "min", "max", "strcmp", "sprintf", "num2str"}
_BUILT_IN = {*_CONSTANTS, *_ELEMENTWISE, *_HARMLESS, *_PRINTING, "end", "find", "struct"}


class _UnknownError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.unknown = Unknown(line, cause)


def _scalar(value: float, line: int) -> Matrix:
    return Matrix(np.array([[value]], dtype=float), (line,))


def _row_lines(node: _Node, height: int) -> list[int]:
    """Return the line of each row of a matrix that is written out, or else the line of the expression."""
    lines: list[int] = []
    for row in node.parts if node.kind == "matrix" else ():
        first = row.parts[0]
        lines += range(row.line, row.line + (len(first.value) if first.kind == "numbers" else 1))
    return lines if len(lines) == height else [node.line] * height


def _check_size(count: float, line: int) -> None:
    if count > _MAX_ELEMENTS:
        raise _UnknownError(line, f"a matrix of more than {_MAX_ELEMENTS:,} numbers")


def _targets(left: _Node) -> list[_Node]:
    """Return what `left = ...` assigns to: one thing, or each of `[a, b]`."""
    targets = list(left.parts[0].parts) if left.kind == "matrix" and len(left.parts) == 1 else [left]
    if any(_root(target).kind != "name" for target in targets):
        raise _RefusalError(left.line, "the left side of this assignment is not understood")
    return targets


def _place(target: _Node) -> tuple[list[str], bool]:
    """Return the names up to the first subscript (a, b for `a.b(1).c`), and whether they are the whole target."""
    if target.kind == "name":
        return [target.value], True
    names, whole = _place(target.parts[0])
    return ([*names, target.value], True) if whole and target.kind == "field" else (names, False)


def _with_field(struct: Value | None, names: Sequence[str], value: Value, line: int) -> Value:
    """Return a changed copy, because MATLAB's structs are values and `a = b` must not link them."""
    if not names:
        return value
    if struct is None or (isinstance(struct, Matrix) and not struct.values.size):
        struct = {}
    if not isinstance(struct, dict):
        return struct if isinstance(struct, Unknown) else Unknown(line, "a field of something that is not a struct")
    return {**struct, names[0]: _with_field(struct.get(names[0]), names[1:], value, line)}


class _Workspace:
    def __init__(self, library: Library) -> None:
        self.variables: dict[str, Value] = {}
        self._library = library
        self._ends: list[int] = []  # what `end` means in each subscript being evaluated

    def run(self, statements: Sequence[_Node]) -> bool:
        """Follow the statements, and say whether they reached `return`."""
        for node in statements:
            if node.kind == "return":
                return True
            if node.kind == "if":
                if self._if(node):
                    return True
            elif node.kind == "for":
                self._doubt(node, Unknown(node.line, "a `for` loop"))
            elif node.kind == "script":
                for name, value in self._library.scripts[node.value].items():
                    self.variables[name] = _scalar(value, node.line)
            elif node.kind == "=":
                self._assign(node)
            elif node.value == "error":
                raise _RefusalError(node.line, "the file stops with an error here", "Remove the cause of that error.")
            else:
                self._check_calls(node)
        return False

    def _if(self, node: _Node) -> bool:
        condition, then, otherwise = node.parts
        self._check_calls(condition)
        try:
            values = self._array(condition)
        except _UnknownError:
            self._doubt(node, Unknown(node.line, "the condition of an `if`"))
            return False
        return self.run((then if values.size and values.all() else otherwise).parts)

    def _doubt(self, node: _Node, unknown: Unknown) -> None:
        """Give up whatever is assigned by code that may run any number of times."""
        if node.kind in ("block", "if", "for"):
            for part in node.parts:
                self._doubt(part, unknown)
        elif node.kind in ("return", "script"):
            raise _RefusalError(node.line, f"whether this line runs depends on {unknown.cause}, which is not evaluated")
        elif node.kind == "=":
            for target in self._checked_targets(node):
                self._store(target, unknown)
        else:
            self._check_calls(node)

    def _check_calls(self, node: _Node) -> None:
        name = node.value
        if node.kind == "name" and not (name in self.variables or name in _BUILT_IN or name in self._library.functions):
            cause = f"`{name}` is neither a variable nor a known function, so it could change the data"
            raise _RefusalError(node.line, cause)
        for part in node.parts:
            self._check_calls(part)

    def _checked_targets(self, assignment: _Node) -> list[_Node]:
        left, right = assignment.parts
        self._check_calls(right)
        targets = _targets(left)
        for target in targets:
            while target.kind != "name":
                target, *subscripts = target.parts
                for subscript in subscripts:
                    self._check_calls(subscript)
        return targets

    def _store(self, target: _Node, value: Value) -> None:
        (name, *fields), _ = _place(target)
        self.variables[name] = _with_field(self.variables.get(name), fields, value, target.line)

    def _assign(self, node: _Node) -> None:
        targets, right = self._checked_targets(node), node.parts[1]
        try:
            values = self._outputs(right, len(targets))
            for target, value in zip(targets, values, strict=True):
                self._store(target, value if _place(target)[1] else self._patched(target, value))
        except _UnknownError as error:
            for target in targets:
                self._store(target, error.unknown)

    def _outputs(self, node: _Node, count: int) -> Sequence[Value]:
        name = self._function_name(node.parts[0] if node.kind == "(" and len(node.parts) == 1 else node)
        if name == "struct" and count == 1:
            return [{}]
        constants = self._library.functions.get(name, ())
        if count <= len(constants):
            return [_scalar(constant, node.line) for constant in constants[:count]]
        if count > 1:
            raise _UnknownError(node.line, "an assignment to several variables")
        return [self._value(node)]

    def _function_name(self, node: _Node) -> str:
        return node.value if node.kind == "name" and node.value not in self.variables else ""

    def _patched(self, target: _Node, value: Value) -> Matrix:
        """Return the matrix `a` as it is after `a(rows, columns) = value`."""
        if target.kind != "(" or not _place(target.parts[0])[1]:
            raise _UnknownError(target.line, "an assignment into a cell or struct array")
        old = self._value(target.parts[0])
        if not isinstance(old, Matrix) or not isinstance(value, Matrix):
            raise _UnknownError(target.line, "an assignment of something other than numbers")
        rows, columns = self._subscripts(target, old.values)
        new = value.values
        if new.size != 1:
            if [n for n in new.shape if n != 1] != [n for n in (rows.size, columns.size) if n != 1]:
                raise _UnknownError(target.line, "a deletion, or an assignment of another shape")
            new = new.reshape(rows.size, columns.size)
        values = old.values.astype(np.result_type(old.values, new))
        values[np.ix_(rows, columns)] = new
        return Matrix(values, old.lines)

    def _value(self, node: _Node) -> Value:
        value: Value | None
        if node.kind == "text":
            value = node.value
        elif node.kind == "name" and node.value in self.variables:
            value = self.variables[node.value]
        elif node.kind == "field":
            struct = self._value(node.parts[0])
            value = struct.get(node.value) if isinstance(struct, dict) else None
        else:
            try:
                values = self._compute(node)
            except FloatingPointError:
                raise _UnknownError(node.line, "a result that is not a real number") from None
            value = Matrix(values, _row_lines(node, len(values)))
        if value is None:
            raise _UnknownError(node.line, f"the unset field `{node.value}`")
        if isinstance(value, Unknown):
            raise _UnknownError(value.line, value.cause)
        return value

    def _array(self, node: _Node) -> np.ndarray:
        if node.kind == "numbers":
            return node.value
        value = self._value(node)
        if not isinstance(value, Matrix):
            raise _UnknownError(node.line, "text or a struct in the place of a number")
        return value.values

    def _compute(self, node: _Node) -> np.ndarray:
        match node.kind:
            case "numbers":
                return self._array(node)
            case "matrix":
                return self._matrix(node)
            case "name":
                return self._call(node, ())
            case "(" if self._function_name(node.parts[0]):
                return self._call(node.parts[0], node.parts[1:])
            case "(":
                values = self._array(node.parts[0])
                return values[np.ix_(*self._subscripts(node, values))]
            case "transpose":
                return self._array(node.parts[0]).T
            case "sign":
                values = self._array(node.parts[0]).astype(float)
                return values == 0 if node.value == "~" else -values if node.value == "-" else values
            case "operator":
                return self._operate(node)
            case "range":
                return self._range(node)
        raise _UnknownError(node.line, "an expression that is not a matrix of numbers")

    def _matrix(self, node: _Node) -> np.ndarray:
        rows: list[np.ndarray] = []
        size, logical = 0, bool(node.parts)
        for row in node.parts:
            blocks = [self._array(element) for element in row.parts]
            logical = logical and all(block.dtype == bool for block in blocks)
            blocks = [block for block in blocks if block.size]
            if not blocks:
                continue
            size += sum(block.size for block in blocks)
            _check_size(size, row.line)
            if len({len(block) for block in blocks}) > 1:
                raise _UnknownError(row.line, "blocks of different heights side by side")
            joined = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
            if rows and joined.shape[1] != rows[0].shape[1]:
                cause = f"this row has {joined.shape[1]} columns, but the rows above it have {rows[0].shape[1]}"
                raise _RefusalError(row.line, cause, "Give every row the same length.")
            rows.append(joined)
        return np.concatenate(rows).astype(bool if logical else float) if rows else np.zeros((0, 0))

    def _call(self, function: _Node, arguments: Sequence[_Node]) -> np.ndarray:
        name = function.value
        if name == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if not arguments and name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        if len(arguments) == 1 and name in _ELEMENTWISE:
            return _ELEMENTWISE[name](self._array(arguments[0]).astype(float))
        if len(arguments) == 1 and name == "find":
            values = self._array(arguments[0])
            found = np.flatnonzero(values.T) + 1.0
            return found[None, :] if len(values) == 1 else found[:, None]
        raise _UnknownError(function.line, f"`{name}`")

    def _operate(self, node: _Node) -> np.ndarray:
        left, right = (self._array(part).astype(float) for part in node.parts)
        one, other = left.size == 1, right.size == 1
        # With a scalar in the right place, these operators mean the same as their element-wise relatives.
        relatives = {"*": (".*", one or other), "/": ("./", other), "^": (".^", one and other)}
        relatives |= {"&&": ("&", one and other), "||": ("|", one and other)}
        operator, allowed = relatives.get(node.value, (node.value, one or other or left.shape == right.shape))
        if not allowed or operator not in _OPERATORS:
            raise _UnknownError(node.line, f"`{node.value}` between matrices of these shapes")
        return _OPERATORS[operator](left, right)

    def _range(self, node: _Node) -> np.ndarray:
        bounds = [self._array(part).astype(float) for part in node.parts]
        if not all(bound.size == 1 and bound.item().is_integer() and abs(bound.item()) < 2**53 for bound in bounds):
            raise _UnknownError(node.line, "a range that is not of whole numbers")
        first, *middle, last = (bound.item() for bound in bounds)
        step = middle[0] if middle else 1.0
        count = max(0, (last - first) // step + 1) if step else 0
        _check_size(count, node.line)
        return first + step * np.arange(count, dtype=float)[None, :]

    def _subscripts(self, node: _Node, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(node.parts) != 3:
            raise _UnknownError(node.line, "a subscript that is not (rows, columns)")
        rows, columns = map(self._positions, node.parts[1:], values.shape)
        _check_size(rows.size * columns.size, node.line)
        return rows, columns

    def _positions(self, subscript: _Node, length: int) -> np.ndarray:
        if subscript.kind == "all":
            return np.arange(length)
        self._ends.append(length)
        try:
            chosen = self._array(subscript).ravel(order="F")
        finally:
            self._ends.pop()
        if chosen.dtype == bool:
            chosen = np.flatnonzero(chosen) + 1
        if not np.isin(chosen, np.arange(1, length + 1)).all():
            raise _UnknownError(subscript.line, "a subscript outside the matrix")
        return chosen.astype(int) - 1
