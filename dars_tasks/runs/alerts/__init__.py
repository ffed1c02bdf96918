"""Alerts: what they say, and how they are sent.

Read sending.py first. failure_alerts.py and change_alerts.py word the messages, and apprise_script.py delivers them.
"""
