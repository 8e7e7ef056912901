"""Unlocks the pseudo-terminal whose master is descriptor 3, and prints its name.

Node has no binding for these calls.
"""

import ctypes
import os

MASTER = 3

libc = ctypes.CDLL(None, use_errno=True)
libc.ptsname.restype = ctypes.c_char_p
if libc.grantpt(MASTER) != 0 or libc.unlockpt(MASTER) != 0:
    raise OSError(ctypes.get_errno(), "cannot unlock the pseudo-terminal")
name: str = libc.ptsname(MASTER).decode()
# From its first close on, the master can tell whether anyone has it open.
os.close(os.open(name, os.O_RDWR | os.O_NOCTTY))
print(name)
