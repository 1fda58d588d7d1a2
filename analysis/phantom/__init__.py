"""The simulated subject behind the demo."""

NOTICE = "Simulated data made by surfscope. No person was scanned."
