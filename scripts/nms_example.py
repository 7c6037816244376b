"""Start the service, run the example NMS against it, and stop it."""

import subprocess
import sys

from benchmarks.server import serve


def main() -> int:
    print("Starting the service. The first start compiles its kernels, for about a minute.")
    with serve() as server:
        print(f"Running examples/nms.py against {server.url}", flush=True)
        return subprocess.call([sys.executable, "-m", "examples.nms", "--url", server.url])


if __name__ == "__main__":
    raise SystemExit(main())
