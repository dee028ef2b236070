"""The position models in Pyomo, with their q-levels and big-M values."""
