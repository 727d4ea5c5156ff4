"""Certificates for the servers that tests start."""

import subprocess


def self_signed(folder, name, host="IP:127.0.0.1"):
    """The files of a new certificate and of its key."""
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
        f"-subj /CN={name} -addext subjectAltName={host} -keyout {name}.key -out {name}"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / name, folder / f"{name}.key"
