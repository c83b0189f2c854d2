"""A refresh, step by step: check the data, plan, build the study, run the models, store."""
