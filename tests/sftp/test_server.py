"""Debian's sshd, sftp and ssh on loopback, in front of what the pipeline's own user delivers."""

import json
import os
import re
import shutil
import socket
import subprocess
from datetime import timedelta
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from lto_assets.cli import main
from lto_reports.contract.calendar import today
from lto_reports.storage import open_store
from tests.delivery.days import RACE, contents
from tests.ops.homes import append, edit, states
from tests.ops.services import BIN, alive, free_port, running
from tests.sftp.hosts import AS_PIPELINE, PIPELINE_UID, Host, require_sshd, run, soon
from tests.support.scenario import scenario
from tests.support.tools import require

pytestmark = pytest.mark.slow

DAY = "emerald/2024-08-12"
LONGEST = "Long.Name-" + "x" * 54
NAMES = {"CEDAR": "AB", "ALDER": "ABC", "ELM": "root", "FIR": "sshd", "BIRCH": LONGEST}
OPEN_ENDED = dict.fromkeys(NAMES.values(), "")
SUBSCRIBERS = ("CEDAR", "ALDER", "ELM")
# The writer stops with half of AB's corrected CSV on disk.
STALL = """
import time
from lto_reports.storage import folder
create_locked = folder._create_locked
def stalling(path):
    file = create_locked(path)
    write = file.write
    def half(content):
        if b",corrected," in content:
            write(content[: len(content) // 2])
            file.flush()
            print("stalled", flush=True)
            time.sleep(600)
        return write(content)
    file.write = half
    return file
folder._create_locked = stalling
"""


def inputs(ref="first", subscribers=SUBSCRIBERS, exchange="emerald"):
    day = scenario(RACE, exchange=exchange)
    day.events[-1]["client_ref"] = ref
    day.subscriptions = [
        row for row in day.subscriptions if row["member_id"] in subscribers and row["report"] == "simple"
    ]
    for row in day.members + day.subscriptions:
        row["member_id"] = NAMES.get(row["member_id"], row["member_id"])
    return day


def set_up(root, *, delivered=True):
    require_sshd()
    host = Host(root)
    host.build(inputs())
    if delivered:
        host.deliver()
    host.enrol(*NAMES.values())
    assert host.configure("--listen", "127.0.0.1", "--port", host.port).exit_code == 0
    return host


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """For tests that change nothing."""
    host = set_up(tmp_path_factory.mktemp("sftp"))
    with host.serving():
        yield host


@pytest.fixture
def host(tmp_path_factory, shared):
    """Configured, not yet started, and with nothing delivered."""
    host = set_up(tmp_path_factory.mktemp("sftp"), delivered=False)
    # As from a server that is being replaced. It is also quicker than making one.
    shutil.copy(shared.folder / "ssh_host_rsa_key", host.folder)
    return host


def fetch(host, user, to, path="emerald"):
    """Returns what `verify` says of it."""
    to.mkdir()
    done = host.sftp(user, f"get -R {path} {to}")
    assert (done.returncode, done.stderr) == (0, "")
    return CliRunner().invoke(main, ["verify", str(to)])


def test_a_member_fetches_its_day_and_verifies_it_and_the_log_says_so(shared, tmp_path):
    verdict = fetch(shared, "AB", tmp_path / "got")
    assert verdict.output == "Checked 3 files in 1 delivery: all match their manifests.\n"
    assert contents(open_store(tmp_path / "got")) == contents(open_store(shared.target / "AB"))

    csv = shared.target / "AB" / DAY / "emerald_simple_20240812_r1.csv"
    assert (csv.stat().st_uid, csv.stat().st_mode & 0o777) == (PIPELINE_UID, 0o600)
    fingerprint = run(["ssh-keygen", "-lf", shared.keys / "AB.pub"]).stdout.split()[1]
    assert f"  AB: {fingerprint}\n" in shared.configure().output
    assert any(fingerprint in line for line in shared.logged("Accepted publickey for AB from 127.0.0.1"))
    soon(lambda: shared.logged(f'close "/reports/AB/{DAY}/{csv.name}" bytes read {csv.stat().st_size} '))


def test_a_withdrawn_day_can_no_longer_be_fetched(host, tmp_path):
    host.deliver()
    day = ["--exchange", "emerald", "--date", "2024-08-12", "--member", "AB", "--reason", "A mistake"]
    with host.serving():
        assert len(host.names("AB", DAY)) == 4
        assert run([*AS_PIPELINE, BIN / "lto-reports", "withdraw", "--home", host.home, *day]).returncode == 0
        assert host.names("AB", DAY) == ["manifest.json"]
        verdict = fetch(host, "AB", tmp_path / "got")
    assert (verdict.exit_code, "was withdrawn" in verdict.stdout) == (0, True)


