# SPDX-License-Identifier: GPL-2.0-only
"""For test_portable.py. It runs inside the guest."""
import os
import subprocess

ROOT = "/bullseye"


def enter():
    subprocess.run(["mount", "-t", "cgroup2", "none", "/sys/fs/cgroup"], check=True)
    for folder in ("proc", "sys", "dev"):
        os.makedirs(f"{ROOT}/{folder}", exist_ok=True)
        subprocess.run(["mount", "-o", "rbind", f"/{folder}", f"{ROOT}/{folder}"], check=True)


def shell(script):
    """Returns the exit status, and all that was said."""
    done = subprocess.run(["chroot", ROOT, "/bin/sh", "-ec", script], text=True,
                          env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"},
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return done.returncode, done.stdout
