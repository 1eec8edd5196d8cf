"""Find fonts for names in Chinese, Japanese and Korean."""

import contextlib
import functools
import re

import matplotlib
from matplotlib import font_manager, ft2font

# The families that Linux distributions, macOS and Windows ship for these scripts.
EAST_ASIAN = re.compile(
    r"Noto Sans (CJK \w+|SC|TC|JP|KR)|Source Han Sans.*|Droid Sans Fallback|WenQuanYi.*Hei"
    r"|IPA\w*Gothic|Takao\w*Gothic|NanumGothic|PingFang \w+|Hiragino Sans.*|Arial Unicode MS"
    r"|Apple SD Gothic Neo|Microsoft (YaHei|JhengHei)|SimHei|Yu Gothic|Meiryo|MS Gothic"
    r"|Malgun Gothic"
)


@functools.cache
def _east_asian_families() -> list[str]:
    """Return the installed East Asian families, and make them known to matplotlib."""
    # matplotlib lists the system's fonts once, and misses all that were installed since.
    fonts = font_manager.fontManager.ttflist
    unlisted = set(font_manager.findSystemFonts()) - {font.fname for font in fonts}
    for path in sorted(unlisted):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # not every font can be read
            if EAST_ASIAN.fullmatch(ft2font.FT2Font(path).family_name):
                font_manager.fontManager.addfont(path)
    return sorted({font.name for font in fonts if EAST_ASIAN.fullmatch(font.name)})


def font_families() -> list[str]:
    """Return the usual font family, then those that supply the characters that it lacks."""
    return list(dict.fromkeys([*matplotlib.rcParams["font.family"], *_east_asian_families()]))
