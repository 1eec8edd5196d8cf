"""Turn text into LaTeX that prints it, and tell how wide that will be.

Users' text stays text, and pdflatex can print all of it without a package.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from simstudy.reporting.notation import SUBSCRIPTS, SUPERSCRIPTS

MAX_WORD = 10.0  # em; a wider word of a paragraph may be broken
_RAISED_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_BREAK = "\N{ZERO WIDTH SPACE}"
_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},  # else an argument of \\, or part of a ligature
    **{char: char for char in "ßæÆœŒøØłŁ"},
    **{c: f"\\textsuperscript{{{unicodedata.normalize('NFKC', c)}}}" for c in _RAISED_LETTERS},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    _BREAK: r"\hspace{0pt}",
}
_SYMBOL_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega to pm times "
    "infty leq geq approx"
)
_SYMBOLS = dict(
    zip("αβγδεζηθικλμµνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ→±×∞≤≥≈", _SYMBOL_NAMES.split(), strict=True)
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SCRIPT_DIGITS = str.maketrans(SUPERSCRIPTS + SUBSCRIPTS, "-0123456789" + "0123456789i")
_SCRIPT = f"[{SUPERSCRIPTS}]+|[{SUBSCRIPTS}]+(?:→[{SUBSCRIPTS}]+)?"
_SPECIAL = re.compile(
    r"(?![a-z ])(?:"  # most characters need no closer look
    r"(?P<length>(?<!\S)T = [0-9]+|(?<!\S)T(?![^ ,.;]))"
    rf"|(?P<base>(?:[0-9][0-9.]*×)?10(?=[{SUPERSCRIPTS}])|[{''.join(_SYMBOLS)}]|(?={_SCRIPT}))"
    rf"(?P<script>{_SCRIPT})?"
    r"|(?P<minus>(?<![^ (\[<>–])-(?=[0-9∞]))"
    r"|(?P<hyphen>-(?=-))"
    r"|[^A-Za-z0-9 .,:;()=+/'!?@-])"
)
_NUMBER = re.compile(
    r"([-+<>]?\d[\d.,]*(?:e[+-]\d+|×?\d*[⁻⁰¹²³⁴-⁹]+|%)?|–)"
    r"( \([^()]*\)| \[[^][]*, [^][]*\])?"
    rf"((?: ?(?:[†‡?!*{_RAISED_LETTERS}][<>]?[\d.e-]*%?|\[[\d*]\]))*)"
)

# Computer Modern's widths in em, rounded up. Any other character counts as the widest.
_WIDTHS = {
    char: width
    for chars, width in (
        (_BREAK, 0.0),
        (".,:;'![]|il", 0.28),
        (" j", 0.34),
        ("()frstI", 0.4),
        ("cez", 0.46),
        ("0123456789–/*$_{}\\?ag", 0.5),
        ("bdhknopquvxyJS†‡εß", 0.58),
        (SUPERSCRIPTS[1:] + SUBSCRIPTS, 0.48),
        ("wBCEFLPTZω⁻", 0.73),
        ("-+=<>±&@ADGHKNOQRUVXY", 0.8),
        ("m%#", 0.84),
    )
    for char in chars
}
_WIDEST = 1.25  # ×, with the space around it


class Cell(NamedTuple):
    """A table's entry, in the parts that are aligned or set differently."""

    value: str
    brackets: str = ""  # with an error or an interval, after a space
    marks: str = ""  # such as †3%, which are raised

    @property
    def tail_width(self) -> float:
        """An upper bound on the width of what follows the value, in em."""
        space = width("(") if self.brackets else 0.0
        return space + width(self.brackets) + 0.9 * width(unicodedata.normalize("NFKC", self.marks))

    @property
    def tail_latex(self) -> str:
        """LaTeX for what follows the value."""
        marks = escape(unicodedata.normalize("NFKC", self.marks))
        marks = marks.replace("$^", "$").replace("{*}", r"$\ast$")  # or they are raised twice
        brackets = f"~{escape(self.brackets)}" if self.brackets else ""
        return brackets + (f"\\textsuperscript{{{marks}}}" if marks else "")


@lru_cache(maxsize=2**14)
def split_number(text: str) -> Cell:
    """Split an entry such as "0.902 (0.002) †3%" into its parts. Other text is left whole."""
    match = _NUMBER.fullmatch(text)
    return Cell(*match.groups("")) if match else Cell(text)


def paragraph(text: str) -> str:
    """Return LaTeX for text whose lines can always be broken, in a float or under \\sloppy."""
    return escape(breakable(text, MAX_WORD))


@lru_cache(maxsize=2**14)
def escape(text: str) -> str:
    """Return LaTeX that prints the text. Symbols, powers and minus signs become mathematics."""
    return _SPECIAL.sub(_replacement, printable(text))


def _replacement(match: re.Match[str]) -> str:
    text = match[0]
    if match["length"] or match["minus"]:
        return f"${text}$"
    if match["hyphen"]:
        return "-{}"  # two would join into a dash
    if match["base"] is not None:
        formula = match["base"]
        if script := match["script"]:
            position = "^" if script[0] in SUPERSCRIPTS else "_"
            formula += f"{position}{{{script.translate(_SCRIPT_DIGITS)}}}"
        commands = [f"\\{_SYMBOLS[char]} " if char in _SYMBOLS else char for char in formula]
        return "$" + re.sub(r" (?=[_^]|$)", "", "".join(commands)) + "$"
    if text in _ESCAPES:
        return _ESCAPES[text]
    letter, accent = list(unicodedata.normalize("NFD", text))
    return f"\\{_ACCENTS[accent]}{{{letter}}}"


def printable(text: str) -> str:
    """Return the text on one line, with a code such as (U+795E) for what pdflatex cannot print."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return re.sub(r"[^ -~]", lambda match: _printable_character(match[0]), text)


@lru_cache(maxsize=1024)
def _printable_character(char: str) -> str:
    letter, *accents = list(unicodedata.normalize("NFD", char))
    is_accented = letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS
    if is_accented or char in _ESCAPES or char in _SYMBOLS or char in SUPERSCRIPTS + SUBSCRIPTS:
        return char
    return f"(U+{ord(char):04X})"


@lru_cache(maxsize=2**14)
def width(text: str) -> float:
    """Return an upper bound on the width of the printed text, in em."""
    return sum([_WIDTHS.get(char, _WIDEST) for char in printable(text)])


def breakable(text: str, line_width: float) -> str:
    """Let each word that is wider than a line break every few characters."""
    step = max(int(line_width / _WIDEST / 2), 1)  # characters that fill at most half a line
    words = []
    for word in printable(text).split():
        if width(word) > line_width:
            words.append(
                _BREAK.join(word[start : start + step] for start in range(0, len(word), step))
            )
        else:
            words.append(word)
    return " ".join(words)
