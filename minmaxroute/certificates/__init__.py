"""Proofs of lower bounds, and the checker that recomputes them in integers.

``writing`` turns recorded evidence into a certificate, and nothing rests on its being right.
``checking`` trusts the problem and nothing in the file. docs/certificates.md has the format and the
reason for each rule. This package imports ``minmaxroute.data`` and nothing else of ours.
"""
