"""A host for the real sshd: a private mount namespace with a syslog socket, which leaves no trace."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

from lto_reports.home import Day, Home
from tests.ops.homes import cli
from tests.ops.services import free_port, running
from tests.support.inputs import write_home
from tests.support.scenario import TRADE_DATE, build_reports
from tests.support.tools import require

PIPELINE_UID = 10001
# It may read this checkout and its Python wherever they are, but writes with no more than its own rights.
AS_PIPELINE = [
    *("setpriv", f"--reuid={PIPELINE_UID}", f"--regid={PIPELINE_UID}", "--clear-groups"),
    *("--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"),
]
DELIVER = """
import sys
from datetime import date
from lto_reports.delivery import deliver_day
from lto_reports.home import Day, Home
deliver_day(Day(Home.open(sys.argv[1]), sys.argv[2], date.fromisoformat(sys.argv[3])))
"""
# /dev/log as systemd has it, but leading to the test's socket.
BOOT = """
mount --no-mtab -t tmpfs -o mode=755 host /run
mkdir -p /run/systemd/journal /run/dev
mount --bind "$1" /run/systemd/journal
cp -a /dev/null /dev/zero /dev/random /dev/urandom /dev/tty /dev/fd /run/dev
ln -s /run/systemd/journal/dev-log /run/dev/log
mount --bind /run/dev /dev
shift
exec "$@"
"""


def require_sshd():
    require(shutil.which("sshd", path="/usr/sbin"), "sshd", "apt-get install openssh-server")
    require(shutil.which("sftp"), "sftp", "apt-get install openssh-client")
    probe = ["unshare", "--mount", "--pid", "--fork", "--mount-proc", "true"]
    can_mount = os.geteuid() == 0 and subprocess.run(probe, capture_output=True).returncode == 0
    require(can_mount, "a root account that can make namespaces", "run the tests as root")


def soon(condition):
    deadline = time.monotonic() + 30
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


class Host:
    def __init__(self, root):
        self.root, self.port, self.log = root, free_port(), []
        self.home = root / """the "home" 's 100%u $(true)"""
        self.folder = root / """the "server" 's %h $HOME"""
        self.target, self.keys = self.home / "outbox", self.home / "reference" / "sftp_keys"
        for name in ("journal", "clients"):
            (root / name).mkdir()
        for folder in (self.target, self.home / "audit"):
            folder.mkdir(parents=True)
            os.chown(folder, PIPELINE_UID, PIPELINE_UID)

    def build(self, inputs):
        day = write_home(self.home, inputs)
        build_reports(day)
        return day

    def delivery(self, exchange="emerald", prelude=""):
        """The command with which the pipeline's user delivers a day that is built."""
        return [*AS_PIPELINE, sys.executable, "-c", prelude + DELIVER, self.home, exchange, str(TRADE_DATE)]

    def deliver(self, exchange="emerald"):
        subprocess.run(self.delivery(exchange), check=True, umask=0o077)
        return Day(Home.open(self.home), exchange, TRADE_DATE)

    def new_key(self, name, key_type="ed25519"):
        """Returns the public key."""
        path = self.root / "clients" / name
        subprocess.run(["ssh-keygen", "-q", "-t", key_type, "-N", "", "-f", path], check=True)
        return path.with_name(f"{name}.pub").read_text()

    def enrol(self, *member_ids):
        self.keys.mkdir(exist_ok=True)
        for member_id in member_ids:
            (self.keys / f"{member_id}.pub").write_text(self.new_key(member_id))

    def configure(self, *options):
        return cli("sftp", self.home, "--to", self.folder, *options)

    def start_command(self, *before):
        """What systemd would run, by the unit's own line."""
        (line,) = re.findall(r"(?m)^ExecStart=(.*)", (self.folder / "lto-sftp.service").read_text())
        command = shlex.split(line.replace("%%", "%").replace("$$", "$"))
        return ["unshare", "--mount", "sh", "-ec", BOOT, "boot", self.root / "journal", *before, *command]

    @contextmanager
    def serving(self, *before):
        def listen():
            while message := syslog.recv(65536):
                self.log.append(message.decode())

        with ExitStack() as stack:
            syslog = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            path = self.root / "journal" / "dev-log"
            path.unlink(missing_ok=True)
            syslog.bind(str(path))
            path.chmod(0o666)
            listener = threading.Thread(target=listen)
            listener.start()
            stack.callback(listener.join)
            stack.callback(syslog.sendto, b"", str(path))

            self.log.clear()
            server = stack.enter_context(running(self.start_command(*before), self.root / "serve.log"))
            soon(lambda: server.poll() is not None or self.logged("Server listening"))
            assert server.poll() is None
            host_key = (self.folder / "ssh_host_ed25519_key.pub").read_text()
            with suppress(FileExistsError), (self.root / "known_hosts").open("x") as file:
                file.write(f"exchange {host_key}")  # pinned once, as by a member
            yield server

    def logged(self, pattern):
        return [line for line in self.log if re.search(pattern, line)]

    def client(self, program, user, *arguments, key=None):
        options = {
            "User": user,
            "Port": self.port,
            "IdentityFile": self.root / "clients" / (key or user),
            "IdentitiesOnly": "yes",
            "IdentityAgent": "none",
            "BatchMode": "yes",
            "HostKeyAlias": "exchange",
            "UserKnownHostsFile": self.root / "known_hosts",
            "StrictHostKeyChecking": "yes",
            "UpdateHostKeys": "no",
            "KexAlgorithms": "curve25519-sha256",  # the default takes several times as long
        }
        return [program, "-F", "none", *(f"-o{name}={value}" for name, value in options.items()), *arguments]

    def sftp(self, user, *commands, key=None):
        return run(self.client("sftp", user, "-b", "-", "127.0.0.1", key=key), "\n".join(commands))

    def is_let_in(self, user, key=None):
        done = self.sftp(user, "pwd", key=key)
        assert done.returncode == 0 or "Permission denied (publickey)" in done.stderr, done.stderr
        return done.returncode == 0

    def names(self, user, folder=".", key=None):
        done = self.sftp(user, f"@cd {folder}", "@ls -1a", key=key)
        assert done.returncode == 0, done.stderr
        return sorted(set(done.stdout.split()) - {".", ".."})

    @contextmanager
    def session(self, user, key=None):
        """An open session, as a function that tells whether the server still answers it."""

        def answers():
            with suppress(BrokenPipeError):
                process.stdin.write(b"@ls -1 /reports\n")
            return process.stdout.readline().startswith(b"/reports/")

        command = self.client("sftp", user, "-b", "-", "127.0.0.1", key=key)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            assert answers()
            yield answers


def run(command, text=""):
    return subprocess.run(command, input=text, capture_output=True, text=True, errors="replace", timeout=60)
