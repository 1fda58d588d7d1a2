"""Measurements of speed and scale. Run each as a module, from the checkout."""
