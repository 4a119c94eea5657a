"""One HTML file, with its style, script and data inside."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from string import Template
from typing import Any

from bumpcheck._base.version import VERSION
from bumpcheck._reports.close_up.shapes import HEIGHT, WIDTH


def document(data: Mapping[str, Any]) -> str:
    """Text from files is only ever in `data`, and the scripts never parse that as markup."""
    style, script = _asset("page.css"), _asset("close_up.js") + _asset("page.js")
    text = json.dumps({**data, "size": [WIDTH, HEIGHT]}, separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        style=style,
        script=script,
        data=text.replace("<", r"\u003c"),  # so that no label can end the element
        version=VERSION,
    )


def _asset(name: str) -> str:
    return (files("bumpcheck._reports.page") / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
