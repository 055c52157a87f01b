"""Users' text on its way to a terminal, a picture or a command line."""

import os
import re
import shlex

# Control characters but tab and newline, and the stand-ins for those bytes of a file's name that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def printable(text: str) -> str:
    """The text with whatever a terminal would obey, or an encoder refuse, spelt out as in \\x1b."""
    return _UNPRINTABLE.sub(lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)


def command_line(*words: object, windows: bool = os.name == "nt") -> str:
    """A command that can be pasted into this system's shell. cmd.exe knows only double quotes."""
    texts = [str(word) for word in words]
    if not windows:
        return shlex.join(texts)
    return " ".join(text if _PLAIN_ON_WINDOWS.fullmatch(text) else _double_quoted(text) for text in texts)


def _double_quoted(text: str) -> str:
    """Backslashes are special only before a quote, where they are doubled."""
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '\\"') + '"'
