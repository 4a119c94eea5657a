"""Mutated texts for the readers. The seeds are fixed, unless FUZZ gives a number of examples."""

import os
import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ", 200)),
    derandomize="FUZZ" not in os.environ,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

AWKWARD = [*"?.;'\"[]{}#_,\n\0é٣²XD", "", "''", '"""', "\n;", "9" * 40]
AWKWARD += re.split(" ", "loop_ data_ save_ stop_ x,y,z -y,x,z+.1 Fe0+ dum true")
AWKWARD += re.split(" ", "1e999 1e-320 -0 nan 1/0 0 -1 179.9999 1e9")


def mutations(texts):
    """The texts with a few of their words replaced, repeated or swapped."""

    @st.composite
    def mutated(draw):
        words = re.split(r"(\s+|[,;])", draw(st.sampled_from(texts)))
        for _ in range(draw(st.integers(1, 3))):
            new = st.sampled_from(AWKWARD) | st.sampled_from(words[::2]) | st.text(max_size=4)
            words[2 * draw(st.integers(0, len(words) // 2))] = draw(new)
        return "".join(words)

    return mutated()


def assert_no_crash(records):
    """These are the words for any exception that a reader did not raise on purpose."""
    unmeant = r"\w+Error\b|the name .* is unknown or missing|a line or a value is missing"
    for record in records:
        assert not re.match(unmeant, record["message"]), record["message"]
