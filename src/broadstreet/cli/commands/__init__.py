"""A module for each command, whose `command` is loaded only when it is chosen."""
