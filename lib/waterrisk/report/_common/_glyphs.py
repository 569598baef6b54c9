"""Draw a figure's letters in whichever installed font has them."""

import contextlib
import re
import warnings
from collections.abc import Callable
from typing import Any

from waterrisk.checks import InputError

_MISSING = re.compile(r"Glyph (\d+) .*missing from")


def drawn(figure: Any, draw: Callable[[], str]) -> str:
    """What `draw` makes of a figure, once every letter in it has a font."""
    result, lacking = _attempt(draw)
    if not lacking:
        return result
    from matplotlib.text import Text

    families = _families(lacking)
    for text in figure.findobj(Text):
        text.set_fontfamily([*text.get_fontfamily(), *families])
    result, lacking = _attempt(draw)
    if lacking:
        raise InputError(
            f"No font on this machine can print {''.join(map(chr, sorted(lacking)))} in a figure. Install a font that "
            "has it, such as one of the Noto family, or change the text."
        )
    return result


def _attempt(draw: Callable[[], str]) -> tuple[str, set[int]]:
    """A drawing, and the codes of the printable characters that it lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING.pattern)
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")  # said with each missing letter
        result = draw()
    lacking = set()
    for each in caught:
        if found := _MISSING.match(str(each.message)):
            lacking.add(int(found[1]))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    return result, {code for code in lacking if code >= 0xA0}


def _families(lacking: set[int]) -> list[str]:
    from matplotlib import font_manager, ft2font

    families = []
    for path in sorted(font_manager.findSystemFonts()):
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):  # damaged, or only bitmaps
            font = ft2font.FT2Font(path)
            if (found := {code for code in lacking if font.get_char_index(code)}) and "Last" not in font.family_name:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                lacking = lacking - found
        if not lacking:
            break
    return families
