"""Declarations and equations in, a compiled model out.

`symbols` reads the declarations. `lowering` puts the equations on a hash-consed expression `graph`, and
`auxiliary` reduces them to one lead and one lag. A `system` of equations is differentiated on the graph
(`derivatives`) and run as a `tape` of NumPy calls over all periods at once. `model` holds it all together.
"""
