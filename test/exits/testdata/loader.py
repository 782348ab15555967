"""Loads the plugin, and exits while its goroutines are at work. Arguments: the plugin, and a round's number."""

import atexit
import ctypes
import os
import sys
import time

plugin, number = ctypes.CDLL(sys.argv[1]), int(sys.argv[2])
atexit.register(plugin.Use)  # before Go has attached, and so run after any handler of its own
plugin.Open()
if number == 0:
    plugin.Stay()
    if (child := os.fork()) == 0:  # which exits with no Go runtime to ask
        atexit.unregister(plugin.Use)
        sys.exit(3)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
ctypes.CDLL(None)["__cxa_atexit"](plugin.Report, None, None)
plugin.Start()
time.sleep(number % 7 / 1000)
