"""Tables in CSV files and workbooks: of lifetimes, and of the parts of a model."""
