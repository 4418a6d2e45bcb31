"""The tables and keys of the TOML files, and the objects that each table builds."""
