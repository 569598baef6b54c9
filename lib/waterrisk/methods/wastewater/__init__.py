"""A mechanistic model of a town's combined sewer, treatment works and river.

Water passes one way through the units, so each takes a whole `streams.Stream` and returns others:

    runoff -> sewer -> storm_tank -> primary -> activated_sludge (asm1, settler) -> river

`system` describes the town and the design, `model` joins the units, `study` scores designs, `options` compares
them and `findings` judges the results. `permits`, `counts` and `failures` score the base design as an operator would,
and `resolution` measures the error of the model's own steps.

Units are metres, days and grams throughout, so concentrations are g/m³, which equals mg/l. Ammonia is
expressed as nitrogen.

Importing `system`, `streams`, `chemistry`, `runoff`, `options`, `permits`, `counts` or `findings` does not load numba.
"""
