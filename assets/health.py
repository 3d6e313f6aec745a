"""The code location's health check: `python -m lto_assets.health PORT`.

Dagster's own asks only the server's outer process, which outlives the child that holds the definitions.
Listing the jobs needs the child.
"""

import subprocess
import sys


def why_unhealthy(port: int) -> str | None:
    server = ["--grpc-host", "127.0.0.1", "--grpc-port", str(port)]
    listing = subprocess.run([sys.executable, "-m", "dagster", "job", "list", *server], capture_output=True)
    return f"the code location on port {port} does not give its definitions" if listing.returncode else None


if __name__ == "__main__":
    sys.exit(why_unhealthy(int(sys.argv[1])))
