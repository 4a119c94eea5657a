"""A data file cut into its header and its sections."""

import re
from typing import NamedTuple

from bumpcheck._formats.common.number_rows import NumberRows, is_number


class Section(NamedTuple):
    line: int  # of its heading, from 1
    comment: str  # on its heading
    rows: NumberRows  # without their comments


class DataFile(NamedTuple):
    lines: list[str]
    header: dict[str, NumberRows]  # by keyword, such as "atoms" or "xlo xhi"; one row each
    sections: dict[str, Section]

    def count_of(self, keyword: str) -> int:
        return int(self.header[keyword].integers([0])[0, 0]) if keyword in self.header else 0

    def rows(self, name: str) -> NumberRows:
        return self.sections[name].rows if name in self.sections else NumberRows([], [])

    @property
    def units(self) -> str | None:
        """As `write_data` puts them in the title."""
        named = re.search(r"\bunits = (\w+)", self.lines[0])
        return named[1] if named else None


def split_data(text: str) -> DataFile:
    data = DataFile(text.split("\n"), {}, {})
    texts: list[str] = []
    numbers: list[int] = []
    for number, line in enumerate(data.lines[1:], start=2):  # the first is a title
        content, _, comment = line.partition("#")
        content = content.strip()
        if not content:
            continue
        # A row may start with a type label, but then it ends in a number.
        if content[0].isalpha() and not is_number(content.split()[-1]):
            name, texts, numbers = " ".join(content.split()), [], []
            if name in data.sections:
                raise ValueError(f"line {number}: a second section {name!r:.40}")
            data.sections[name] = Section(number, comment, NumberRows(texts, numbers))
        elif data.sections:
            texts.append(content)
            numbers.append(number)
        else:
            keyword = " ".join(word for word in content.split() if not is_number(word))
            data.header[keyword] = NumberRows([content], [number])
    return data
