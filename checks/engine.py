"""A Docker engine of the check's own, for a Debian machine that has none and can pull no image.

It needs root. Nothing is installed: the programs are unpacked into a scratch folder.
"""

import ctypes
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tests.support import ROOT

_CLONE_NEWNET = 0x40000000
_BASE = "beamhop-rrm-base"


@dataclass
class Engine:
    environment: dict[str, str]
    compose: list[str]
    build: dict = field(default_factory=dict)  # what it needs in a Compose file's `build`

    def run(self, *command, **variables):
        return _run(*command, cwd=ROOT, env=self.environment | variables)


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return done.stdout.strip()


@contextmanager
def own_engine(scratch):
    """Meanwhile this thread and its children share the engine's network, and have no other."""
    try:
        path = _unpack_programs(scratch)
        base = _make_base(scratch)
        engine = Engine(
            os.environ
            | {
                "PATH": path,
                "DOCKER_HOST": f"unix://{scratch}/docker.sock",
                "DOCKER_CONFIG": str(scratch / "client"),
                "DOCKER_BUILDKIT": "0",  # Debian 12 has no buildx
            },
            [str(scratch / "compose" / "bin" / "docker-compose")],
            {
                "network": "none",
                "args": {"BASE": _BASE, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/wheels"},
            },
        )
        with _own_network(), _daemon(engine, scratch):
            engine.run("docker", "import", base, _BASE)
            yield engine
    finally:
        shutil.rmtree(scratch)


def _unpack_programs(scratch):
    """Gives a PATH that has them."""
    packages = "docker.io", "containerd", "runc", "tini", "debootstrap"
    _run("apt-get", "download", *packages, cwd=scratch)
    for package in scratch.glob("*.deb"):
        _run("dpkg", "--extract", package, scratch)
    # Debian 12's Compose is the retired version 1.
    conda = "micromamba", "create", "--yes", "--channel=conda-forge"
    _run(*conda, "--prefix", scratch / "compose", "docker-compose")
    return f"{scratch}/usr/bin:{scratch}/usr/sbin:{os.environ['PATH']}"


def _make_base(scratch):
    """An archive of Debian with Python, and every pinned wheel in /wheels."""
    base, archive = scratch / "base", scratch / "base.tar"
    _run(
        scratch / "usr" / "sbin" / "debootstrap",
        *("--variant=minbase", "--include=python3,python3-venv", "bookworm", base),
        env=os.environ | {"DEBOOTSTRAP_DIR": str(scratch / "usr" / "share" / "debootstrap")},
    )
    download = "pip", "download", "--python-version=3.11", "--only-binary=:all:"
    for pins in (ROOT / "deploy").glob("*requirements*.txt"):
        _run(sys.executable, "-m", *download, "--dest", base / "wheels", "--requirement", pins)
    _run("tar", "--create", "--file", archive, "--directory", base, ".")
    return archive


@contextmanager
def _own_network():
    """The namespace has no name, so it ends with its last process."""
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as usual:
        if libc.unshare(_CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "cannot make a network namespace")
        try:
            _run("ip", "link", "set", "lo", "up")
            yield
        finally:
            libc.setns(usual.fileno(), _CLONE_NEWNET)


@contextmanager
def _daemon(engine, scratch):
    group = f"beamhop-rrm-test-{os.getpid()}"
    settings = {
        "hosts": [engine.environment["DOCKER_HOST"]],
        "data-root": str(scratch / "data"),
        "deprecated-key-path": str(scratch / "key.json"),
        "exec-opts": ["native.cgroupdriver=cgroupfs"],
        "cgroup-parent": f"/{group}",
    }
    (scratch / "daemon.json").write_text(json.dumps(settings))
    # With a /run of its own it cannot meet another engine's sockets, and its mounts end with it.
    start = (
        "mount -t tmpfs tmpfs /run && exec dockerd --config-file daemon.json "
        "--iptables=false --ip-forward=false --ip-masq=false"
    )
    plugins = Path("/opt/containerd")  # containerd makes this, and leaves it empty
    had_plugins = plugins.exists()
    with (scratch / "daemon.log").open("w") as log:
        daemon = subprocess.Popen(
            ["unshare", "--mount", "sh", "-c", start],
            cwd=scratch,
            env=engine.environment,
            stdout=log,
            stderr=log,
        )
    try:
        while not (scratch / "docker.sock").exists():
            if daemon.poll() is not None:
                raise RuntimeError((scratch / "daemon.log").read_text())
            time.sleep(0.1)
        yield
    finally:
        daemon.terminate()
        daemon.wait(60)
        if not had_plugins:
            shutil.rmtree(plugins, ignore_errors=True)
        groups = Path("/sys/fs/cgroup")
        for folder in (*groups.glob(group), *groups.glob(f"*/{group}")):
            if folder.exists():  # a hierarchy may have several names
                folder.rmdir()
