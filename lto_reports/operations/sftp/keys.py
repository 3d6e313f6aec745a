"""Public keys, in the forms that members send them. No message quotes a file, which may hold a secret."""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey

from ...inputs.decoding import detect_encoding

MIN_RSA_BITS = 2048
MAX_RSA_BITS = 16384  # OpenSSH's limit
# Those that Transfer Family takes too.
_TYPES = ("ssh-ed25519", "ssh-rsa", "ecdsa-sha2-nistp256", "ecdsa-sha2-nistp384", "ecdsa-sha2-nistp521")
_KEY_START = re.compile(r"((?:ssh|ecdsa|sk)-[\w@.-]+)\s+(AAAA\S*)")
_PRIVATE = re.compile(r"BEGIN [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File")
_BEGIN = re.compile(r"-+ ?BEGIN (SSH2 |RSA |)PUBLIC KEY ?-+")
_END = re.compile(r"-+ ?END (SSH2 |RSA |)PUBLIC KEY ?-+")
_WANTED = f"ask for an Ed25519 or ECDSA key, or an RSA key of at least {MIN_RSA_BITS} bits"
_DAMAGED = "the key is damaged; was it cut short, or wrapped by an email?"


@dataclass(frozen=True)
class PublicKey:
    text: str  # the type and the base64, written anew from the key's numbers

    @property
    def fingerprint(self) -> str:
        """As `ssh-keygen -l` and sshd's log give it."""
        digest = hashlib.sha256(base64.b64decode(self.text.split()[1])).digest()
        return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


@dataclass(frozen=True)
class Refusal:
    cause: str


def read_keys(content: bytes) -> Iterator[tuple[int, PublicKey | Refusal]]:
    """Each key in a file, or why it is refused, with the line on which it starts."""
    text = content.decode(detect_encoding(content) or "utf-8", errors="replace")
    # Files that were joined have a byte order mark in the middle.
    lines = [line.strip() for line in re.split(r"\r\n|\r|\n", text.replace("\ufeff", ""))]
    for number, line in enumerate(lines, 1):
        if _PRIVATE.search(line):
            cause = (
                "this is a private key, and no longer secret; delete it, and ask for a new pair's public key"
            )
            yield number, Refusal(cause)
            return
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if _BEGIN.fullmatch(line):
            yield number, _block(line, (each for _, each in numbered))
        elif line and not line.startswith("#"):
            yield number, _one_line(line)


def _one_line(line: str) -> PublicKey | Refusal:
    found = list(_KEY_START.finditer(line))
    if not found:
        if line.startswith(_TYPES):
            return Refusal(_DAMAGED)
        return Refusal("not a public key; expected `ssh-ed25519 AAAA…` or `---- BEGIN SSH2 PUBLIC KEY ----`")
    if found[0].start():
        return Refusal(
            "there is text before the key's type; options such as command= or from= are not allowed"
        )
    if len(found) > 1:
        return Refusal("two keys are on one line; give each its own")
    return _checked(found[0][2], found[0][1])


def _block(begin: str, following: Iterator[str]) -> PublicKey | Refusal:
    """An RFC 4716 or PEM block. It takes the lines up to its end from `following`."""
    body, in_header = "", False
    for line in following:
        if _END.fullmatch(line):
            break
        if in_header or ":" in line:
            in_header = line.endswith("\\")
        else:
            body += line
    else:
        return Refusal("the key has no END line, so it is cut short")
    if "SSH2" in begin:
        return _checked(body)
    try:
        key = serialization.load_der_public_key(base64.b64decode(body, validate=True))
        text = key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
    except (ValueError, UnsupportedAlgorithm):
        return Refusal(f"the key is damaged, or of a type that SSH lacks; {_WANTED}")
    return _one_line(text.decode())


def _checked(encoded: str, stated_type: str | None = None) -> PublicKey | Refusal:
    try:
        blob = base64.b64decode(encoded, validate=True)
        # RFC 4716 leaves the type to the key's first field.
        key_type = stated_type or blob[4 : 4 + int.from_bytes(blob[:4])].decode("ascii")
        if not key_type:
            return Refusal(_DAMAGED)
        if key_type == "ssh-dss":
            return Refusal(f"a DSA key is too weak; {_WANTED}")
        if key_type not in _TYPES:
            return Refusal(f"certificates, security keys and unknown types are not accepted; {_WANTED}")
        key = serialization.load_ssh_public_key(f"{key_type} {encoded}".encode())
    except (ValueError, UnsupportedAlgorithm, NotImplementedError):
        return Refusal(_DAMAGED)
    if isinstance(key, RSAPublicKey) and not MIN_RSA_BITS <= key.key_size <= MAX_RSA_BITS:
        fault = "too weak" if key.key_size < MIN_RSA_BITS else "too long for OpenSSH"
        return Refusal(f"an RSA key of {key.key_size} bits is {fault}; {_WANTED}")
    return PublicKey(
        key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()
    )
