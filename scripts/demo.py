"""Start the service, plan the example through it, and stop it."""

import subprocess

from benchmarks.server import RRM, serve


def main() -> int:
    print("Starting the service. The first start compiles its kernels, for about a minute.")
    with serve() as server:
        print(f"Posting api/examples/airports.json to {server.url}/v1/plans", flush=True)
        return subprocess.call([*RRM, "plan", "api/examples/airports.json", "--url", server.url])


if __name__ == "__main__":
    raise SystemExit(main())
