"""Each kind of model: its data, its likelihood, and how to maximise it."""
