# Paper B's code over GF(p), for a prime power p: a by b circulants of size p - 1.
_target_: codes.finite_field
p: 13
a: 4
b: 8
