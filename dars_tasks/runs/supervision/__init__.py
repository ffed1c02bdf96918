"""Supervising a run: its work goes into a child process, which one parent times, ends, records and announces.

Read supervisor.py first. child_process.py is the parent's handle on the child, child_main.py is the child's own code,
and messages.py is what they tell each other. crash_recovery.py deals with runs whose parent was killed too.
"""
