"""Laying out code, in either language."""

from __future__ import annotations


def call(function: str, *arguments: str, width: int = 78) -> str:
    """On one line if it fits, and else with its arguments wrapped and indented."""
    given = [argument for argument in arguments if argument]
    if len(line := f"{function}({', '.join(given)})") <= width:
        return line
    lines = [""]
    for argument in given:
        if lines[-1] and len(lines[-1]) + len(argument) > width - 4:
            lines.append("")
        lines[-1] += f"{argument}, "
    body = "\n".join(f"    {line.rstrip()}" for line in lines).removesuffix(",")
    return f"{function}(\n{body}\n)"


def comment(text: str) -> str:
    """On one line, whatever the text holds."""
    return f"# {' '.join(text.split())}"


def when(condition: object, *texts: str) -> list[str]:
    """Arguments or lines that are there only sometimes."""
    return list(texts) if condition else []
