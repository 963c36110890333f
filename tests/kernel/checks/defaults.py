# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl use and revert, and what doctor says of a persistent choice."""
import os
import pathlib
import socket
import subprocess

from vegastools.common import command, loading
from vegastools.ctl import doctor, namespaces, records, system

from ..harness import Path, algorithm_of, choose, on_every_kernel, wait_until
from ..operators import tidily, vegasctl


def reboot(algorithm):
    """As far as a choice can tell."""
    system.DEFAULT.write_text("cubic")
    loading.unload(algorithm)
    for path in records.RUN.iterdir():
        path.unlink()
    command.run("sysctl", "-p", records.PERSISTENT)


def problems():
    return "\n".join(doctor.persistence(""))


def check_revert_undoes_a_run_of_choices():
    with tidily():
        assert "Nothing to revert" in vegasctl("revert")
        system.DEFAULT.write_text("reno")
        vegasctl("use", "gallop_vegas")
        assert system.default() == "gallop_vegas" and not records.PERSISTENT.exists()
        records.PERSISTENT.with_name("zzz.conf").write_text(f"{system.SETTING}=bbr\n")
        assert "zzz.conf chooses another" in vegasctl("use", "quick_vegas", "--persist")
        assert "next boot chooses quick_vegas" in vegasctl("use", "new_vegas")
        vegasctl("revert")
        assert system.default() == "reno" and not records.PERSISTENT.exists()
        # What someone else sets between two choices is what the second one found.
        vegasctl("use", "gallop_vegas")
        system.DEFAULT.write_text("cubic")
        vegasctl("use", "new_vegas")
        vegasctl("revert")


@on_every_kernel
def check_use_reaches_a_running_server_unless_that_chose_for_itself():
    def accepted(server):
        with socket.create_connection(server.getsockname()):
            return path.enter_context(server.accept()[0])

    with tidily(), Path("loopback") as path, path.sender.ns.entered():
        plain, choosy = path.listener(), path.listener()
        choose(choosy, "cubic")
        earlier = accepted(plain)
        assert "running servers accept" in vegasctl("use", "reno")
        assert [algorithm_of(each) for each in (earlier, accepted(plain), accepted(choosy))] == [
            "cubic", "reno", "cubic"]
        vegasctl("revert")
        assert algorithm_of(accepted(plain)) == "cubic"


def check_revert_names_the_namespaces_that_began_with_the_choice():
    def resident():
        process = subprocess.Popen(["unshare", "--net", "sleep", "600"])
        link = pathlib.Path(f"/proc/{process.pid}/ns/net")
        wait_until(lambda: namespaces.number(link) != namespaces.number(), "its namespace")
        return process, link

    with tidily():
        older = resident()
        assert "new ones, such as a new container's" in vegasctl("use", "gallop_vegas")
        newer = resident()
        vegasctl("use", "reno")
        (advice,) = (line for line in vegasctl("revert").splitlines() if "nsenter" in line)
        assert str(newer[1]) in advice and advice.endswith("# has gallop_vegas"), advice
        command.run("sh", "-c", advice)
        for process, link in (older, newer):
            assert namespaces.default_in(link) == "cubic"
            process.kill()
            process.wait()


def check_each_namespace_reverts_alone():
    with tidily(), Path("loopback") as path:
        vegasctl("use", "reno", "--persist")
        with path.sender.ns.entered():
            assert "another network namespace" in vegasctl("use", "reno", "--persist", status=2)
            vegasctl("use", "gallop_vegas")
            assert "allowed_congestion_control" in vegasctl("use", "westwood", status=2)
            vegasctl("revert")
            assert system.default() == "cubic"
        assert system.default() == "reno" and records.PERSISTENT.exists()
        vegasctl("revert")


