"""Tables for terminals and notebooks. Text from files is shown, never obeyed."""

from collections.abc import Iterable, Mapping, Sequence


def printable(text: str) -> str:
    """The text with its control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 10) -> str:
    """Each once, and only the first few."""
    distinct = list(dict.fromkeys(names))
    n_more = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {n_more:,} more" if n_more > 0 else "")


def text_table(title: str, rows: Sequence[Mapping[str, str]], footer: str = "") -> str:
    columns = []
    for name in rows[0] if rows else ():
        cells = [printable(row[name]) for row in rows]
        width = max(len(name), *map(len, cells))
        is_numeric = all(cell.lstrip("-").replace(".", "").isdigit() for cell in cells)
        align = str.rjust if is_numeric else str.ljust
        columns.append([align(cell, width) for cell in (name, *cells)])
    lines = ["  ".join(("", *cells)).rstrip() for cells in zip(*columns, strict=True)]
    return "\n".join([printable(title), *lines, *([f"  {footer}"] if footer else [])])


def html_table(title: str, rows: Sequence[Mapping[str, str]], footer: str = "") -> str:
    from html import escape

    def tag(name: str, text: str) -> str:
        # Notebooks typeset what stands between dollar signs, unless told to ignore it.
        return f'<{name} class="tex2jax_ignore mathjax_ignore">{escape(printable(text))}</{name}>'

    lines = ["".join(tag("td", cell) for cell in row.values()) for row in rows]
    if rows:
        lines.insert(0, "".join(tag("th", name) for name in rows[0]))
    table = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>" if rows else ""
    return tag("p", title) + table + (tag("p", footer) if footer else "")