def test_a_member_cannot_list_or_read_anothers(shared, tmp_path):
    assert shared.names("AB", "/") == ["dev", "reports"]
    assert shared.names("AB", "..") == ["AB"]
    for folder in ("/reports/ABC", "../ABC"):
        for command in (f"ls {folder}", f"get {folder}/{DAY}/manifest.json {tmp_path}"):
            assert shared.sftp("ABC", command).returncode == 0
            assert "not found" in shared.sftp("AB", command).stderr
    for path in ("../../../ABC/reports/ABC", "/run/lto-sftp", "/etc/passwd", shared.root):
        assert "not found" in shared.sftp("AB", f"ls {path}").stderr


def test_a_key_opens_only_its_own_members_login(shared):
    assert shared.is_let_in("AB")
    for user in ("ABC", "ab", "A", "DOGWOOD", "root", "_root", "sshd", "nobody"):
        assert not shared.is_let_in(user, key="AB")


def test_a_member_cannot_write_or_learn_how_full_the_disk_is(shared, tmp_path):
    (tmp_path / "new").write_text("new")
    manifest, before = f"{DAY}/manifest.json", contents(open_store(shared.target))
    commands = [
        *(f"put {tmp_path}/new {to}" for to in ("new", manifest, "/new")),
        *(f"{verb} {manifest}" for verb in ("rm", "chmod 777")),
        *(f"{verb} {manifest} new" for verb in ("rename", "ln", "ln -s", "cp")),
        "mkdir new",
        "df",
    ]
    for command in commands:
        assert shared.sftp("AB", command).returncode == 1, command
        # The same command works on a copy, through a server with no limits.
        copy = shutil.copytree(shared.target / "AB", tmp_path / str(commands.index(command)))
        unlimited = ["sftp", "-b", "-", "-D", f"/usr/lib/openssh/sftp-server -d {copy}"]
        assert run(unlimited, command.replace(" /new", " new")).returncode == 0, command
    assert contents(open_store(shared.target)) == before


@pytest.mark.parametrize(("member_id", "user"), [("root", "root"), ("sshd", "_sshd"), (LONGEST, LONGEST)])
def test_a_name_gains_nothing(shared, member_id, user):
    assert shared.names(user, "/reports", key=member_id) == [member_id]
    server = psutil.Process(int((shared.folder / "pid").read_text()))
    with shared.session(user, key=member_id):
        jailed = [each for each in server.children(recursive=True) if is_in_jail(each, member_id)]
        assert {(*each.uids(), *each.gids()) for each in jailed} == {(PIPELINE_UID,) * 6}
        mounts = Path(f"/proc/{jailed[0].pid}/mounts").read_text()
        assert f" /reports/{member_id} " in mounts
        assert "ro,nosuid,nodev,noexec" in mounts


def is_in_jail(process, member_id):
    return Path(f"/proc/{process.pid}/root/reports/{member_id}").exists()


def test_the_host_gets_no_account_and_no_mount(shared):
    assert shared.is_let_in("ABC")
    assert run(["getent", "passwd", "ABC"]).returncode == 2
    assert "lto-sftp" not in Path("/proc/self/mounts").read_text()


def tunnels(host):
    """Which of a local and a remote forward the server grants."""
    with socket.create_server(("127.0.0.1", 0)) as own:
        address = f"127.0.0.1:{own.getsockname()[1]}"
        asked = {
            "local": (["-W", address], "open confirm"),
            "remote": (["-N", "-R", f"127.0.0.1:{free_port()}:{address}"], "remote forward success"),
        }
        granted = set()
        for name, (options, success) in asked.items():
            command = host.client("ssh", "AB", "-vv", "-oExitOnForwardFailure=yes", *options, "127.0.0.1")
            with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as ssh:
                granted |= {name} if any(success in line for line in ssh.stderr) else set()
                ssh.kill()
    return granted


