"""The command line: arguments, progress and messages, with no colour science."""
