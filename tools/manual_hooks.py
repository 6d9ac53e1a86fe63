"""MkDocs hooks that let the manual's links work in the site as they do on a git host.

README.md becomes the home page. Whatever a page links to outside docs/ joins the site under its path in the repository:
Markdown and pictures as they are, a folder as a list of its files, and other text as a page that shows it.
A link to something that does not exist is left alone, for MkDocs to report.
"""

import posixpath
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel

_TEXT = ("", ".csv", ".json", ".py", ".toml", ".txt", ".yml")
# Code comes first, so that what looks like a link within it is passed over.
_LINK = re.compile(r'(?P<ticks>`+).*?(?P=ticks)|(?P<lead>\]\(|<img [^>]*?src=")(?P<target>[^\s)"]+)', re.DOTALL)


class _Repository:
    def __init__(self, config: MkDocsConfig) -> None:
        self.root, self.docs = Path(config.config_file_path).resolve().parent, Path(config.docs_dir).resolve()

    def uri(self, path: Path) -> str:
        """Return the name under which MkDocs knows a file or folder."""
        if path.is_relative_to(self.docs):
            return path.relative_to(self.docs).as_posix()
        if path == self.root / "README.md":
            return "index.md"
        name = path.relative_to(self.root).as_posix()
        return f"{name}.md" if path.is_dir() or path.suffix in _TEXT else name

    def markdown(self, path: Path) -> str:
        title = f"# `{path.relative_to(self.root).as_posix()}`\n\n"
        if path.is_dir():
            names = sorted(one.name for one in path.iterdir() if one.is_file() and not one.name.startswith("."))
            return title + "".join(f"- [`{name}`]({quote(name)})\n" for name in names)
        text = path.read_text(encoding="utf-8-sig")
        return text if path.suffix == ".md" else f"{title}````text\n{text.rstrip()}\n````\n"

    def relink(self, markdown: str, origin: Path, found: Callable[[Path], object]) -> str:
        """Return the text of `origin` with links that hold in the site, and tell `found` where each leads."""
        folder, here = origin if origin.is_dir() else origin.parent, posixpath.dirname(self.uri(origin))

        def replace(match: re.Match[str]) -> str:
            link = urlsplit(match["target"] or "")
            if link.scheme or link.netloc or not link.path:
                return match[0]
            target = (folder / unquote(link.path)).resolve()
            if not (target.is_relative_to(self.root) and target.exists()):
                return match[0]
            found(target)
            path = quote(posixpath.relpath(f"/{self.uri(target)}", f"/{here}"))
            return match["lead"] + link._replace(path=path).geturl()

        return _LINK.sub(replace, markdown)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Rewrite the links of every page, and add what they lead to."""
    repository, seen = _Repository(config), set()
    waiting = [repository.root / "README.md", *(repository.docs / one.src_uri for one in files.documentation_pages())]
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        file = files.get_file_from_path(uri := repository.uri(path))
        if not path.is_relative_to(repository.docs):
            if file is not None:
                raise PluginError(f"{path.relative_to(repository.root)} and docs/{uri} would be the same page.")
            file = File.generated(config, uri, abs_src_path=str(path), inclusion=InclusionLevel.NOT_IN_NAV)
            files.append(file)
        if file is not None and file.is_documentation_page():
            file.content_string = repository.relink(repository.markdown(path), path, waiting.append)
    return files
