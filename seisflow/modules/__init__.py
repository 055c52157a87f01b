"""Processing steps: one file a module, named as in a flow, in a folder a family."""
