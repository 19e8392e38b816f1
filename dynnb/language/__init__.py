"""Text in, statements out.

Bytes are decoded (`files`), pasted signs made plain (`typography`), macros expanded (`macros`), and the result
is cut into tokens (`lexer`) and parsed (`parser`) into the records of `syntax`. Each record keeps its span
(`source`), which maps back through the macros to the line that the user wrote. `printer` turns statements into
text again.
"""
