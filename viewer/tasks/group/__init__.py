"""Compare subjects and maps on one template.

MAPS is a file for each subject, or one with a frame for each. Options that take many files take a
quoted pattern too.
"""
