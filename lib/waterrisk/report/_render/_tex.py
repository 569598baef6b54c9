"""Mathematics as JupyterLab's MathJax takes it, rewritten into the TeX that pandoc reads."""

import re

_ENVIRONMENTS = r"align|alignat|aligned|array|[bpvBV]?matrix|cases|eqnarray|equation|gather|multline|split"
_MATHS = re.compile(
    r"(?P<code>^ *(?P<fence>```+|~~~+).*?^ *(?P=fence)|(?P<ticks>`+)[^`]+(?P=ticks)|<!--.*?-->|\\\$)"
    r"|\$\$(?P<display>.+?)\$\$|\\\\\[(?P<bracketed>.+?)\\\\\]"
    rf"|(?P<environment>\\begin\{{(?P<name>(?:{_ENVIRONMENTS})\*?)\}}.*?\\end\{{(?P=name)\}})"
    r"|\\\\\((?P<inline>.+?)\\\\\)|\$(?P<dollars>[^$\n]+)\$",
    re.DOTALL | re.MULTILINE,
)
_FONTS = {"rm": "mathrm", "bf": "mathbf", "it": "mathit", "sf": "mathsf", "tt": "mathtt", "cal": "mathcal"}
_FONT = re.compile(rf"\\({'|'.join(_FONTS)})(?![A-Za-z])\s*")
_SPELLINGS = {
    r"\\(label\{[^}]*\}|nonumber\b|notag\b|hline\b)": "",
    r"\\tag\*?\{([^}]*)\}": r"\\qquad\\text{(\1)}",
    r"\\(begin|end)\{equation\*?\}": "",
    r"\\[hm]box\b": r"\\text",
    r"\\degree\b": r"^\\circ",
}


def delimited(markdown: str) -> str:
    """`markdown` with each formula between dollar signs, on one line, where no list or heading can start inside it."""

    def write(found: re.Match[str]) -> str:
        if tex := found["display"] or found["bracketed"] or found["environment"]:
            return "$$" + " ".join(re.sub(r"(?<!\\)%.*|(?<=\n)\s*>(?=\s)", "", tex).split()) + "$$"
        tex = found["inline"] or found["dollars"]
        is_maths = found["inline"] or (tex and (tex[0] == tex[-1] == " " or re.search(r"[\\^_=]", tex)))
        return f"${tex.strip()}$" if is_maths else found[0]  # two prices in one line are no formula

    return _MATHS.sub(write, markdown)


def modern(tex: str) -> str:
    """`tex` without the older and the numbering commands."""
    for old, new in _SPELLINGS.items():
        tex = re.sub(old, new, tex)
    while found := re.search(r"\\over(?![A-Za-z])", tex):
        start, end = _group_edge(tex, found.start() - 1, -1) + 1, _group_edge(tex, found.end(), 1)
        tex = f"{tex[:start]}\\frac{{{tex[start : found.start()]}}}{{{tex[found.end() : end]}}}{tex[end:]}"
    while found := _FONT.search(tex):
        end = _group_edge(tex, found.end(), 1)
        tex = f"{tex[: found.start()]}\\{_FONTS[found[1]]}{{{tex[found.end() : end]}}}{tex[end:]}"
    return tex


def _group_edge(tex: str, place: int, step: int) -> int:
    """Where the braces that hold `place` close, or open if `step` is -1."""
    depth = 0
    while 0 <= place < len(tex):
        if tex[place - 1 : place] != "\\":
            depth += step * ((tex[place] == "{") - (tex[place] == "}"))
        if depth < 0:
            break
        place += step
    return place
