"""Writes a routed DEF as GDS, with the cells' own layouts inside it."""

from pathlib import Path

from blisscam.errors import BlisscamError, reporting


def require_klayout() -> None:
    with reporting(ImportError, "GDS needs KLayout (", '); run pip install ".[asic]"'):
        import klayout.db  # noqa: F401


def write(routed: Path, lef: list[Path], layer_map: Path, cells: list[Path], out: Path) -> None:
    """A cell with no layout in ``cells``, such as a black box, is drawn from its LEF."""
    from klayout import db

    options, layout = db.LoadLayoutOptions(), db.Layout()
    with reporting(RuntimeError, "KLayout failed: ", "; check the kit's GDS and layer map"):
        library = db.Layout()
        library.read(str(cells[0]))
        options.warn_level = 0  # It would name each kind of LEF shape that the map leaves out.
        reader = options.lefdef_config
        reader.dbu, reader.read_lef_with_def = library.dbu, False
        reader.lef_files = [str(path.resolve()) for path in lef]
        reader.map_file = str(layer_map)
        reader.macro_resolution_mode = 1  # The LEF's shapes, until they are replaced below.
        layout.read(str(routed), options)
        top = layout.top_cell()
        placed = {cell.name: cell for cell in map(layout.cell, top.each_child_cell())}
        for path in cells:
            (library := db.Layout()).read(str(path))
            for name in [name for name in placed if library.has_cell(name)]:
                placed[name].clear()
                placed.pop(name).copy_tree(library.cell(name))
        if missing := [name for name in placed if not name.startswith(("VIA", "assumed_"))]:
            raise BlisscamError(f"the kit's GDS has no cell {missing[0]}; check the kit file")
        top.write(str(out))
