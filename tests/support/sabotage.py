"""Run the command line, and break it at the N-th file operation whose path matches a pattern.

python -m tests.support.sabotage kill|full PATTERN N ARGUMENTS...
"""

import errno
import os
import re
import signal
import sys


def sabotage(how, pattern, count):
    def hook(event, arguments):
        nonlocal count
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        changes = how == "kill" and event in ("os.rename", "os.remove", "os.rmdir", "ctypes.dlopen")
        if (writes or changes) and re.search(pattern, str(arguments[:2])):
            count -= 1
            if count <= 0 and how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if count <= 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(hook)


if __name__ == "__main__":
    from flows.cli import main

    sabotage(sys.argv.pop(1), sys.argv.pop(1), int(sys.argv.pop(1)))
    main()
