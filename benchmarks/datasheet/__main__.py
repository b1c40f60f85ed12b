import subprocess
import warnings

from amaranth.hdl import UnusedElaboratable

from benchmarks.datasheet import overview, pages
from benchmarks.datasheet.commands import command_page
from benchmarks.datasheet.python import python_page

warnings.simplefilter("ignore", UnusedElaboratable)  # The tables want only the ports.
for page in pages.DOCS.glob("*.md"):
    page.write_text(pages.with_ports(page.read_text("utf-8")), "utf-8")
(pages.DOCS / "commands.md").write_text(command_page(), "utf-8")
(pages.DOCS / "python.md").write_text(python_page(), "utf-8")
for name in pages.EXAMPLES:
    pages.wave_file(name).write_text(pages.picture(name), "utf-8")
for source in (pages.DOCS / "diagrams").glob("*.dot"):  # This needs Graphviz.
    subprocess.run(["dot", "-Tsvg", source, "-o", source.with_suffix(".svg")], check=True)
overview.draw(pages.DOCS / "overview.gif")
