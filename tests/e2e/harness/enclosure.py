"""Runs a Python script where it can reach nothing but its own processes and its working folder.

It has a loopback of its own and no other network, no devices but new terminals, and a read-only
view of every other file. Whatever it starts ends with it.
"""
import ctypes
import os
import struct
import subprocess
import sys

UNSHARE = ["unshare", "--map-user=1000", "--map-group=1000", "--keep-caps", "--net", "--mount",
           "--pid", "--mount-proc", "--kill-child"]
UNAVAILABLE = 77

MOUNT_SETATTR, AT_FDCWD, AT_RECURSIVE = 442, -100, 0x8000
READ_ONLY, NO_DEVICES, BIND = 0x1, 0x4, 0x1000
LIBC = ctypes.CDLL(None, use_errno=True)


def run(script, *args, **options):
    """As subprocess.run(), with the output as text. None if this machine cannot enclose it."""
    if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode:
        return None
    done = subprocess.run([*UNSHARE, sys.executable, __file__, script, *map(str, args)],
                          text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    return None if done.returncode == UNAVAILABLE else done


def check(result):
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def mount(source, target, kind="", flags=0, options=""):
    check(LIBC.mount(source.encode(), target.encode(), kind.encode(), flags, options.encode()))


def restrict(path, add=0, remove=0):
    change = struct.pack("4Q", add, remove, 0, 0)
    check(LIBC.syscall(MOUNT_SETATTR, AT_FDCWD, path.encode(), AT_RECURSIVE, change,
                       ctypes.c_size_t(len(change))))


def enclose(folder):
    kept = [folder, "/dev/null", "/dev/urandom"]
    for path in kept:
        mount(path, path, flags=BIND)
    restrict("/", add=READ_ONLY | NO_DEVICES)
    restrict(folder, remove=READ_ONLY)
    for path in kept[1:]:
        restrict(path, remove=NO_DEVICES)
    mount("devpts", "/dev/pts", "devpts", options="newinstance,ptmxmode=666")
    mount("/dev/pts/ptmx", "/dev/ptmx", flags=BIND)
    # Name lookups would leave through the sockets there.
    mount("tmpfs", "/run", "tmpfs")
    os.chdir(folder)


if __name__ == "__main__":
    try:
        enclose(os.getcwd())
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    except OSError:
        sys.exit(UNAVAILABLE)
    os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
