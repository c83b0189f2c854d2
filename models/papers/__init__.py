"""The five published models. Each has its `theory`, its `simulation`, and its use on real `records`."""
