"""Commands printed for the user to run next."""

import shlex
import shutil
import sys
from pathlib import Path

_NAME = "lto-reports"


def command_line(*arguments: object) -> str:
    """As it can be pasted into the shell that started this command, whether or not that has it on PATH."""
    installed, on_path = Path(sys.executable).with_name(_NAME), shutil.which(_NAME)
    program = _NAME if not installed.exists() or (on_path and installed.samefile(on_path)) else installed
    return shlex.join(short(word) if isinstance(word, Path) else str(word) for word in (program, *arguments))


def short(path: Path) -> str:
    """Relative to the working folder, if it is inside that."""
    return f"./{path.relative_to(Path.cwd())}" if path.is_relative_to(Path.cwd()) else str(path)
