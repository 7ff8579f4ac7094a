"""Checks that the Rust sources form the tree of docs/architecture.md. The exit status is 1 if they do not.

    python scripts/check_imports.py [SOURCE_FOLDER]

It refuses a circle of imports between files, an import from a folder that is higher in the tree, and a command that
reaches into another command's files. Tests may import anything. A `pub use` only passes a name on, so an import counts
for the file that defines the name.
"""

import graphlib
import re
import sys
from pathlib import Path

# A module or an item, as the parts of its path from the crate's root.
RustPath = tuple[str, ...]

# From the top down. A folder may use those that come after it.
FOLDERS = (
    "cli",
    "harness",
    "report",
    "commands",
    "formats",
    "analysis",
    "parasitics",
    "mesh",
    "nets",
    "layout",
    "stack",
    "circuit",
    "geometry",
    "numerics",
    "support",
    "error",
)
COMMANDS = ("extract", "sweep", "screen", "transient", "rules", "deembed", "spiral")

USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]*);", re.MULTILINE)
INLINE_PATH = re.compile(r"(?<![\w:])[a-z_]\w*(?:::\w+)+")


def module_of(file: Path) -> RustPath:
    """The module of a file whose path is given from the source folder."""
    parts = file.with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def code_of(file: Path) -> str:
    """The text of a file without its tests, comments and `pub(in ...)` restrictions."""
    before_tests = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", file.read_text())[0]
    return re.sub(r"//.*|pub\(in [^)]*\)", "", before_tests)


def flattened(tree: str) -> list[str]:
    """The paths in the tree of a `use`: `a::{b, c}` gives `a::b` and `a::c`."""
    innermost = re.compile(r"((?:\w+::)*)\{([^{}]*)\}")
    while match := innermost.search(tree):
        items = [match[1] + item.strip() for item in match[2].split(",") if item.strip()]
        tree = tree[: match.start()] + ",".join(items) + tree[match.end() :]
    return [path.strip().removesuffix("::self") for path in tree.split(",")]


class Crate:
    """The modules of a crate, and the paths that each one uses."""

    def __init__(self, folder: Path) -> None:
        files = {module_of(file.relative_to(folder)): file for file in folder.rglob("*.rs") if file.name != "main.rs"}
        self.modules = {module: file for module, file in files.items() if not {"tests", "testing"} & set(module)}
        # For each name that a `use` brings into a module: where it comes from.
        self.aliases: dict[RustPath, RustPath] = {}
        self.used = {module: self.read(module, code_of(file)) for module, file in self.modules.items()}

    def absolute(self, module: RustPath, text: str) -> RustPath | None:
        """A path from the crate's root, or None for one into another crate."""
        first, *rest = text.split("::")
        if first == "crate":
            return tuple(rest)
        if first == "self":
            return (*module, *rest)
        if first == "super":
            return self.absolute(module[:-1], "::".join(rest if rest[:1] == ["super"] else ["self", *rest]))
        if (*module, first) in self.modules or (*module, first) in self.aliases:
            return (*module, first, *rest)
        return None

    def read(self, module: RustPath, code: str) -> list[RustPath]:
        """Records the aliases in a module, and returns the paths that its code uses."""
        body = USE.sub("", code)
        used = []
        for visibility, tree in USE.findall(code):
            for item in flattened(" ".join(tree.split())):
                text, _, alias = item.partition(" as ")
                path = self.absolute(module, text)
                if not path:
                    continue
                name = alias or path[-1]
                self.aliases[(*module, name)] = path
                if not visibility or re.search(rf"(?<!mod )\b{re.escape(name)}\b", body):
                    used.append(path)
        inline = (self.absolute(module, text) for text in INLINE_PATH.findall(body))
        return used + [path for path in inline if path]

    def named_module(self, path: RustPath) -> RustPath:
        """The last module that a path names."""
        return next(path[:length] for length in range(len(path), -1, -1) if path[:length] in self.modules)

    def defining_module(self, path: RustPath) -> RustPath:
        """The module that defines what a path names."""
        module = self.named_module(path)
        name = path[: len(module) + 1]
        if name != module and name in self.aliases:
            return self.defining_module(self.aliases[name] + path[len(name) :])
        return module


def faults(crate: Crate) -> list[str]:
    """A line for each import that breaks the rules, and one for a circle if there is any."""
    found = set()
    imports: dict[RustPath, set[RustPath]] = {}
    for module, paths in crate.used.items():
        imports[module] = {crate.defining_module(path) for path in paths} - {module, ()}
        file = crate.modules[module]
        for target in imports[module]:
            if module and FOLDERS.index(target[0]) < FOLDERS.index(module[0]):
                found.add(f"{file} imports {'::'.join(target)}, which is higher in the tree")
        for named in map(crate.named_module, paths):
            is_inside_command = named[:1] == ("commands",) and len(named) > 2 and named[1] in COMMANDS
            if is_inside_command and module[:1] == ("commands",) and module[:2] != named[:2]:
                found.add(f"{file} reaches into {'::'.join(named)}")
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        found.add("these files import each other: " + " <- ".join(str(crate.modules[m]) for m in error.args[1]))
    return sorted(found)


if __name__ == "__main__":
    source = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "src"
    lines = faults(Crate(source))
    print(*lines, sep="\n", end="\n" if lines else "")
    sys.exit(1 if lines else 0)
