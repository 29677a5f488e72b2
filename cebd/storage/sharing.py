"""Keeping a run folder shared as its owner left it, whatever the umask of whoever writes it."""

import os
import stat
import struct
from contextlib import suppress
from pathlib import Path

MANIFEST = "manifest.json"

_IN_SUBFOLDERS = (("results", ".csv"), ("failed", ".mps"))
# Linux keeps an access control list as a version, then entries in the order of tag and id.
_ACL = "system.posix_acl_access"
_VERSION_BYTES = 4
_ENTRY = struct.Struct("<HHI")
_OWNER, _NAMED_USER = 1, 2


def share(descriptor: int, path: Path) -> None:
    """Give what is to become `path` the access of the file it replaces, or else of the manifest.

    This is the group, the mode and the access control list, as far as the file system has them.
    """
    models = [path, path.with_name(MANIFEST)]
    if (path.parent.name, path.suffix) in _IN_SUBFOLDERS:
        models.append(path.parent.with_name(MANIFEST))
    for model in models:
        with suppress(OSError):
            if stat.S_ISREG((found := model.lstat()).st_mode):
                return _copy_access(model, found, descriptor)


def _copy_access(model: Path, theirs: os.stat_result, descriptor: int) -> None:
    ours = os.fstat(descriptor)
    is_folder = stat.S_ISDIR(ours.st_mode)

    def fitted(bits: int) -> int:
        """The mode with no execute bits, except that whoever may read a folder may enter it."""
        return bits & 0o666 | ((bits & 0o444) >> 2 if is_folder else 0)

    mode = fitted(theirs.st_mode | 0o600) | ours.st_mode & stat.S_ISGID
    if ours.st_uid != theirs.st_uid:
        mode |= ours.st_mode & 0o777  # The file changes hands: its last owner may need these.
    if ours.st_gid != theirs.st_gid:
        try:
            os.fchown(descriptor, -1, theirs.st_gid)
        except OSError:  # What was meant for that group is not for ours.
            mode = mode & ~0o070 | ours.st_mode & 0o070
    os.fchmod(descriptor, mode)
    if hasattr(os, "getxattr"):
        with suppress(OSError):  # Most files have no list.
            acl = os.getxattr(model, _ACL, follow_symlinks=False)
            entries = {
                (tag, who): bits for tag, bits, who in _ENTRY.iter_unpack(acl[_VERSION_BYTES:])
            }
            if ours.st_uid != theirs.st_uid:
                entries[_NAMED_USER, theirs.st_uid] = 0o6
            packed = (
                _ENTRY.pack(tag, fitted(0o6 if tag == _OWNER else bits), who)
                for (tag, who), bits in sorted(entries.items())
            )
            os.setxattr(descriptor, _ACL, acl[:_VERSION_BYTES] + b"".join(packed))
