"""Small tools that know nothing of dependability: arrays, files, graphs, parallel work, progress,
times and tokens.
"""
