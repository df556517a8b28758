# Frames of n message bits and no checks.
_target_: codes.uncoded
n: 7982
