"""Compose's `up`, `stop`, `exec` and `run` without an engine, from the services that it resolved.

They share this system's network, so each name is 127.0.0.1 and each port is exchanged for a free one.
"""

import subprocess
from contextlib import ExitStack
from dataclasses import replace
from itertools import count

from tests.ops import postgres
from tests.ops.services import PATIENCE_SECONDS, alive, eventually, family, free_port, kill, running

POSTGRES_PORT = "5432"


class Stack(ExitStack):
    def __init__(self, services, image, folder):
        super().__init__()
        self.services, self.image, self.folder = services, image, folder
        self.containers, self.processes = {}, {}
        self._runners, self._found_healthy, self._serial = {}, set(), count()
        ports = {
            value
            for service in services.values()
            for name, value in service["environment"].items()
            if name.endswith("_PORT")
        }
        self._here = {"0.0.0.0": "127.0.0.1"} | {port: str(free_port()) for port in ports}

    def url(self, name):
        (published,) = self.services[name]["ports"]
        return f"http://127.0.0.1:{self._here[str(published['target'])]}"

    def up(self, *names):
        for name in names or self.services:
            if name not in self._runners:
                self._wait_for_needs(name)
                self._start(name)

    def stop(self, *names):
        for name in names:
            process = self.processes.pop(name)
            members = family(process)
            process.terminate()
            process.wait(PATIENCE_SECONDS)
            kill(members)  # a container ends with its first process
            del self._runners[name]
            self._found_healthy.discard(name)

    def exec(self, name, *words, **options):
        return self._runners[name](*(self._here.get(word, word) for word in words), **options)

    def run(self, name, *words):
        self._wait_for_needs(name)
        return self._create(name).run(*words)

    def is_healthy(self, name):
        assert name not in self.processes or alive([self.processes[name]]), f"{name} has ended"
        form, *words = self.services[name]["healthcheck"]["test"]
        assert form == "CMD"
        return self.exec(name, *words).returncode == 0

    def _wait_for_needs(self, name):
        for needed, how in self.services[name].get("depends_on", {}).items():
            self.up(needed)
            if how["condition"] == "service_healthy" and needed not in self._found_healthy:
                eventually(lambda: self.is_healthy(needed), f"{needed} to be healthy")  # noqa: B023
                self._found_healthy.add(needed)

    def _start(self, name):
        service, log = self.services[name], self.folder / f"{name}-{next(self._serial)}.log"
        if service.get("image", "").startswith("postgres:"):
            server = postgres.serving(service["environment"], self._here[POSTGRES_PORT], log)
            self._runners[name] = self.enter_context(server)
        else:
            container = self.containers[name] = self._create(name)
            self.processes[name] = self.enter_context(running(container.command(*service["command"]), log))
            self._runners[name] = container.run

    def _create(self, name):
        """A new container, which shares only its mounts with the others."""
        service, root = self.services[name], self.folder / f"{name}-{next(self._serial)}"
        subprocess.run(["cp", "--archive", "--link", self.image.root, root], check=True)
        (root / "etc" / "hosts").unlink()  # or the image's own would change
        (root / "etc" / "hosts").write_text(f"127.0.0.1 localhost {' '.join(self.services)}\n")
        (root / "etc" / "resolv.conf").unlink()
        declared = {key: self._here.get(value, value) for key, value in service["environment"].items()}
        mounts = [
            (self._source(mount), mount["target"], mount.get("read_only", False))
            for mount in service["volumes"]
        ]
        return replace(self.image, root=root, environment=self.image.environment | declared, mounts=mounts)

    def _source(self, mount):
        if mount["type"] == "bind":
            return mount["source"]
        volume = self.folder / f"volume-{mount['source']}"
        if not volume.exists():  # a new volume takes its owner and its files from the image
            subprocess.run(["cp", "--archive", self.image.path(mount["target"]), volume], check=True)
        return volume
