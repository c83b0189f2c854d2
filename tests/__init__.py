from knockon._flows.memory import reuse_memory

reuse_memory()  # As the command does.
