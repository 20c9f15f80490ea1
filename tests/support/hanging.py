"""Users' policies that hang as soon as a run loads them."""

IN_PYTHON = "import time\ntime.sleep(3600)\n"
IN_C = """import ctypes
mutex = ctypes.create_string_buffer(128)
for _ in range(2):  # A deadlock that holds the GIL, and that no signal interrupts.
    ctypes.PyDLL(None).pthread_mutex_lock(mutex)
"""


def hang(shop, code, rest="", minutes=0.04):
    """Rewrite the shop's config so that its next run hangs, after it has left the file `hung`."""
    mark = f"open({str(shop.folder / 'hung')!r}, 'w').close()\n"
    (shop.folder / "stuck.py").write_text(mark + code)
    policies = '[policies]\ncandidates = ["stuck:Stuck"]\n'
    return shop.write(rest=f"{rest}{policies}[runs]\ntimeout_minutes = {minutes}\n")
