# Tanner's code: block (j, l) has shift b^j a^l mod p.
_target_: codes.tanner
p: 307
block_rows: 3
block_columns: 26
a: 19
b: 17