def check_a_choice_that_fails_changes_nothing():
    with tidily():
        assert "did you mean 'gallop_vegas'" in vegasctl("use", "galop_vegas", status=2)
        assert "no algorithm" in vegasctl("use", "reno\nvm.swappiness=1", status=2)
        os.seteuid(65534)
        try:
            assert "only root" in vegasctl("use", "reno", status=2)
        finally:
            os.seteuid(0)
        vegasctl("use", "cubic", "--persist")
        next(records.RUN.iterdir()).unlink()
        records.PERSISTENT.write_text(records.PERSISTENT.read_text().replace('"cubic"', '"gone"'))
        assert f"remove {records.PERSISTENT}." in vegasctl("revert", status=2)
        records.PERSISTENT.write_text("mine\n")
        assert "move it away" in vegasctl("use", "reno", "--persist", status=2)
        assert records.PERSISTENT.read_text() == "mine\n"
        command.run("mount", "-t", "tmpfs", "-o", "ro", "none", records.PERSISTENT.parent)
        assert "still cubic" in vegasctl("use", "reno", "--persist", status=2)
        command.run("umount", records.PERSISTENT.parent)


def check_revert_leaves_what_something_else_set():
    with tidily():
        vegasctl("use", "modern_vegas:slack=200", "dips=0", "--persist")
        system.DEFAULT.write_text("reno")
        loading.write_parameters("modern_vegas", {"slack": "300"})
        said = vegasctl("revert")
        assert "Left the default at reno" in said and "slack at 300" in said, said
        now = loading.read_parameters("modern_vegas")
        assert (system.default(), now["slack"], now["dips"]) == ("reno", "300", "1")
        assert not records.PERSISTENT.exists() and not records.OPTIONS.exists()
        system.DEFAULT.write_text("cubic")


def check_parameters_survive_a_reboot():
    with tidily():
        vegasctl("use", "quick_vegas", "beta=9")
        vegasctl("use", "--persist", "quick_vegas:alpha=7")
        reboot("quick_vegas")
        now = loading.read_parameters("quick_vegas")
        assert (system.default(), now["alpha"], now["beta"]) == ("quick_vegas", "7", "9")
        assert not problems()
        vegasctl("revert")
        now = loading.read_parameters("quick_vegas")
        assert (now["alpha"], now["beta"], records.OPTIONS.exists()) == ("2", "4", False)


def check_parameters_are_set_all_or_none():
    with tidily():
        assert "must not exceed beta" in vegasctl("use", "quick_vegas:gamma=5,alpha=5", status=2)
        records.OPTIONS.write_text("mine\n")
        assert "move it away" in vegasctl("use", "quick_vegas:gamma=5", "--persist", status=2)
        assert records.OPTIONS.read_text() == "mine\n" and not records.PERSISTENT.exists()
        now = loading.read_parameters("quick_vegas")
        assert (now["alpha"], now["gamma"]) == ("2", "1")
        assert "did you mean 'hystart'" in vegasctl("use", "cubic:histart=0", status=2)
        assert "command line" in vegasctl("use", "cubic:hystart=0", "--persist", status=2)
        assert loading.read_parameters("cubic")["hystart"] == "1"


def check_use_warns_of_rovegas():
    with tidily():
        assert "many routers" in vegasctl("use", "rovegas")
        vegasctl("revert")


def check_doctor_names_what_overrides_a_choice():
    hook = pathlib.Path("/etc/rc.local")
    with tidily():
        vegasctl("use", "modern_vegas:slack=200", "--persist")
        system.DEFAULT.write_text("reno")
        assert "but the default is reno" in vegasctl("doctor", status=1)
        hook.write_text(f"# sysctl -w {system.SETTING}=reno\n")
        assert "a command or a program" in problems()
        hook.write_text(hook.read_text()[2:])
        assert f"It is set in {hook};" in problems()
        hook.unlink()
        vegasctl("use", "cubic")
        assert "'vegasctl use cubic' chose that" in problems()
        records.OPTIONS.with_name("zzz.conf").write_text("options tcp_modern_vegas slack=5\n")
        reboot("modern_vegas")
        assert "but it is 5.\nIt is set in /etc/modprobe.d/zzz.conf;" in problems()
        command.run("ip", "route", "add", "blackhole", "default", "congctl", "reno")
        assert "This route overrides the default: blackhole default" in problems()
        command.run("ip", "route", "del", "default")
        vegasctl("revert")


def check_removing_the_modules_undoes_only_a_choice_of_them():
    with tidily():
        vegasctl("use", "reno", "--persist")
        assert "Nothing to revert" in vegasctl("revert", "--family")
        vegasctl("use", "gallop_vegas:gamma=2", "--persist")
        command.run("/project/scripts/packaging/forget-choice")
        assert not any(path.exists() for path in (records.PERSISTENT, records.OPTIONS, records.RUN))
