"""The last touches to a page: its commands made to paste."""

import html
import re

from markupsafe import escape

from voltick.lake.tables import FLAG_MEANINGS
from voltick.pasting import with_lake

_NOT_TEXT = re.compile(
    r"(<style.*?</style>|<script.*?</script>|<title.*?</title>|<svg.*?</svg>|<[^>]*>)", re.DOTALL
)
# A command in backticks, or a flag that a sentence names.
_PASTED = re.compile(
    r"`((?:voltick |--|ticker,)[^`]*|[^`]*,,,[^`]*)`|(?<![^\s(])(--[a-z]+(?:-[a-z]+)*)"
)


def with_commands(page: str, lake_flag: str) -> str:
    """Quoted commands become code and name the lake, and no line ends inside a word of theirs."""
    parts, flag = _NOT_TEXT.split(page), html.escape(lake_flag)
    parts[::2] = (_PASTED.sub(_as_code, with_lake(text, flag)) for text in parts[::2])
    return "".join(parts)


def _as_code(found: re.Match[str]) -> str:
    # Browsers break a line after a hyphen, unless the word is a box of its own.
    words = re.sub(r"\S*[-/]\S*", r"<span>\g<0></span>", found[1] or found[2])
    return f"<code>{words}</code>"


def with_each_flag_once(page: str) -> str:
    """Where a flag marks several tables, the later ones point to its first mention."""
    for flag, meaning in FLAG_MEANINGS.items():
        before, text, after = page.partition(str(escape(meaning)))
        if text and text in after:
            name = flag.replace("_", " ")
            pointer = f'The remark on <a href="#flag-{flag}">{name}</a> holds here too.'
            page = f'{before}<span id="flag-{flag}">{text}</span>{after.replace(text, pointer)}'
    return page
