"""Any text as LaTeX that pdfLaTeX compiles with no package."""

import re
import unicodedata

from fouinfer.messages.text import printable

ESCAPES = {
    **{letter: rf"\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{
        "<": "$<$",
        ">": "$>$",
        "|": "$|$",
        "[": "{[}",
        "*": "{*}",
        '"': r'\texttt{"}',
        "`": r"\`{}",
    },
    **{"²": "$^2$", "−": "$-$", "–": "--", "ŉ": "'n"},
}
# pylatexenc knows many more, but their commands need packages. A test compiles each of these.
PLAIN = re.compile(
    "[\u00a1-\u017fΑ-Ωα-ωϑϕϵ—‖‘’“”†‡•…‰′″⁰⁴-⁻₀-₋€ℓ™←-↕↦⇐-⇔∀∂∃∆∇∈∉∏∑∓∗∘√∝∞∣∥∧-∫∼≃≅≈≠≡≤≥≪≫⊂⊃⊆⊇⊕⊗⊥⋅⋯⟨⟩]"
)
# The default encoding of fonts lacks these.
NEEDS_T1 = "«»ÐÞðþĄąĐđĘęĮįŊŋŲų"
# In points, of the letters of Computer Modern that are not 5 wide, or 7.5 for a capital.
WIDTHS = {
    letter: width
    for letters, width in {
        "'": 1.7, ".,il:;": 2.8, " fj-": 3.3, "()rstI": 3.9, "cez": 4.4, "bdhnpuS": 5.6,
        "w": 7.2, "−=+": 7.8, "m%": 8.3, "M": 9.2, "W": 10.3,
    }.items()
    for letter in letters
}  # fmt: skip
LEFT_OVER = re.compile(r"\{\[U\+([0-9A-F]{4,})\]\}")


def escaped(text: str) -> str:
    """A letter that has no such form stands as its code, like [U+4E2D], so no two become one."""
    return "".join(map(_letter, printable(unicodedata.normalize("NFC", text))))


def caption_with_latex(whole: str, text: str, latex: str) -> str:
    """A whole caption as LaTeX. It begins with the user's `text`, for which they gave `latex`."""
    rest = whole.removeprefix(text.removesuffix("."))
    return latex.strip().removesuffix(".") + escaped(rest or ".") + "%\n"


def _letter(letter: str) -> str:
    if letter in ESCAPES or letter.isascii():
        return ESCAPES.get(letter, letter)
    from pylatexenc.latexencode import unicode_to_latex

    form = unicode_to_latex(letter, unknown_char_warning=False)
    if not (PLAIN.fullmatch(letter) and form.isascii()):
        return f"{{[U+{ord(letter):04X}]}}"
    if letter in NEEDS_T1:
        return rf"{{\fontencoding{{T1}}\selectfont{form}}}"
    return re.sub(r"^\\ensuremath\{(.*)\}$", r"$\1$", form)


def left_over(latex: str) -> list[str]:
    """The letters that `escaped` could only give by their codes."""
    return [chr(int(code, 16)) for code in dict.fromkeys(LEFT_OVER.findall(latex))]


def set_width(latex: str) -> float:
    """About how many points wide a line is set, in LaTeX's own font at 10 pt."""
    visible = re.sub(r"\\(phantom|mathbf|kern[-.\d]*em|rlap\{.\})", "", latex)
    # Minus signs are in mathematics, and any other command counts as one letter.
    visible = re.sub(r"(?<=[${])-", "−", visible).replace(r"\,", "'")
    visible = re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "n", visible))
    return sum(WIDTHS.get(letter, 7.5 if letter.isupper() else 5.0) for letter in visible)
