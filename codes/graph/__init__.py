"""Measures of a code: the cycles of its Tanner graph, and its codewords of low weight."""
