"""Giving a new file the permissions of the one that it is about to replace, so that its readers keep their access."""

import ctypes
import errno
import os
import shlex
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path

_POSIX_ACL = "system.posix_acl_access"
_NFS4_ACL = "system.nfs4_acl"

# Linux stores a POSIX ACL as a version number and then its entries: a tag, the access bits, and a user's or group's id.
_ACL_VERSION_BYTES = 4
_ACL_ENTRY = struct.Struct("<HHI")
_ACL_TAG_OF_OWNING_GROUP = 0x04


def copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the mode, group, owner and access control list (ACL) of `old`, if that exists.

    Only root may keep another user as the owner. A group or an ACL that cannot be kept is warned of on standard error.
    The modification time stays as it is, since a publication is recognised by it.
    """
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(status.st_mode)
    has_group = set_group(new, status.st_gid)
    try:
        _copy_acl(old, new)
    except OSError as error:
        _warn(f"{old}: Its access control list could not be kept: {error.strerror}. Set it again.")
    new.chmod(mode)
    if not has_group:
        _limit_group_to_others(new, mode)
        group = group_name(status.st_gid) or str(status.st_gid)
        file = shlex.quote(str(old))
        _warn(
            f"{old}: Its group '{group}' could not be kept, so its members may be unable to read it. Add the user who "
            f"runs DARS to that group, then run: chgrp {shlex.quote(group)} {file} && chmod {mode:o} {file}"
        )
    set_owner(new, status.st_uid)


def set_group(path: Path, gid: int) -> bool:
    """Change the group of a file, and return whether that was allowed. Windows has no groups to change."""
    if sys.platform != "win32" and path.lstat().st_gid != gid:
        try:
            os.chown(path, -1, gid, follow_symlinks=False)
        except OSError:
            return False
    return True


def set_owner(path: Path, uid: int) -> None:
    """Change the owner of a file, if that is allowed."""
    if sys.platform != "win32" and path.lstat().st_uid != uid:
        with suppress(OSError):
            os.chown(path, uid, -1, follow_symlinks=False)


def group_name(gid: int) -> str:
    """Return the name of a group, or an empty text if it has none."""
    if sys.platform != "win32":
        import grp

        with suppress(KeyError):
            return grp.getgrgid(gid).gr_name
    return ""


def _limit_group_to_others(file: Path, mode: int) -> None:
    """Give the file's group the access that everyone has, since its present access was meant for another group."""
    others = mode & stat.S_IRWXO
    if sys.platform == "linux" and (acl := _extended_attribute(file, _POSIX_ACL)):
        # Here the mode's group bits also limit the users and groups that the ACL names, so they must stay.
        limited = acl[:_ACL_VERSION_BYTES]
        for tag, access, id_ in _ACL_ENTRY.iter_unpack(acl[_ACL_VERSION_BYTES:]):
            if tag == _ACL_TAG_OF_OWNING_GROUP:
                access = others
            limited += _ACL_ENTRY.pack(tag, access, id_)
        os.setxattr(file, _POSIX_ACL, limited)
    else:
        others_as_group_bits = others << 3
        file.chmod((mode & ~stat.S_IRWXG) | others_as_group_bits)


if sys.platform == "linux":

    def _copy_acl(old: Path, new: Path) -> None:
        if acl := _extended_attribute(old, _POSIX_ACL):
            os.setxattr(new, _POSIX_ACL, acl)
        elif _extended_attribute(new, _POSIX_ACL):  # inherited from the folder, but taken off the old file
            os.removexattr(new, _POSIX_ACL)
        if acl := _extended_attribute(old, _NFS4_ACL):
            os.setxattr(new, _NFS4_ACL, acl)

    def _extended_attribute(file: Path, name: str) -> bytes | None:
        """Return the attribute, or None if the file lacks it or its file system has no such thing."""
        try:
            return os.getxattr(file, name)
        except OSError as error:
            if error.errno in (errno.ENODATA, errno.ENOTSUP):
                return None
            raise

elif sys.platform == "darwin":

    def _copy_acl(old: Path, new: Path) -> None:
        copyfile_acl = 1
        libc = ctypes.CDLL(None, use_errno=True)
        if libc.copyfile(os.fsencode(old), os.fsencode(new), None, copyfile_acl) < 0:
            number = ctypes.get_errno()
            if number != errno.ENOTSUP:
                raise OSError(number, os.strerror(number))

elif sys.platform == "win32":

    def _copy_acl(old: Path, new: Path) -> None:
        dacl_security_information = 4
        advapi = ctypes.WinDLL("advapi32", use_last_error=True)
        size = ctypes.c_ulong()
        advapi.GetFileSecurityW(str(old), dacl_security_information, None, 0, ctypes.byref(size))
        if not size.value:  # the file system has no ACLs
            return
        descriptor = ctypes.create_string_buffer(size.value)
        if not advapi.GetFileSecurityW(str(old), dacl_security_information, descriptor, size, ctypes.byref(size)):
            raise ctypes.WinError(ctypes.get_last_error())
        if not advapi.SetFileSecurityW(str(new), dacl_security_information, descriptor):
            raise ctypes.WinError(ctypes.get_last_error())

else:

    def _copy_acl(old: Path, new: Path) -> None:
        """Do nothing, since DARS does not know this system's ACLs."""


def _warn(message: str) -> None:
    """Print a warning. It is not logged, because the commands that run a flow silence the console's log."""
    with suppress(OSError):
        sys.stderr.write(f"warning: {message}\n")
