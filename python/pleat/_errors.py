"""The one exception."""

from __future__ import annotations


class Error(Exception):
    """Bad or unsupported input. As a string it shows the cause, the source line and what to do next.

    Attributes:
        message: The cause alone.
        file: The file that it points into, or an argument such as `<properties>`. None if it has no position.
        line: The line there, from 1.
        column: The character in that line, from 1.
    """

    __module__ = "pleat"
    file: str | None
    line: int | None
    column: int | None

    def __init__(self, text: str, message: str | None = None, position: tuple[str, int, int] | None = None) -> None:
        super().__init__(text)
        self.message = message or text
        self.file, self.line, self.column = position or (None, None, None)
