"""A real nginx with deploy/nginx.conf, on a free loopback port."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.server import Server, free_port, wait_until_ready

_NGINX = "daemon off; pid nginx.pid; events {{}} http {{ access_log off; {paths} {site} }}"


@contextmanager
def behind_nginx(one: Server, other: Server, sub_path: str = "") -> Iterator[str]:
    """The service's URL through the proxy."""
    site = (Path(__file__).parent.parent / "deploy" / "nginx.conf").read_text()
    site = site.replace("location / {", f"location {sub_path}/ {{")
    url = f"http://127.0.0.1:{free_port()}"
    for old, new in ((8001, one.url), (8002, other.url), (8000, url)):
        site = site.replace(f"127.0.0.1:{old}", new.removeprefix("http://"))
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)  # nginx's workers may run as another user
        paths = " ".join(
            f"{kind}_temp_path {kind};"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        Path(folder, "nginx.conf").write_text(_NGINX.format(paths=paths, site=site))
        nginx = subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "errors.log"])
        try:
            wait_until_ready(url + sub_path, nginx, 20)
            yield url + sub_path
        finally:
            nginx.terminate()
            nginx.wait()
