"""From tokens to a tree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fxt_nodes.importers.matlab.tokens import SEPARATORS, Token, tokenize
from fxt_nodes.importers.matlab.values import Library, MatlabError


class Node(NamedTuple):
    kind: str
    line: int
    value: Any = None
    parts: Sequence[Node] = ()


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
PRINTING = {"disp", "fprintf", "warning", "error"}


def root_of(node: Node) -> Node:
    """Return the `a` of `a.b(1).c`."""
    while node.kind in ("field", "(", "{"):
        node = node.parts[0]
    return node


class Parser:
    def __init__(self, text: str, library: Library) -> None:
        self._library = library
        self._tokens = tokenize(text)
        self._next = next(self._tokens)

    def function(self) -> tuple[str, list[str], Sequence[Node]]:
        self._skip(*SEPARATORS)
        if not self._accept("function"):
            remedy = "Put one first, such as `function mpc = name`."
            raise MatlabError(self._next.line, "the file does not start with a function line", remedy)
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
        self._skip(*SEPARATORS)
        if self._next.kind == "function":
            raise MatlabError(self._next.line, "a second function could change the data, and is not evaluated")
        self._expect("eof")
        return name, outputs, body.parts

    def _accept(self, *kinds: str) -> Token | None:
        token = self._next
        if token.kind not in kinds:
            return None
        self._next = next(self._tokens, token)
        return token

    def _expect(self, *kinds: str) -> Token:
        if token := self._accept(*kinds):
            return token
        found = {"\n": "end of the line", "eof": "end of the file"}.get(self._next.kind, repr(self._next.value))
        raise MatlabError(self._next.line, f"unexpected {found}", f"Check the syntax. {self._library.remedy}")

    def _skip(self, *kinds: str) -> None:
        while self._accept(*kinds):
            pass

    def _block(self) -> Node:
        line, statements = self._next.line, []
        self._skip(*SEPARATORS)
        while self._next.kind not in ("end", "else", "elseif", "function", "eof"):
            statements.append(self._statement())
            self._skip(*SEPARATORS)
        return Node("block", line, parts=statements)

    def _statement(self) -> Node:
        line = self._next.line
        if self._accept("return"):
            return Node("return", line)
        if self._accept("if"):
            return self._if(line)
        if self._accept("for"):
            header, body = self._statement(), self._block()
            self._expect("end")
            return Node("for", line, parts=(header, body))
        left = self._expression()
        root = root_of(left)
        if self._accept("="):
            statement = Node("=", line, parts=(left, self._expression()))
        elif root.kind == "name" and root.value in PRINTING:
            statement = Node("print", line, root.value, (left,))
        elif left.kind == "name" and left.value in self._library.scripts:
            statement = Node("script", line, left.value)
        else:
            what = f"the statement `{root.value}`" if root.kind == "name" else "this statement"
            raise MatlabError(line, f"{what} is not understood, and could change the data")
        if self._next.kind != "end":
            self._expect(*SEPARATORS)
        return statement

    def _if(self, line: int) -> Node:
        condition, then = self._expression(), self._block()
        if token := self._accept("elseif"):
            otherwise = Node("block", token.line, parts=(self._if(token.line),))
        else:
            otherwise = self._block() if self._accept("else") else Node("block", line)
            self._expect("end")
        return Node("if", line, parts=(condition, then, otherwise))

    def _expression(self, level: int = 0) -> Node:
        left = self._signed(self._power)
        while _LEVEL.get(self._next.kind, -1) >= level:
            operator = self._expect(self._next.kind)
            parts = [left, self._expression(_LEVEL[operator.kind] + 1)]
            if operator.kind == ":" and self._accept(":"):
                parts.append(self._expression(_LEVEL[":"] + 1))
            left = Node("range" if operator.kind == ":" else "operator", operator.line, operator.kind, parts)
        return left

    def _signed(self, operand: Callable[[], Node]) -> Node:
        if sign := self._accept(*_SIGNS):
            return Node("sign", sign.line, sign.kind, (self._signed(operand),))
        return operand()

    def _power(self) -> Node:
        node = self._indexed()
        while operator := self._accept("^", ".^", "'", ".'"):
            if operator.kind.endswith("'"):
                node = Node("transpose", operator.line, parts=(node,))
                continue
            signed = self._next.kind in _SIGNS
            node = Node("operator", operator.line, operator.kind, (node, self._signed(self._indexed)))
            if signed and self._next.kind in ("^", ".^"):
                raise MatlabError(operator.line, "the order of these powers is ambiguous", "Add parentheses.")
        return node

    def _indexed(self) -> Node:
        token = self._expect("number", "text", "name", "(", "[", "{", "@")
        if token.kind == "number":
            return Node("numbers", token.line, np.array([[float(token.value.lower().replace("d", "e"))]]))
        if token.kind == "text":
            return Node("text", token.line, token.value)
        if token.kind == "@":
            return Node("handle", token.line, parts=(self._indexed(),))
        if token.kind == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        if token.kind != "name":
            return self._list(token)
        node = Node("name", token.line, token.value)
        while suffix := self._accept("field", "(", "{"):
            if suffix.kind == "field":
                node = Node("field", suffix.line, suffix.value[1:], (node,))
            else:
                arguments = self._arguments(")" if suffix.kind == "(" else "}")
                node = Node(suffix.kind, suffix.line, parts=(node, *arguments))
        return node

    def _arguments(self, closing: str) -> list[Node]:
        arguments: list[Node] = []
        while not self._accept(closing):
            if arguments:
                self._expect(",")
            colon = self._accept(":")
            arguments.append(Node("all", colon.line) if colon else self._expression())
        return arguments

    def _list(self, opening: Token) -> Node:
        kind, closing = ("matrix", "]") if opening.kind == "[" else ("cell", "}")
        rows = []
        self._skip("\n", ";")
        while not self._accept(closing):
            line, elements = self._next.line, []
            while self._next.kind not in ("\n", ";", closing):
                plain = self._accept("numbers")
                elements.append(Node("numbers", line, plain.value) if plain else self._expression())
                if self._next.kind not in ("\n", ";", closing):
                    self._expect(",")
            rows.append(Node("row", line, parts=elements))
            self._skip("\n", ";")
        return Node(kind, opening.line, parts=rows)
