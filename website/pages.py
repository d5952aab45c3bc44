"""A MkDocs hook that adds the pages from outside docs/, and points the repository's links at them.

Notebooks are shown with the outputs that they were saved with. The tests run them; the site does not.
"""

import base64
import json
import posixpath
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pydoc import locate
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent

_TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", "NOTICE.md": "notice.md"}
_PACKAGES = ("tighten", "tighten.templates", "tighten.jobshop", "porta_like")
_ALSO = ("tighten.jobshop.api.trial.Trial", "tighten.strengthening.weak_block.WeakBlock")
"""Classes that a caller meets inside a result."""

_PANDAS_STYLE = ' border="1" class="dataframe"'  # The theme styles only tables without a class.
_CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```|`[^`\n]*`|(?<=\]\()(?!\w+:)(?P<path>[^)#\s]+)")


def on_files(files: Files, config: Any) -> Files:
    def add(uri: str, content: str | bytes) -> None:
        if old := files.get_file_from_path(uri):
            files.remove(old)
        files.append(File.generated(config, uri, content=content))

    texts = {name: _read(name) for name in _TOP_PAGES}
    texts |= {f"docs/{file.src_uri}": file.content_string for file in files.documentation_pages()}
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        pictures: dict[str, bytes] = {}
        texts[f"notebooks/{path.name}"] = "\n\n".join(_notebook(path, pictures))
        for name, picture in pictures.items():
            add(f"notebooks/{name}", picture)
    linked: set[str] = set()
    for source, text in texts.items():
        add(_uri(source), _relinked(text, source, linked))
    for source in sorted(linked - texts.keys()):
        if _uri(source).startswith("files/") and (ROOT / source).exists():
            add(_uri(source), _listing(source))
    for package in _PACKAGES:
        add(f"api/{package}.md", "\n\n".join(_api(package)))
    add("style.css", _read("website/style.css"))
    return files


def _read(source: str) -> str:
    return (ROOT / source).read_text(encoding="utf-8")


def _uri(source: str) -> str:
    """Where a file or folder of the repository is on the site."""
    if source.startswith("docs/"):
        return source.removeprefix("docs/")
    if source == "notebooks":
        source = f"notebooks/{min(ROOT.glob('notebooks/*.ipynb')).name}"
    if source.startswith("notebooks/"):
        return source.replace(".ipynb", ".md")
    return _TOP_PAGES.get(source, f"files/{source}.md")


def _relinked(text: str, source: str, linked: set[str]) -> str:
    """The text with the links that the site needs. What they lead to is added to ``linked``."""

    def relink(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), match["path"]))
        linked.add(target)
        return posixpath.relpath(_uri(target), posixpath.dirname(_uri(source)) or ".")

    return _CODE_OR_LINK.sub(relink, text).replace("<details>", '<details markdown="1">')


def _listing(source: str) -> str:
    """A page with a source file, or with each file of a folder."""
    path = ROOT / source
    parts = [f"# {source}"]
    for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
        parts += [f"## {file.name}"] * path.is_dir()
        parts.append(_fenced(file.read_text(encoding="utf-8"), "python" if file.suffix == ".py" else "text"))
    return "\n\n".join(parts)


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"


def _notebook(path: Path, pictures: dict[str, bytes]) -> Iterator[str]:
    """A notebook's cells and outputs as Markdown. Its images are added to ``pictures``."""
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        yield _fenced(source, "python") if cell["cell_type"] == "code" else source
        for output in cell.get("outputs", ()):
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                name = f"{path.stem}-{len(pictures) + 1}.png"
                pictures[name] = base64.b64decode("".join(data["image/png"]))
                yield f"![The figure that the code above draws]({name})"
            elif "text/html" in data:
                markup = "".join(data["text/html"]).replace(_PANDAS_STYLE, "")
                yield f'<div class="output">{markup}</div>'
            elif "text/latex" in data:
                yield "".join(data["text/latex"])
            else:
                yield _fenced("".join(data["text/plain"]), "{ .text .output .no-copy }")


def _api(name: str) -> Iterator[str]:
    """A package's public names, and then the classes of ours that its functions return."""
    package = import_module(name)
    yield f"# {name}\n\n{package.__doc__}"
    yield "Of the attributes below, those that the [reference](../reference.md) lists will stay."
    members = {key: getattr(package, key) for key in getattr(package, "_HOMES", package.__all__)}
    ours = {key: one for key, one in members.items() if callable(one) and _is_at_home(one, name)}
    if others := [_mention(key, members[key]) for key in members if key not in ours]:
        yield f"Besides what follows, it has {', '.join(others)}."
    returned = (getattr(member, "__annotations__", {}).get("return") for member in ours.values())
    results: list[Any] = [kind for hint in returned for kind in getattr(hint, "__args__", [hint])]
    results += map(locate, _ALSO)
    functions_first = sorted(ours.values(), key=lambda one: isinstance(one, type))
    for member in dict.fromkeys([*functions_first, *results]):
        if _is_at_home(member, name):
            yield f"::: {member.__module__}.{member.__name__}"


def _is_at_home(member: Any, name: str) -> bool:
    """Whether this package's page is the one to document a member: that of the nearest package above it."""
    module = getattr(member, "__module__", "")
    return name == max((package for package in _PACKAGES if module.startswith(package)), key=len, default="")


def _mention(key: str, member: Any) -> str:
    """A constant, a name that another page documents, or one from another library."""
    if not callable(member):
        return f"`{key}`"
    if member.__module__.startswith(_PACKAGES):
        return f"[`{key}`][{member.__module__}.{member.__name__}]"
    return f"{member.__module__.partition('.')[0]}'s `{key}`"
