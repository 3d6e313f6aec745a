"""The code location's health check: `python -m lto_assets.health PORT`.

Dagster's own asks only the server's outer process, which outlives the child that holds the definitions.
"""

import sys

# Private: Dagster has no public client that can ask a code server for its definitions.
from dagster._grpc.client import DagsterGrpcClient


def why_unhealthy(port: int) -> str | None:
    try:
        answer = DagsterGrpcClient(port=port, host="127.0.0.1").list_repositories()
    except Exception as error:  # from gRPC or Dagster, which share no base class
        return f"the code location does not answer: {str(error).splitlines()[0]}"
    return (
        None if "ListRepositoriesResponse" in answer else "the code location could not load its definitions"
    )


if __name__ == "__main__":
    sys.exit(why_unhealthy(int(sys.argv[1])))
