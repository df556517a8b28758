# A matrix file: alist, .qc, Matrix Market, .npz, .npy, .mat, or a table of 0 and 1.
_target_: codes.read
path: ???
transpose: false  # true if the file has a row for each bit
