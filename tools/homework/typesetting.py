"""A student's Markdown as HTML that needs no script and no network. Their text stays text."""

import re
from html import escape, unescape
from typing import Any
from urllib.parse import unquote

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

_TAGS = re.compile(
    r"m(ath|row|i|n|o|text|space|sub|sup|subsup|frac|sqrt|root|over|under|underover|table|t[rd]|style)"
)
_KEPT = (
    "display", "accent", "fence", "stretchy", "form", "minsize", "maxsize", "mathvariant", "displaystyle",
    "linethickness", "width", "lspace", "rspace",
)  # fmt: skip
_LONGEST = 5000  # characters in a formula


def markdown(text: str, pictures: dict[str, str] | None = None, inline: bool = False) -> str:
    """Maths is typeset and pasted pictures are shown. Raw HTML, links and outside pictures stay as they were typed."""

    def maths(_: Any, tokens: Any, k: int, *rest: Any) -> str:
        return _formula(tokens[k].content, block=tokens[k].type != "math_inline")

    def picture(_: Any, tokens: Any, k: int, *rest: Any) -> str:
        address, words = str(tokens[k].attrGet("src")), tokens[k].content
        address = (pictures or {}).get(unquote(address.removeprefix("attachment:")), address)
        if re.fullmatch(r"data:image/[a-z+]+;base64,[A-Za-z0-9+/=]+", address):
            return f'<img src="{address}" alt="{escape(words or "A pasted picture")}">'
        return escape(f"[a picture that was not handed in: {address[:200]}]")

    parser = (
        MarkdownIt("commonmark", {"html": False}).enable("table").disable(["link", "autolink", "reference"])
    )
    parser.use(dollarmath_plugin, double_inline=True, allow_labels=False).use(amsmath_plugin)
    for rule in ("math_inline", "math_inline_double", "math_block", "amsmath"):
        parser.add_render_rule(rule, maths)
    parser.add_render_rule("image", picture)
    text = re.sub(r"""<img\b[^<>]*?src=["']((?:attachment|data):[^"'<>]+)["'][^<>]*>""", r"![](<\1>)", text)
    # An attachment's name may hold spaces.
    text = re.sub(r"(!\[[^\]\n]*\]\()(attachment:[^<>\n]*?\.\w{3,4})\)", r"\1<\2>)", text)
    text = re.sub(r"\\\\?\((.+?)\\\\?\)", r"$\1$", text) if "$" not in text else text
    return parser.renderInline(text) if inline else parser.render(text)


def _formula(tex: str, block: bool) -> str:
    plain = re.sub(
        r"\\(begin|end)\{(aligned|align\*?|gathered|gather\*?|eqnarray\*?)\}", r"\\\1{matrix}", tex
    )
    plain = re.sub(r"\\(begin|end)\{equation\*?\}", "", plain)
    try:
        if len(tex) > _LONGEST or re.search(r"\\(def|(re)?newcommand|newenvironment)\b", tex):
            raise ValueError  # a macro could expand without end
        shown = _mathml(convert_to_element(plain, display="block" if block else "inline"))
    except Exception:  # the converter raises many kinds, and a broken formula is still the student's answer
        shown = f"<code>{escape(tex)}</code>"
    return f'<span class="{"display" if block else "inline"}">{shown}</span>'


def _mathml(element: Any) -> str:
    """Rebuilt from known tags and attributes, since TeX can ask for links and styles."""
    tag = element.tag if _TAGS.fullmatch(element.tag) else "mrow"
    kept = "".join(f' {name}="{escape(element.attrib[name])}"' for name in _KEPT if name in element.attrib)
    return f"<{tag}{kept}>{escape(unescape(element.text or ''))}{''.join(map(_mathml, element))}</{tag}>"
