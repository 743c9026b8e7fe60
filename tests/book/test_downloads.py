"""What the site offers for download, the command that installs it, and the settings."""

import subprocess
import sys
import tarfile
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bookkit.build.project import BUILD, ROOT
from bookkit.site import addresses, archives, downloads

pytestmark = pytest.mark.xdist_group("browser")
COPY = """() => {
  let text;
  document.execCommand = () => { text = document.activeElement.value; };
  document.querySelector("div.install button.copybtn").click();
  return text;
}"""


@pytest.fixture
def project(tmp_path):
    """A copy of the project, with no git."""
    archives.copy_contents(tmp_path / "project")
    return tmp_path / "project"


def packed(root, *strays):
    """Leave stray files in a project and pack it. Return the names in both archives."""
    for name in strays:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("Private.")
    archives.build(folder := root.parent / "out", root)
    with tarfile.open(folder / archives.SOURCE) as source:
        for member in source:
            assert member.isfile() and not member.uname
            assert bytes(root) not in source.extractfile(member).read()
        names = {name.partition("/")[2] for name in source.getnames()}
    with zipfile.ZipFile(folder / archives.WHEEL) as wheel:
        return names | {name for name in wheel.namelist() if ".dist-info" not in name}


def test_the_source_holds_every_file_that_is_not_a_stray(project):
    names = {path.relative_to(ROOT).as_posix() for path in archives.contents()}
    strays = ["notes.txt", "book/apply/sales.csv", "my env/lib/a.py", "_build/a.md"]
    strays += ["mrd/__pycache__/a.pyc", "book/.ipynb_checkpoints/a.ipynb"]
    assert packed(project, *strays) == names | {"PKG-INFO"}
    if (ROOT / ".git").exists():
        tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True)
        missing = {name for name in tracked.splitlines() if (ROOT / name).exists()}
        assert missing - names == set(), "Add these to the sdist in pyproject.toml."


def test_a_clone_offers_no_untracked_file(project):
    subprocess.run("git init -q && git add .", shell=True, cwd=project, check=True)
    strays = {"mrd/scratch.py", "book/learn/Untitled.ipynb"}
    names = packed(project, *strays)
    assert "mrd/exact.py" in names and names.isdisjoint(strays)


def test_a_clone_that_git_cannot_read_is_not_packed(project):
    (project / ".git").write_text("Spoilt.")
    with pytest.raises(ValueError, match="git could not list the files"):
        archives.contents(project)


@pytest.fixture(params=["file", "server"])
def front(request, tmp_path):
    """The built front page's address, in a folder whose name could upset a shell."""
    if not (BUILD / "html/index.html").exists():
        pytest.skip("The book is not built. Run `make book` first.")
    (site := tmp_path / "Zoë's $HOME (1)!").symlink_to(BUILD / "html")
    if request.param == "file":
        yield f"file://{site}/book/index.html"
        return
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}/book/index.html"
        server.shutdown()


def test_the_copied_command_installs_the_library(browser, front, tmp_path):
    with browser.new_context(offline=front.startswith("file")) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(f"{front}?highlight=x#get-the-library")
        page.wait_for_selector("div.install button.copybtn", state="attached")
        command = page.evaluate(COPY).strip()
        assert "folder" not in page.inner_text("div.install p")
    assert command.startswith("pip install ") and "!" not in command
    alone = "--isolated --no-index --no-deps --no-cache-dir --target installed"
    line = f'"$0" -m {command} {alone}'
    subprocess.run(["bash", "-c", line, sys.executable], cwd=tmp_path, check=True)
    assert (tmp_path / "installed/mrd/datasets/flights.csv.gz").is_file()


@pytest.mark.parametrize("site", ["", "https://example.org/book"])
def test_the_pdf_has_no_link_that_needs_a_web_page(site, monkeypatch):
    monkeypatch.setenv(addresses.SITE, site)
    monkeypatch.setenv(addresses.REPOSITORY, "https://github.com/example-owner/book")
    for write in downloads.library, downloads.source:
        text = write("book/index", web=False)
        assert not any(word in text for word in ("<", "../", "rocket"))
        assert (f"({site}/downloads/" if site else "the web edition") in text


@pytest.mark.parametrize("ending", ["", "/", ".git", "\n"])
def test_a_repository_may_be_written_as_github_shows_it(ending, monkeypatch):
    address = "https://github.com/example-owner/a.b_c"
    monkeypatch.setenv(addresses.REPOSITORY, address + ending)
    assert addresses.repository() == address


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("repository", "owner/name"),
        ("repository", "git@github.com:owner/name.git"),
        ("repository", "https://github.com/owner"),
        ("repository", "https://github.com/owner/.."),
        ("repository", "https://github.com/owner/name/tree/main"),
        ("repository", "https://user@github.com/owner/name"),
        ("repository", "https://example.org/owner/name"),
        ("repository", "https://github.com/owner/<b>"),
        ("repository", "/"),
        ("site", "example.org/book"),
        ("site", "https://example.org/my book"),
        ("site", "https://example.org/book?a=1"),
    ],
)
def test_a_malformed_address_is_refused(setting, value, monkeypatch):
    monkeypatch.setenv(variable := f"MRD_{setting.upper()}", value)
    with pytest.raises(ValueError, match=f"{variable} must have the form .* unset it"):
        getattr(addresses, setting)()
