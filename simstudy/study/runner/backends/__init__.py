"""Where tasks run. Workers return bytes and touch no disk, so they need not share one."""
