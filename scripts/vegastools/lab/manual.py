# SPDX-License-Identifier: GPL-2.0-only
"""'make figures': measuring one commit, and writing the manual's pages of figures from it.

The lab runs from a checkout of that commit. So a run of hours is not disturbed by work in the
tree, or by the pages that it has already written, and every case has the same stamp.
"""
import argparse
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from .. import ROOT, LabError
from ..common import command, files
from ..report import brief_page, markdown
from ..results.store import Store
from . import manual_pages
from .actions import ERROR, EXPECTATION_FAILED, INTERRUPTED
from .manual_pages import MARKDOWN, RECORDINGS, Entry

# All that a figure can depend on, in git's words. A commit of pages thus starts no new run.
MEASURED = (".", ":!docs", ":!tests", ":!*.md")
# Where README.md quotes the opening of a page: its name, and the words
QUOTE = re.compile(r"<!-- make figures: (\S+) -->\n(.*?)<!-- end -->", re.S)


def _git(root: Path, *words: str | Path) -> str:
    return command.run("git", "-C", root, *words).strip()


def commit_to_measure(root: Path, named: str | None) -> str:
    if not (root / ".git").exists():
        raise LabError(f"{root}: is not a git checkout, so no commit can be stamped")
    if not named:
        changed = (_git(root, "diff", "--name-only", "HEAD", "--", *MEASURED) or
                   _git(root, "ls-files", "--others", "--exclude-standard", "scripts")).splitlines()
        if changed:
            raise LabError(f"{changed[0]}: has changes that no commit holds; commit them, or "
                           "measure without them by AT=HEAD")
        named = _git(root, "log", "-1", "--format=%H", "--", *MEASURED)
    try:
        return _git(root, "rev-parse", "--verify", "--quiet", "--end-of-options",
                    f"{named}^{{commit}}")
    except LabError:
        raise LabError(f"{named}: is not a commit") from None


def _quote_in_readme(root: Path, name: str) -> None:
    """The paragraph under the page's title"""
    headline = (root / "docs" / f"{name}.md").read_text("utf-8").split("\n\n")[1]
    readme = root / "README.md"
    old = readme.read_text("utf-8")
    new = QUOTE.sub(lambda found: f"<!-- make figures: {name} -->\n{headline}\n<!-- end -->"
                    if found[1] == name else found[0], old)
    if new != old:
        files.write(readme, new)


def publish(root: Path, name: str, page: brief_page.Page) -> None:
    """Plots that only its earlier version showed go with that."""
    path = root / "docs" / f"{name}.md"
    earlier = markdown.plots_in(markdown.text_of(path))
    markdown.save(path, page.text, page.images, markdown.MANUAL_MARK)
    shown = {plot for each in path.parent.glob("*.md")
             for plot in markdown.plots_in(markdown.text_of(each))}
    for plot in earlier - shown:
        (path.parent / plot).unlink(missing_ok=True)


