"""The manual as a site: it builds without a warning, has every page, and needs no network."""

import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {"index.html"} | {
    page.relative_to(ROOT / "docs").with_suffix(".html").as_posix() for page in (ROOT / "docs").rglob("*.md")
}


class Addresses(HTMLParser):
    """What a page links to, and what it loads."""

    def __init__(self, text):
        super().__init__()
        self.linked, self.loaded = [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        found = [value for name, value in attrs if name in ("href", "src", "srcset", "data", "poster") and value]
        (self.linked if tag == "a" else self.loaded).extend(found)


def is_remote(address):
    return bool(urlsplit(address).netloc)


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", root / "mkdocs.yml", "-d", site]
    return subprocess.run(command, capture_output=True, text=True, errors="replace")


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    done = build(ROOT, folder := tmp_path_factory.mktemp("manual"))
    assert done.returncode == 0, done.stderr
    return folder


def test_every_page_is_in_the_nav(site):
    menu = re.search(r'<nav [^>]*class="wy-nav-side.*?</nav>', read(site / "search.html"), re.DOTALL)[0]
    assert PAGES - {address.removeprefix("./") for address in Addresses(menu).linked} == set()


def test_every_page_is_in_the_search_index(site):
    entries = json.loads(read(site / "search" / "search_index.json"))["docs"]
    assert PAGES - {entry["location"] for entry in entries if entry["text"]} == set()


def test_nothing_is_loaded_from_the_network(site):
    for page in site.rglob("*.html"):
        assert not [one for one in Addresses(read(page)).loaded if is_remote(one)], page
    for file in (*site.rglob("*.css"), *site.rglob("*.html")):
        assert not re.findall(r"""(?:url\(|@import)\s*["']?(?:https?:)?//""", read(file)), file


def test_every_link_and_picture_leads_to_a_file_of_the_site(site):
    for page in set(site.rglob("*.html")) - {site / "404.html"}:  # whose links start at the server's root
        found = Addresses(read(page))
        paths = [urlsplit(one).path for one in found.linked + found.loaded if not urlsplit(one).scheme]
        assert not [path for path in paths if not (page.parent / unquote(path)).exists()], page


@pytest.fixture
def small(tmp_path):
    """A repository with the real settings and hooks, and one page."""
    for folder in ("docs", "tools", "tables"):
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "tools" / "manual_hooks.py", tmp_path / "tools")
    (tmp_path / "mkdocs.yml").write_text(read(ROOT / "mkdocs.yml").partition("\nnav:")[0], encoding="utf-8")
    (tmp_path / "README.md").write_text("# Home\n\n## Start\n\n[a](docs/a.md) `[code](docs/a.md)`\n")
    (tmp_path / "CONTRIBUTING.md").touch()
    (tmp_path / "LICENSE").write_text("<free>\n")
    (tmp_path / "tables" / "my road.csv").write_text("a,b\n1,2\n")
    return tmp_path


def test_links_out_of_docs_become_pages(small):
    (small / "docs" / "a.md").write_text("[home](../README.md#start) [licence](../LICENSE) [folder](../tables)\n")
    done = build(small, site := small / "site")
    assert done.returncode == 0, done.stderr
    assert {"index.html#start", "LICENSE.html", "tables.html"} <= set(Addresses(read(site / "a.html")).linked)
    assert "&lt;free&gt;" in read(site / "LICENSE.html")
    assert "tables/my%20road.csv.html" in Addresses(read(site / "tables.html")).linked
    assert "a,b\n1,2" in read(site / "tables" / "my road.csv.html")
    assert "<code>[code](docs/a.md)</code>" in read(site / "index.html")


@pytest.mark.parametrize("target", ["../README.md#gone", "../gone.md", "../tables/gone.csv", "../GONE"])
def test_a_broken_link_fails_the_build(small, target):
    (small / "docs" / "a.md").write_text(f"[broken]({target})\n")
    done = build(small, small / "site")
    assert done.returncode != 0
    assert "gone" in done.stderr.lower()
