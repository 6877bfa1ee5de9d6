"""A real sshd on loopback, with keys of its own, that lets in only whoever runs the tests."""
import grp
import os
import pwd
import shlex
import shutil
import socket
import subprocess

from . import BINARY, PATIENCE, free_port, wait_for

SSHD = shutil.which("sshd", path=os.environ["PATH"] + ":/usr/sbin")


def launcher():
    """sshd gives a terminal to the group tty, which only root can do unless it has that already.

    Where new terminals lack it, as in some containers, our own group goes by that name instead.
    """
    ends, tty = os.openpty(), grp.getgrnam("tty").gr_gid
    suits = os.geteuid() == 0 or os.fstat(ends[1]).st_gid == tty
    for end in ends:
        os.close(end)
    return [] if suits else ["unshare", f"--map-user={os.geteuid()}", f"--map-group={tty}"]


class Sshd:
    def __init__(self, folder, config=""):
        self.folder, self.port = folder / "sshd", free_port()
        self.folder.mkdir()
        for name in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", name],
                           cwd=self.folder, check=True)
        (self.folder / "known").write_text("test " + (self.folder / "host.pub").read_text())
        (self.folder / "config").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {self.folder}/host\n"
            f"AuthorizedKeysFile {self.folder}/user.pub\nAuthenticationMethods publickey\n"
            "KexAlgorithms curve25519-sha256\nPidFile none\nStrictModes no\nUsePAM no\n"
            f"PermitUserRC no\nDisableForwarding yes\n{config}\n")
        if os.geteuid() == 0:
            # As root it confines itself to this empty folder, which its service would have made.
            os.makedirs("/run/sshd", 0o755, exist_ok=True)
        self.log = self.folder / "log"
        self.process = subprocess.Popen(
            [*launcher(), SSHD, "-D", "-f", self.folder / "config", "-E", self.log])
        wait_for(self._accepts, "sshd to listen")

    def _accepts(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def arguments(self, port, args, env, cwd):
        """Those of an ssh that runs the binary in a terminal, by way of that port."""
        command = shlex.join(["env", "-i", "-C", str(cwd), *(f"{k}={v}" for k, v in env.items()),
                              str(BINARY), *map(str, args)])
        options = {"HostKeyAlias": "test", "UserKnownHostsFile": self.folder / "known",
                   "IdentityFile": self.folder / "user", "IdentitiesOnly": "yes",
                   "IdentityAgent": "none", "BatchMode": "yes", "EscapeChar": "none",
                   "User": pwd.getpwuid(os.geteuid()).pw_name, "Port": port}
        return ["-F", "none", "-tt", *(f"-o{k}={v}" for k, v in options.items()), "127.0.0.1",
                "exec " + command]

    def close(self):
        self.process.terminate()
        self.process.wait(PATIENCE)
