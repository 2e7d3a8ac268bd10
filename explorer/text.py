"""Values as words, and users' names as text that nothing interprets."""

import html
import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji, icons and arrows after it has undone the escapes. A word joiner hides them.
_FOUND_LATE = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[->=])", re.IGNORECASE)


def escape_markdown(text: object) -> str:
    """`text` on one line, safe for anything that Streamlit reads as Markdown: labels, captions, messages."""
    line = _FOUND_LATE.sub("\u2060", " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def escape_plotly(text: object) -> str:
    """`text` safe for Plotly's names, ticks, annotations and hover templates."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def number(value: float) -> str:
    """A measured number, to about four figures."""
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}").replace("-", "−")


def duration(seconds: float) -> str:
    """A time, in the unit that suits it."""
    return f"{seconds * 1e3:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def setting(value: object) -> str:
    """A parameter's value as a control shows it."""
    if value is None:
        return "automatic"
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:g}" if isinstance(value, float) else str(value).replace("_", " ")
