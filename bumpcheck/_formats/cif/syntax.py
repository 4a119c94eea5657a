"""Rewrites CIF2 and careless quoting as the CIF 1.1 that gemmi parses. Lines keep their numbers."""

import re

_MOST_WORK = 3_000_000  # in values: a few seconds
_REACH = 4096  # how far the end of a bracket is sought, where it need not be a list
_STRAY = str.maketrans(
    {
        **dict.fromkeys(
            [*range(9), 11, 12, *range(14, 32), 127, 0xA0, 0x200B, 0x3000, 0xFEFF], " "
        ),
        "−": "-",
        **dict.fromkeys("‘’", "'"),
        **dict.fromkeys("“”", '"'),
    }
)
_TOKEN = re.compile(
    r"""(?P<field>^;(?s:.*?)(?:\n;|\Z))
    |(?P<triple>(?P<three>\"{3}|'{3})(?s:.*?)(?:(?P=three)|\Z))
    |(?P<comment>\#.*)
    |(?P<quoted>(?P<quote>['"]).{0,2048}?(?P=quote)(?!\S))
    |(?P<bare>\S+)""",
    re.MULTILINE | re.VERBOSE | re.ASCII,
)
_IN_LIST = re.compile(
    r"""[\[\]{}]|\n;(?s:.*?)(?:\n;|\Z)
    |(?<![^\s\[{:])(?:\#.*|(?P<three>\"{3}|'{3})(?s:.*?)(?:(?P=three)|\Z)|'[^'\n]*'|"[^"\n]*")""",
    re.VERBOSE,
)
_NUMBERS = re.compile(r"[-+\d.eE()?/\[\]\s]{1,1000}")
# It ends a later line, and no tag, text field or other quoted value starts a line before that.
_LONG_QUOTE = re.compile(
    r"""(['"])(?:(?!\1\s|\n[ \t]*(?:[_;]|loop_|data_|\1\S)).){0,4096}\1(?=[ \t]*(?:\n|\Z))""",
    re.DOTALL | re.IGNORECASE,
)
_ROW = r"[-+xyzXYZ\d/. ]{1,30}"
_BARE_OPERATOR = re.compile(
    rf" {{0,20}}(\d+[ \t]+)?(?=[^,]*[xyzXYZ])({_ROW},{_ROW},{_ROW})(?=\n|\Z)"
)
_KEYWORD = re.compile(r"_|(?:loop|stop|global)_$|save_|data_", re.IGNORECASE)


def repaired(text: str, is_cif2: bool = False) -> str:
    text = text.translate(_STRAY)
    output, position = [], 0
    in_loop_header, previous = False, ""
    work = 0
    while token := _TOKEN.search(text, position):
        # An open quote or bracket is followed far ahead in search of its end.
        is_list = is_cif2 and token[0][0] in "[{"
        work += 200 if token["bare"] and token[0][0] in "'\"[{" and not is_list else 1
        if work > _MOST_WORK:
            raise ValueError("CIF syntax: too much irregular quoting to mend")
        gap, word, end = text[position : token.start()], token[0], token.end()
        is_item_value = previous.startswith("_") and not in_loop_header
        if token["comment"]:
            word = ""
        elif token["bare"] and _KEYWORD.match(word):
            in_loop_header = word.lower() == "loop_" or (in_loop_header and word[0] == "_")
            word = previous = word.encode("ascii", "replace").decode()
            word = "" if word.lower() in ("global_", "stop_") else word
            if is_item_value:
                output.append(" ?")
        else:
            if token["triple"]:
                word = _quoted(word[3:-3]) + "\n" * word.count("\n")
            elif token["field"]:
                word += " "
            elif is_list:
                word, end = _list(text, token, is_item_value)
            elif not token["quoted"] or is_item_value:
                word, end = _value(text, token, is_item_value, "\n" in gap)
            in_loop_header, previous = False, "value"
        output += gap, word
        position = end
    return "".join(output) + "\n"


def _list(text: str, token: re.Match[str], is_item_value: bool) -> tuple[str, int]:
    """A CIF2 list or table as one value, and its end. Only a short list of numbers is kept."""
    start = token.start()
    end = _end_of_brackets(text, start, len(text))
    if end is None or text[end : end + 1].strip():
        if end is None or end - start > 200:
            raise ValueError(f"CIF syntax: the list that starts {token[0]!r:.40} has no proper end")
        return _value(text, token, is_item_value, False)  # a formula such as [CuCl4]2-
    items = re.sub("#.*", "", text[start:end])
    value = _quoted(items) if _NUMBERS.fullmatch(items) else "?"
    return value + "\n" * text.count("\n", start, end), end


def _value(
    text: str, token: re.Match[str], is_item_value: bool, starts_line: bool
) -> tuple[str, int]:
    """A value in a form that parses, and where it ends in the text."""
    start, word = token.start(), token[0]
    end = _end_of_brackets(text, start, start + _REACH) if word[0] in "[{" else None
    if end and not text[end : end + 1].strip():
        return "?" + "\n" * text.count("\n", start, end), end
    quote = _LONG_QUOTE.match(text, start) if token["bare"] else None
    if quote:
        return _quoted(quote[0][1:-1]) + "\n" * quote[0].count("\n"), quote.end()
    if is_item_value:  # it takes the rest of the line
        rest = re.split(r"\n|\s[_#]|\sloop_", text[token.end() : token.end() + 2048], maxsplit=1)[0]
        if rest.strip():
            return _quoted((word + rest).strip("'\" \t")), token.end() + len(rest)
    elif starts_line:
        operator = _BARE_OPERATOR.match(text[start : start + 200])
        if operator:
            return (operator[1] or "") + _quoted(operator[2]), start + operator.end()
    is_plain = token["quoted"] or (word.isascii() and word[0] not in "'\"$;")
    return word if is_plain else _quoted(word.strip("'\"")), token.end()


def _end_of_brackets(text: str, start: int, limit: int) -> int | None:
    depth = 0
    for mark in _IN_LIST.finditer(text, start, limit):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if depth == 0:
            return mark.end()
    return None


def _quoted(value: str) -> str:
    return '"' + " ".join(value.replace('"', "'").split()) + '"'
