# SPDX-License-Identifier: GPL-2.0-only
"""A small Debian 12 with systemd, DKMS and Linux 6.1, to be entered as a chroot or booted.

Compiling under emulation takes many minutes. So both use ccache, and the guest is given what
the chroot compiled, with the same compiler, headers and paths.
"""
import shutil
import subprocess
import tempfile
import zlib
from contextlib import closing, contextmanager
from pathlib import Path

from vegastools.common import command
from vegastools.machine import cache, initramfs, stock_kernels
from vegastools.machine.guest import Guest

PACKAGES = ("systemd-sysv", "procps", "dkms", "ccache", "openssl", "tiny-initramfs", "iproute2",
            "iperf3", "python3", "python3-argcomplete", "pahole", "bpftool", "nginx")
UNNEEDED = ("/usr/share/locale/*", *(f"*/modules/*/kernel/{folder}/*"
                                     for folder in ("drivers", "sound", "fs")))
ENVIRONMENT = {"PATH": "/usr/lib/ccache:/usr/sbin:/usr/bin", "DEBIAN_FRONTEND": "noninteractive",
               "CCACHE_DIR": "/ccache",
               "CCACHE_SLOPPINESS": "include_file_mtime,include_file_ctime"}
BOOT_MODULES = ("virtio_pci", "virtio_console", "virtio_blk", "crc32c_generic", "ext4")
INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /dev /root
mount -t devtmpfs dev /dev
modprobe -a {" ".join(BOOT_MODULES)}
mount -t ext4 /dev/vda /root
exec switch_root /root /sbin/init --unit=agent.service
"""
AGENT = f"""[Service]
Environment=PYTHONPATH=/{initramfs.PROJECT}/scripts:/{initramfs.PROJECT}/tests
ExecStart=/usr/bin/python3 -m vegastools.run.agent
"""


def shell(script, *prefix):
    """Returns the exit status, and all that was said."""
    done = subprocess.run([*prefix, "/bin/bash", "-ec", script], env=ENVIRONMENT, text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT)
    return done.returncode, done.stdout


def checked(run):
    def sh(script, fails=False):
        status, said = run(script)
        print(f"# {script}\n{said}", flush=True)
        assert bool(status) == fails, said
        return said.strip()
    return sh


def _image(release):
    """The package that holds it."""
    signed = f"linux-image-{release}"
    return signed if signed in command.run("apt-cache", "pkgnames", signed).split() else (
        f"{signed}-unsigned")


def _bootstrap(folder, old, new):
    """From the host's own Debian sources. The newer kernel's packages wait in /upgrade."""
    sources = set(command.run("apt-get", "indextargets", "--format", "deb $(REPO_URI) $(RELEASE) "
                              "main", "Origin: Debian", "Created-By: Packages").splitlines())
    # The newer kernel's common headers and tools run no hooks, and are slow to unpack.
    include = (*PACKAGES, _image(old), f"linux-headers-{old}",
               *(name.format(new.removesuffix("-amd64"))
                 for name in ("linux-headers-{}-common", "linux-kbuild-{}")))
    command.run("mmdebstrap", "--variant=apt", "--skip=cleanup/apt/lists",
                f"--include={','.join(include)}", "--dpkgopt=force-unsafe-io",
                *(f"--dpkgopt=path-exclude={pattern}" for pattern in UNNEEDED),
                "bookworm", folder / "root", *sorted(sources))
    for name in ("ccache", "root/ccache", "root/upgrade"):
        (folder / name).mkdir()
    command.run("apt-get", "download", _image(new), f"linux-headers-{new}",
                cwd=folder / "root/upgrade")


class System:
    """A fresh copy, with our packages in /debs."""

    def __init__(self, folder, debs):
        self.old, self.new = stock_kernels.stock("6.1"), stock_kernels.stock("6.12")
        recipe = zlib.crc32(repr(PACKAGES).encode())
        base = cache.cached(f"debian-{self.old.release}-{self.new.release}-{recipe:x}",
                            "Making a Debian",
                            lambda base: _bootstrap(base, self.old.release, self.new.release))
        self.root, self.disk, self.ccache = folder / "root", folder / "disk", base / "ccache"
        command.run("cp", "--archive", "--reflink=auto", base / "root", self.root)
        # The guest boots from an initramfs of ours.
        (self.root / "etc/kernel/postinst.d/tiny-initramfs").unlink()
        shutil.copytree(debs, self.root / "debs")

    def chroot(self):
        """A shell with its own mounts, processes and network."""
        enter = ('mount --bind "$1" "$0/ccache" && mount -t proc proc "$0/proc" && '
                 'mount --rbind /dev "$0/dev" && shift && exec chroot "$0" "$@"')
        return checked(lambda script: shell(script, "unshare", "--mount", "--net", "--pid",
                                            "--kill-child", "sh", "-c", enter, self.root,
                                            self.ccache))

    def make_disk(self):
        initramfs.add_project(self.root, ["tests/release"])
        (self.root / "etc/systemd/system/agent.service").write_text(AGENT)
        shutil.copytree(self.ccache, self.root / "ccache", dirs_exist_ok=True)
        command.run("mke2fs", "-q", "-t", "ext4", "-d", self.root, self.disk, "4G")

    @contextmanager
    def booted(self, kernel):
        """A shell in the guest, which then reboots. That ends QEMU."""
        with tempfile.TemporaryDirectory() as name:
            stage, archive = Path(name, "stage"), Path(name, "initramfs")
            (stage / "bin").mkdir(parents=True)
            shutil.copy(command.which("busybox"), stage / "bin")
            initramfs.add_modules(stage, kernel, BOOT_MODULES, ())
            initramfs.pack(stage, INIT, archive)
            with closing(Guest(kernel, archive, cpus=2, disk=self.disk)) as guest:
                sh = checked(lambda script: guest.call(shell, script, timeout=3600))
                assert sh("uname -r") == kernel.release
                yield sh
                sh("systemd-run --on-active=2 --timer-property=AccuracySec=1 systemctl reboot")
                guest.qemu.wait(300)
