"""Key files as members send them, and who is let in on their strength."""

import base64
from datetime import date

import pytest
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from lto_reports.home import Home
from lto_reports.inputs.reference import read_reference
from lto_reports.operations.sftp.access import read_access
from lto_reports.operations.sftp.keys import PublicKey, read_keys
from tests.ops.homes import append, cli
from tests.support.scenario import worked_home

TODAY = date(2024, 9, 10)


def line_of(private):
    return private.public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH).decode()


def rfc_4716(line):
    body = line.split()[1]
    lines = [body[start : start + 64] for start in range(0, len(body), 64)]
    headers = ["Subject: ops", 'Comment: "a comment that goes \\', "on and \\", 'on"']
    return "\n".join(["---- BEGIN SSH2 PUBLIC KEY ----", *headers, *lines, "---- END SSH2 PUBLIC KEY ----\n"])


def of_type(name):
    return f"{name} {base64.b64encode(len(name).to_bytes(4) + name.encode()).decode()}"


PAIR = rsa.generate_private_key(65537, 2048)
RSA, ED = line_of(PAIR), line_of(ed25519.Ed25519PrivateKey.generate())
ECDSA = line_of(ec.generate_private_key(ec.SECP384R1()))
PEM = PAIR.public_key().public_bytes(forms.Encoding.PEM, forms.PublicFormat.SubjectPublicKeyInfo).decode()
PKCS1 = PAIR.public_key().public_bytes(forms.Encoding.PEM, forms.PublicFormat.PKCS1).decode()
PRIVATE = PAIR.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()).decode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_forms_that_members_send(encoding, newline):
    text = f'# Zoë\'s keys\n\n  {ED}\tzoë@desk command="x" \n{rfc_4716(RSA)}{PEM}{PKCS1}{ECDSA}'
    found = list(read_keys(text.replace("\n", newline).encode(encoding)))
    assert [key for _, key in found] == [PublicKey(line) for line in (ED, RSA, RSA, RSA, ECDSA)]
    assert [line for line, _ in found[:2]] == [3, 4]


