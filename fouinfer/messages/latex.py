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
LEFT_OVER = re.compile(r"\{\[U\+([0-9A-F]{4,})\]\}")


def escaped(text: str) -> str:
    """A letter that has no such form stands as its code, like [U+4E2D], so no two become one."""
    return "".join(map(_letter, printable(unicodedata.normalize("NFC", text))))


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
