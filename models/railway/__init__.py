"""The railway as all models see it, learnt once per study."""