class Run:
    """Of some pages, at one commit."""

    def __init__(self, root: Path, commit: str, scratch: Path, args: argparse.Namespace) -> None:
        self.root, self.scratch, self.args = root, scratch, args
        self.source = scratch / "source"
        self.folder = root / "results/figures" / commit[:12]
        _git(root, "clone", "--quiet", "--shared", "--no-checkout", root, self.source)
        _git(self.source, "checkout", "--quiet", "--detach", commit)

    def _recordings(self, entry: Entry) -> Path:
        """The user's folder is not written to, so scenario files join it in a folder of links."""
        given: Path = self.args.recordings.absolute()
        if not entry.beside:
            return given
        (links := self.scratch / "beside" / entry.name).mkdir(parents=True)
        for name in entry.beside:
            shutil.copy(self.source / name, links)
        for path in given.iterdir():
            if not (links / path.name).exists():
                (links / path.name).symlink_to(path)
        return links

    def _note_command(self, entry: Entry) -> None:
        """The lab would add to the folder, and the page would show both commands' scenarios."""
        note = self.folder / f"{entry.name}.command"
        words = shlex.join(entry.command)
        if entry.uses(RECORDINGS):
            words = words.replace(RECORDINGS, str(self.args.recordings.resolve()))
        if (self.folder / entry.name).exists() and note.exists() and note.read_text() != words:
            raise LabError(f"{self.folder / entry.name}: came from 'vegaslab {note.read_text()}'; "
                           "delete it to run the new command")
        self.folder.mkdir(parents=True, exist_ok=True)
        files.write(note, words)

    def _measure(self, entry: Entry) -> int:
        words = [word.replace(MARKDOWN, str(self.root / "docs" / f"{entry.name}.md"))
                 for word in entry.command]
        if entry.uses(RECORDINGS):
            folder = str(self._recordings(entry))
            words = [word.replace(RECORDINGS, folder) for word in words]
        words += ["--out", str(self.folder / entry.name), *self.args.flags]
        print(f"{entry.name}: vegaslab {shlex.join(words)}", file=sys.stderr, flush=True)
        # Ours names this tree's package, and the lab must find only the checkout's.
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        with subprocess.Popen([self.source / "scripts/vegaslab", *words], env=env) as lab:
            try:
                return lab.wait()
            except KeyboardInterrupt:
                # A terminal's Ctrl-C has reached the lab too, but a signal sent to us has not.
                try:
                    lab.wait(1)
                except subprocess.TimeoutExpired:
                    lab.terminate()
                lab.wait()
                raise

    def page(self, entry: Entry) -> bool:
        """Returns whether no expectation failed. A page is written even if one did."""
        self._note_command(entry)
        status = self._measure(entry)
        if status == INTERRUPTED:
            raise KeyboardInterrupt
        if status not in (0, EXPECTATION_FAILED):
            raise LabError(f"vegaslab ended with status {status}")
        if not entry.uses(MARKDOWN):
            store = Store(self.folder / entry.name)
            results = list(map(store.load, store.names()))
            if unfinished := [each.scenario.name for each in results
                              if not each.summary["complete"]]:
                raise LabError(f"some cases of {', '.join(unfinished)} have not run")
            stamps = {case["commit"] for each in results for case in each.summary["cases"]}
            if len(stamps) != 1:
                raise LabError(f"{store.folder}: has cases from {' and '.join(sorted(stamps))}; "
                               "delete it")
            try:
                page = brief_page.render(entry.outline, results)
            except LabError as error:
                raise LabError(f"{manual_pages.FILE}: its conclusion: {error}") from None
            publish(self.root, entry.name, page)
        _quote_in_readme(self.root, entry.name)
        return not status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="make figures", description="Measure one commit, and write the pages of figures.",
        epilog="Exit status: 1 if an expectation failed, 2 if a page could not be written.")
    parser.add_argument("pages", nargs="*", metavar="PAGE",
                        help=f"of those in {manual_pages.FILE} (default: all)")
    parser.add_argument("--recordings", type=lambda word: Path(word).expanduser(), metavar="DIR",
                        help="the folder of recorded links")
    parser.add_argument("--commit", help="default: the last that changed more than docs and tests")
    parser.add_argument("--flags", type=shlex.split, default=[],
                        help="more of vegaslab's, as in --flags='--jobs 1'")
    return parser


def _make(root: Path, args: argparse.Namespace) -> int:
    entries = manual_pages.read(root, args.pages)
    if needy := [entry.name for entry in entries if entry.uses(RECORDINGS)]:
        if not args.recordings:
            raise LabError(f"recorded links are needed for {', '.join(needy)}; give their folder "
                           "as RECORDINGS=DIR, or choose other PAGES=")
        if not args.recordings.is_dir():
            raise LabError(f"{args.recordings}: is not a folder")
    commit, status, outcomes = commit_to_measure(root, args.commit), 0, []
    with tempfile.TemporaryDirectory(prefix="vegas-figures-") as scratch:
        run = Run(root, commit, Path(scratch), args)
        # One page's trouble does not cost the others their hours.
        for entry in entries:
            try:
                passed = run.page(entry)
                status = max(status, 0 if passed else EXPECTATION_FAILED)
                outcome = "written" + ", with an expectation that failed" * (not passed)
            except LabError as error:
                status, outcome = ERROR, f"not written: {error}"
            outcomes.append(f"docs/{entry.name}.md: {outcome}")
    print(*outcomes, f"The results of commit {commit[:12]} are in {run.folder}", sep="\n")
    return status


def main(argv: list[str] | None = None, root: Path = ROOT) -> int:
    args = _parser().parse_intermixed_args(argv)
    try:
        return _make(root, args)
    except LabError as error:
        print(f"figures: {error}", file=sys.stderr)
    except OSError as error:
        print(f"figures: {error.filename}: {error.strerror}", file=sys.stderr)
    except KeyboardInterrupt:
        print("figures: interrupted; the same command resumes", file=sys.stderr)
        return INTERRUPTED
    return ERROR


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