REFUSED = {
    "options": (f'command="/bin/sh" {RSA}', "options such as command="),
    "authority": (f"cert-authority {RSA}", "options such as command="),
    "cut": (RSA[:-40], "damaged"),
    "type alone": ("ssh-rsa", "damaged"),
    "wrong type": (ECDSA.replace("nistp384", "nistp256", 1), "damaged"),
    "stray character": (f"{RSA[:50]}!{RSA[50:]}", "damaged"),
    "joined": (f"{RSA} ops@desk{ECDSA}", "two keys are on one line"),
    "no end": (rfc_4716(RSA).rpartition("---- END")[0], "no END line"),
    "empty block": ("---- BEGIN SSH2 PUBLIC KEY ----\n---- END SSH2 PUBLIC KEY ----", "damaged"),
    "short": (line_of(rsa.generate_private_key(65537, 1024)), "1024 bits is too weak"),
    "dsa": (rfc_4716(of_type("ssh-dss")), "DSA key is too weak"),
    "certificate": (of_type("ssh-ed25519-cert-v01@openssh.com"), "certificates"),
    "prose": ("Here is our key:", "not a public key"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_bad_key_is_refused_by_its_line_and_the_good_one_is_kept(text, cause):
    good, (line, refusal) = read_keys(f"{ED}\n{text}".encode())
    assert (good, line) == ((1, PublicKey(ED)), 2)
    assert cause in refusal.cause


@pytest.mark.parametrize(
    "private",
    [PRIVATE, "PuTTY-User-Key-File-3: ssh-rsa", "---- BEGIN SSH2 ENCRYPTED PRIVATE KEY ----"],
    ids=["OpenSSH", "PuTTY", "Tectia"],
)
def test_a_private_key_spoils_its_whole_file(private):
    ((line, refusal),) = read_keys(f"{RSA}\n{private}".encode())
    assert (line, "a private key" in refusal.cause) == (2, True)


@pytest.fixture
def home(tmp_path):
    return worked_home(tmp_path / "home").root


def give(home, files):
    for name, text in files.items():
        path = home / "reference" / "sftp_keys" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def outcome(home):
    access = read_access(Home.open(home), TODAY)
    problems = [line.replace(f"{home}/reference/", "").replace("sftp_keys/", "") for line in access.problems]
    return {login.member_id: [key.text for key in login.keys] for login in access.logins}, problems


def test_keys_are_found_by_file_or_folder_in_any_case(home):
    append(home / "reference" / "members.csv", "A.pub,APB1,")
    give(home, {"cedar.PUB": RSA, "CEDAR/new.pub": f"{ED}\n{RSA}", "A.pub.pub": ECDSA, "ELM.pub": ""})
    give(home, {"README.txt": "Ask ops.", ".DS_Store": "x"})
    assert outcome(home) == ({"A.pub": [ECDSA], "CEDAR": [ED, RSA]}, [])


def test_one_key_for_two_members_serves_neither(home):
    give(home, {"CEDAR.pub": f"{ED}\n{RSA} a", "ELM.pub": rfc_4716(RSA)})
    assert outcome(home) == (
        {"CEDAR": [ED]},
        ["ELM.pub, line 1: another member has the same key, in CEDAR.pub, line 2; neither can use it"],
    )


def test_an_unknown_member_and_a_backup_are_named_and_give_no_access(home):
    give(home, {"CEDRA.pub": ED, "ELM/old.pub~": RSA, "FIR/id_rsa": PRIVATE, "ALDER.pub": ECDSA})
    logins, problems = outcome(home)
    assert logins == {"ALDER": [ECDSA]}
    assert [line.partition(";")[0] for line in problems] == [
        "CEDRA.pub, line 1: the members table has no such member",
        "ELM/old.pub~, line 1: only files named MEMBER.pub or MEMBER/NAME.pub count",
        "FIR/id_rsa, line 1: this is a private key, and no longer secret",
    ]


def test_members_that_differ_only_by_case_get_no_login(home):
    append(home / "reference" / "members.csv", "Cedar,CED9,")
    give(home, {"CEDAR.pub": ED, "Cedar.pub": RSA, "ELM.pub": ECDSA})
    logins, problems = outcome(home)
    assert list(logins) == ["ELM"]
    assert problems[-1] == "Cedar.pub, line 1: the key could be for CEDAR or Cedar"


def test_a_member_is_let_in_until_a_week_after_its_last_row_ends(home):
    (home / "reference" / "members.csv").write_text(
        "member_id,mpid,affiliate_group,start_date,end_date\nALDER,A1,,,2024-09-02\nCEDAR,C1,,,2024-09-03\n"
        "CEDAR,C2,,,2020-01-01\nELM,E1,,2025-01-01,9999-12-31\n"
    )
    give(home, {"ALDER.pub": ED, "CEDAR.pub": RSA, "ELM.pub": ECDSA})
    access = read_access(Home.open(home), TODAY)
    assert {login.member_id: login.last_day for login in access.logins} == {"CEDAR": TODAY, "ELM": None}
    assert (access.ended, access.problems) == (["ALDER"], [])


def test_key_files_are_no_part_of_the_reference_that_reports_go_by(home):
    before = read_reference(Home.open(home))
    give(home, {"members.pub": ED, "CEDAR/members.csv": "x", "mapping.toml": "["})
    assert read_reference(Home.open(home)) == before


def test_a_mistake_in_another_table_holds_up_no_removal(home, tmp_path):
    give(home, {"CEDAR.pub": ED, "ELM.pub": RSA})
    assert cli("sftp", home, "--to", tmp_path / "server").exit_code == 0
    (home / "reference" / "exchanges.toml").write_text("[")
    give(home, {"CEDAR.pub": PRIVATE})
    result = cli("sftp", home, "--to", tmp_path / "server")
    assert (result.exit_code, "Shut out: CEDAR\n" in result.stdout) == (1, True)
    assert (tmp_path / "server" / "logins").read_text() == f"ELM ELM restrict {RSA}\n"
    assert not any(line in result.output for line in PRIVATE.splitlines())


def test_without_a_members_table_nothing_changes_and_the_command_says_so(home, tmp_path):
    give(home, {"CEDAR.pub": ED})
    cli("sftp", home, "--to", tmp_path / "server")
    (home / "reference" / "members.csv").unlink()
    result = cli("sftp", home, "--to", tmp_path / "server")
    assert (result.exit_code, "whoever had access still has it" in result.stderr) == (1, True)
    assert ED in (tmp_path / "server" / "logins").read_text()


def test_options_are_remembered(home, tmp_path):
    options = ["--listen", "::1", "--listen", "127.0.0.2", "--port", 22, "--deliver-to", tmp_path / "out"]
    for given in (options, []):
        result = cli("sftp", home, "--to", tmp_path / "server", *given)
        assert f"to serve {tmp_path / 'out'} on port 22 of ::1, 127.0.0.2." in result.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--deliver-to", "s3://bucket"], "sftp-server.yaml"),
        (["--deliver-to", "{home}"], "members must never reach it"),
        (["--deliver-to", "{home}/out\nExecStart=x"], "control characters"),
        (["--listen", "127.0.0.1\nPermitTTY yes"], "--listen"),
        (["--listen", "::1%lo\nPermitTTY yes"], "--listen"),
    ],
)
def test_what_cannot_be_served_is_refused(home, tmp_path, options, cause):
    result = cli("sftp", home, "--to", tmp_path / "server", *(each.format(home=home) for each in options))
    assert (result.exit_code > 0, cause in result.stderr) == (True, True)
    assert not (tmp_path / "server").exists()


def test_a_mistyped_target_or_server_folder_changes_nothing(home, tmp_path):
    server, outbox = tmp_path / "server", tmp_path / "all" / "outbox"
    (day := outbox / "CEDAR" / "emerald" / "2024-08-12").mkdir(parents=True)
    (day / "manifest.json").touch()
    (outbox / "ELM").mkdir()
    give(home, {"ELM.pub": ED})
    assert "not a delivery target" in cli("sftp", home, "--to", server, "--deliver-to", day.parent).stderr
    assert cli("sftp", home, "--to", server, "--deliver-to", outbox).exit_code == 0
    before = {path: path.read_bytes() for path in server.iterdir()}
    for options in (
        *(("--to", server, "--deliver-to", wrong) for wrong in (f"{outbox}x", outbox / "ELM", outbox.parent)),
        ("--to", day),
    ):
        result = cli("sftp", home, *options)
        assert (result.exit_code, "Nothing was changed" in result.stderr) == (1, True)
    assert {path: path.read_bytes() for path in server.iterdir()} == before
