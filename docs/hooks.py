"""For MkDocs: the site also holds the README and reports/, and its equations need no script."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> Files:
    outside = [_ROOT / "CONTRIBUTING.md", _ROOT / "CITATION.cff", *_ROOT.glob("reports/**/*.*")]
    named = {path.relative_to(_ROOT).as_posix(): path for path in outside}
    for name, path in (named | {"index.md": _ROOT / "README.md"}).items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **context: Any) -> str:
    """Links are written for the repository, in which reports/ lies beside docs/ and not in it."""
    markdown = re.sub(r"\]\(((?:\.\./)*)\.\./(reports/|CONTRIBUTING)", r"](\1\2", markdown)
    return re.sub(r"\]\(((?:\.\./)?)docs/", r"](\1", markdown)


def on_page_content(content: str, **context: Any) -> str:
    def mathml(found: re.Match[str]) -> str:
        display = "block" if found[1] == "div" else "inline"
        return convert(html.unescape(found[2]).strip(), display=display)

    pattern = r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>'
    return re.sub(pattern, mathml, content, flags=re.S)
