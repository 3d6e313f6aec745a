"""Which build of the software this is, for the audit record. `python -m lto_reports.software` prints it."""

import hashlib
import json
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

_PACKAGE = Path(__file__).parent


@cache
def source_sha256() -> str:
    """Of the library as it is installed, with its terms and templates. Every build has one."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*")):
        if "__pycache__" not in path.relative_to(_PACKAGE).parts and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def commit() -> str | None:
    """Known in a checkout, and where pip installed the package from git."""
    if (_PACKAGE.parent / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "rev-parse", "HEAD"]
            return subprocess.check_output(
                command, cwd=_PACKAGE, text=True, stderr=subprocess.DEVNULL
            ).strip()
    origin = json.loads(distribution("lto-reports").read_text("direct_url.json") or "{}")
    commit_id: str | None = origin.get("vcs_info", {}).get("commit_id")
    return commit_id


if __name__ == "__main__":
    print(f"software_commit: {commit() or 'unknown'}\nsoftware_sha256: {source_sha256()}")
