"""What a member is promised: which reports exist on which days, their columns, and the manifest.

The exchange writes by it and a member reads by it, so it imports nothing that makes a report.
"""
