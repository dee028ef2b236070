"""The paper's experiment, with optima: its design, execution, storage and measures."""
