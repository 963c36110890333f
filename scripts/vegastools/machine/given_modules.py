# SPDX-License-Identifier: GPL-2.0-only
"""The modules that the user gives as source. They are built from a copy, in the cache."""
import base64
import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .. import VERSION, LabError
from ..common import command, files, module_source
from ..common.fields import Json
from . import cache
from .build_inputs import BuildInputs
from .kernels import Kernel

MOST_FILES = 5000
RECIPES = ("Kbuild", "Makefile")
BUILT = re.compile(r"\..*|.*\.(o|ko|mod|mod\.c)|Module\.symvers|modules\.order")
SOURCE = re.compile(r"Kbuild.*|Makefile.*|.*\.([chS]|mk|inc)")
INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*"([^"\n\0]+)"', re.M)
# By what the compiler says
ADVICE = {
    r"incompatible (function )?pointer.*\n.*\.cong_control":
        "cong_control takes (sk, rs) before Linux 6.10, and (sk, ack, flag, rs) from then on; "
        "docs/walk-through.md shows how to serve both.",
    r"(BUILD_BUG_ON failed|static.assert\w* failed).*ICSK_CA_PRIV_SIZE":
        "A socket has only ICSK_CA_PRIV_SIZE bytes for an algorithm's state; allocate the rest in "
        ".init, and free it in .release."}


@dataclass
class Source:
    """What one --module names. Files are by their path within it."""
    given: Path
    folder: Path
    files: dict[Path, Path]

    def __post_init__(self) -> None:
        self.kept = {name: path.read_bytes() for name, path in sorted(self.files.items())
                     if SOURCE.fullmatch(name.name)}
        digest = hashlib.sha256(repr(self.kept).encode()).hexdigest()[:12]
        self.label = f"{files.slug(self.given.resolve().stem) or 'module'}-{digest}"


@dataclass
class Module:
    name: str
    # In base 64
    content: str
    depends: list[str]
    parameters: list[str]
    source: Source


def _folder(folder: Path) -> Source:
    if not any((folder / name).is_file() for name in RECIPES):
        raise LabError("has no Kbuild or Makefile; add one, or name the .c file")
    found: dict[Path, Path] = {}
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not BUILT.fullmatch(name)
                      and not Path(parent, name, "results.json").exists()]
        found |= {path.relative_to(folder): path for name in names
                  if not BUILT.fullmatch(name) and (path := Path(parent, name)).is_file()}
        if len(found) > MOST_FILES:
            raise LabError(f"holds over {MOST_FILES} files; give the module a folder of its own")
    return Source(folder, folder, found)


def _file(path: Path) -> Source:
    """With the headers that it includes from beside it. It comes first."""
    found = [Path(os.path.abspath(path))]
    for each in found:
        for name in INCLUDE.findall(each.read_bytes()):
            header = Path(os.path.abspath(each.parent / os.fsdecode(name)))
            if header.is_file() and header not in found:
                found.append(header)
    folder = Path(os.path.commonpath([each.parent for each in found]))
    names = [each.relative_to(folder) for each in found]
    names[0] = names[0].with_stem(re.sub(r"\W", "_", names[0].stem, flags=re.ASCII))
    return Source(path, folder, dict(zip(names, found)))


def read(path: Path) -> Source:
    try:
        if path.is_dir():
            return _folder(path)
        if not path.is_file() or path.suffix != ".c":
            raise LabError("is not a Kbuild folder or a .c file" if path.exists() else
                           "No such file or directory")
        return _file(path)
    except LabError as error:
        raise LabError(f"--module: {path}: {error}") from None


def _recipe(source: Source, kernel: Kernel) -> str:
    """For one file, which may be a law on our core."""
    main = next(iter(source.files))
    included = {Path(os.fsdecode(name)).name for text in source.kept.values()
                for name in INCLUDE.findall(text)}
    flags = "-I$(src)"
    if included & {path.name for path in module_source.files()}:
        flags += f" -I{kernel.our_modules()[0].parent} -DVEGAS_VERSION='\"{VERSION}\"'"
    return f"obj-m := {main.with_suffix('.o')}\nccflags-y := {flags}\n"


def _module(path: Path) -> Json:
    def field(name: str) -> str:
        return command.run("modinfo", f"--field={name}", path).strip()

    command.run("strip", "--strip-debug", path)
    return {"name": field("name"), "content": base64.b64encode(path.read_bytes()).decode(),
            "depends": re.findall(r"\w+", field("depends").replace("-", "_")),
            "parameters": re.findall(r"^(\w+):", field("parm"), re.M)}


def _make(source: Source, copy: Path, kernel: Kernel) -> Json:
    # A function that ends in a call would otherwise be missing from stack traces, and WARN() would
    # name a file in the copy.
    flags = (f"-fno-optimize-sibling-calls -fmacro-prefix-map={copy}/= "
             + os.environ.get("KCFLAGS", ""))
    try:
        # Many a Makefile finds its own folder by PWD.
        said = kernel.make(copy, "--silent", f"PWD={copy}", f"KCFLAGS={flags}")
    except LabError as error:
        words = str(error).partition(" modules: ")[2] or str(error)
        raise LabError(f"--module: {source.given} did not build:\n"
                       + words.replace(str(copy), str(source.folder))
                       + "".join(f"\n{advice}" for sign, advice in ADVICE.items()
                                 if re.search(sign, words))) from None
    if not (built := sorted(copy.rglob("*.ko"))):
        raise LabError(f"--module: {source.given}: builds no module; list one in obj-m")
    return {"warnings": said.replace(str(copy), str(source.folder)) * ("warning" in said.lower()),
            "modules": list(map(_module, built))}


def build(source: Source, kernel: Kernel) -> list[Module]:
    """Or takes an earlier build, if nothing that went into it has changed."""
    def fill(entry: Path) -> None:
        made = _make(source, copy, kernel)
        (entry / "build.json").write_text(json.dumps(made | {"outside": inputs.outside()}))

    def stored(entry: Path) -> Json:
        made: Json = json.loads((entry / "build.json").read_text())
        return made

    with tempfile.TemporaryDirectory(dir=cache.folder()) as name:
        copy = Path(name)
        for relative, path in source.files.items():
            (copy / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy / relative)
        if not source.given.is_dir():
            (copy / "Kbuild").write_text(_recipe(source, kernel))
        inputs = BuildInputs(copy, kernel)
        # The warnings name the source's folder, and this file says how it is built.
        key = cache.digest(inputs.digest(), source.folder, Path(__file__).read_bytes())
        made = stored(cache.cached(
            f"given-{key}", f"Building {source.given} for Linux {kernel.release}", fill,
            lambda entry: inputs.unchanged(stored(entry)["outside"])))
    print(made["warnings"], end="", file=sys.stderr)
    return [Module(**each, source=source) for each in made["modules"]]
