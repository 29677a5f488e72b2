"""The integer stage: mixed-integer masters, neighbourhood search and rounding."""
