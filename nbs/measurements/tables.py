"""Show a table of results as Markdown, which reads the same in Jupyter and on the site."""


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.fillna("").to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def two_digits(x):
    return f"{float(f'{x:.2g}'):,g}"


def wide(speed, values):
    """One column of the benchmark's results, with a row for each work and a column a program."""
    table = speed.pivot(index="work", columns="program", values=values)
    programs = ["skewpen", "R sn", "R sn, bare", "SciPy"]
    return table.reindex(index=speed.work.unique(), columns=programs)