def test_a_member_gets_no_shell_and_no_tunnel(host):
    def shells():
        asked = (host.client("ssh", "AB", "127.0.0.1", *command) for command in ([], ["echo $((6 * 7))"]))
        return [run(command, "echo $((6 * 7))\n").stdout for command in asked]

    with host.serving():
        assert shells() == ["This service allows sftp connections only.\n"] * 2
        assert "PTY allocation request failed" in run(host.client("ssh", "AB", "-tt", "127.0.0.1")).stderr
        assert tunnels(host) == set()

    # With this server's limits taken out, the same requests succeed.
    for setting in ("DisableForwarding", "ForceCommand", "ChrootDirectory"):
        edit(host.folder / "sshd_config", setting, f"#{setting}")
    edit(host.folder / "logins", " restrict ", " ")
    edit(host.folder / "admit", "/bin/false", "/bin/sh")
    with host.serving():
        assert shells() == ["42\n"] * 2
        assert tunnels(host) == {"local", "remote"}


def test_deliveries_and_corrections_appear_with_no_further_step_and_never_half_written(host, tmp_path):
    with host.serving():
        assert host.names("AB") == []
        host.deliver()
        assert fetch(host, "AB", tmp_path / "first").exit_code == 0
        delivered = host.names("AB", DAY)

        host.build(inputs("corrected"))
        with running(host.delivery(prelude=STALL), tmp_path / "writer.log"):
            soon(lambda: "stalled" in (tmp_path / "writer.log").read_text())
            verdict = fetch(host, "AB", tmp_path / "meanwhile")
        (half,) = (tmp_path / "meanwhile" / DAY).glob(".*")
        assert verdict.exit_code == 0
        assert host.names("AB", DAY) == [half.name, *delivered]  # and so it stays after the kill

        host.deliver()
        verdict = fetch(host, "AB", tmp_path / "second")
        assert verdict.output == "Checked 6 files in 1 delivery: all match their manifests.\n"
        second = tmp_path / "second" / DAY
        assert json.loads((second / "manifest.json").read_text())["revision"] == 2
        whole = (second / "emerald_simple_20240812_r2.csv").read_bytes()
        assert half.read_bytes() == whole[: len(whole) // 2]
        assert list(second.glob(".*")) == []
        assert states(host.home, "--from", "2024-08-12", "--to", "2024-08-12") == {
            "emerald 2024-08-12": "restated"
        }

        # A new exchange, and a new subscriber that has no SFTP.
        host.build(inputs(subscribers=("CEDAR", "DOGWOOD"), exchange="miax"))
        host.deliver("miax")
        assert fetch(host, "AB", tmp_path / "miax", "miax").exit_code == 0
        host.enrol("DOGWOOD")
        assert host.configure().exit_code == 0
        assert fetch(host, "DOGWOOD", tmp_path / "dogwood", "miax").exit_code == 0


def write_members(host, last_days):
    rows = "".join(f"{name},M{n},,{day}\n" for n, (name, day) in enumerate(last_days.items()))
    (host.home / "reference" / "members.csv").write_text(f"member_id,mpid,affiliate_group,end_date\n{rows}")


@pytest.mark.parametrize("how", ["keys", "table", "dates", "keys, beside a mistake"])
def test_a_removed_member_is_shut_out_with_its_open_sessions_and_nobody_else_is(host, how):
    (host.target / "AB").mkdir()
    (host.target / "AB" / "kept").touch()
    with host.serving(), host.session("AB") as removed_answers, host.session("ABC") as other_answers:
        assert host.configure().exit_code == 0
        assert removed_answers()

        if how == "table":  # its subscriptions and keys are forgotten, which are both mistakes
            write_members(host, {"ABC": ""})
        elif how == "dates":
            write_members(host, OPEN_ENDED | {"AB": "2024-08-30"})
        else:
            (host.keys / "AB.pub").unlink()
        if "mistake" in how:
            append(host.keys / "ABC.pub", "ssh-ed25519 AAAAC3Nza")
        result = host.configure()

        assert result.exit_code == (how not in ("keys", "dates"))
        assert "Shut out: AB" in result.stdout
        assert "The running server has taken this." in result.stdout
        assert (removed_answers(), host.is_let_in("AB")) == (False, False)
        assert (other_answers(), host.is_let_in("ABC")) == (True, True)
    assert (host.target / "AB" / "kept").exists()


def test_a_key_is_rotated_from_the_form_that_putty_exports(host):
    with host.serving(), host.session("AB") as answers:
        host.new_key("next", "ecdsa")
        exported = run(["ssh-keygen", "-e", "-f", host.root / "clients" / "next.pub"]).stdout
        (host.keys / "AB").mkdir()
        (host.keys / "AB" / "next.pub").write_text(exported, encoding="utf-8-sig", newline="\r\n")
        assert not host.is_let_in("AB", "next")
        assert host.configure().exit_code == 0
        assert (answers(), host.is_let_in("AB"), host.is_let_in("AB", "next")) == (True, True, True)

        (host.keys / "AB.pub").unlink()
        assert host.configure().exit_code == 0
        assert (answers(), host.is_let_in("AB"), host.is_let_in("AB", "next")) == (False, False, True)


def test_a_members_last_day_comes_without_another_run(host, monkeypatch):
    then = today() - timedelta(days=5)
    ends = {"AB": today() - timedelta(days=10), "ABC": today() - timedelta(days=3)}
    write_members(host, OPEN_ENDED | ends)
    monkeypatch.setattr("lto_reports.contract.calendar.today", lambda: then)
    assert f"AB, until {today() - timedelta(days=3)}" in host.configure().output
    with host.serving():
        assert (host.is_let_in("AB"), host.is_let_in("ABC")) == (False, True)


def test_links_lead_nowhere(host, tmp_path):
    (host.target / "ABC").mkdir()
    (host.target / "ABC" / "theirs").touch()
    (host.target / "root").symlink_to("ABC")
    with host.serving():
        assert not host.is_let_in("root")
        result = host.configure()
        assert result.exit_code == 1
        assert f"{host.target}/root: is a link or a file" in result.stderr

        for name, to in {"relative": "../ABC/theirs", "absolute": host.target / "ABC" / "theirs"}.items():
            (host.target / "AB" / name).symlink_to(to)
            assert (host.target / "AB" / name).is_file()
            assert host.sftp("AB", f"get {name} {tmp_path}").returncode == 1
        assert host.names("AB") == ["absolute", "relative"]

        # Folders that were made anew, as by a restore, are served after the next run.
        (host.target / "root").unlink()
        shutil.rmtree(host.target / "AB")
        (host.target / "AB" / "restored").mkdir(parents=True)
        assert host.configure().exit_code == 0
        assert (host.names("root"), host.names("AB")) == ([], ["restored"])


def test_a_restart_ends_every_session_and_keeps_the_host_key_and_the_port(host):
    with host.serving() as server, host.session("AB") as answers:
        second = run(host.start_command())
        assert (second.returncode, "already running" in second.stderr) == (1, True)

        host.port = free_port()
        assert host.configure("--port", host.port).exit_code == 0
        soon(lambda: host.logged(f"listening on 127.0.0.1 port {host.port}"))
        assert (answers(), host.is_let_in("AB")) == (True, True)

        family = server.children(recursive=True)
        server.kill()
        soon(lambda: not alive(family))
        assert not answers()
    assert "No server is running" in host.configure().output
    with host.serving():
        assert host.is_let_in("AB")


def test_a_user_that_the_host_adds_does_not_bring_back_the_hosts_accounts(host):
    # The host's /etc is a copy here, whose passwd is then replaced as `useradd` does it.
    etc = host.root / "etc"
    etc.mkdir()
    for name in ("passwd", "group", "nsswitch.conf"):
        shutil.copy(Path("/etc", name), etc)
    with host.serving("sh", "-ec", 'mount --bind "$0" /etc; exec "$@"', etc):
        shutil.copy(etc / "passwd", etc / "passwd+")
        (etc / "passwd+").replace(etc / "passwd")
        assert host.names("root", "/reports") == ["root"]


def test_an_unsafe_start_is_refused(host):
    def refusal(*before):
        done = run(host.start_command(*before))
        assert done.returncode == 1
        return done.stderr

    with host.serving():
        assert host.is_let_in("AB")
    assert "nothing would be logged" in refusal("sh", "-ec", 'rm /dev/log; exec "$@"', "sh")
    os.chown(host.target, 0, 0)
    assert "that user cannot be root" in refusal()
    assert "it will not start" in host.configure().stderr
    os.chown(host.folder, PIPELINE_UID, 0)
    assert "only root may be able to write to it" in refusal()


def test_a_port_that_is_taken_is_reported(host):
    with host.serving(), socket.create_server(("127.0.0.1", 0)) as taken:
        result = host.configure("--port", taken.getsockname()[1])
    assert (result.exit_code, "the server has stopped" in result.stderr) == (1, True)


def test_systemd_reads_the_unit(shared):
    analyze = require(shutil.which("systemd-analyze"), "systemd-analyze", "apt-get install systemd")
    unit = shutil.copy(shared.folder / "lto-sftp.service", shared.root)
    limits = dict(re.findall(r"(?m)^(LogRateLimit\w+)=(.*)", Path(unit).read_text()))
    assert (len(limits), "0" in limits.values()) == (2, False), "systemd reads 0 as its default limit"
    done = run([analyze, "verify", unit])
    assert (done.returncode, done.stderr) == (0, "")
