"""The five papers under their own protocols, one module a paper."""
