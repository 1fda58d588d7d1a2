"""The simulated subject behind the demo."""
