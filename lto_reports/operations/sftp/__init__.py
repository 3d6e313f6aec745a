"""SFTP for a folder target, by OpenSSH.

`keys` reads a key file, `access` decides who may log in, and `server` writes the folder that sshd runs from.
"""

KEYS_FOLDER = "sftp_keys"  # in the reference area
