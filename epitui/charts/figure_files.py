"""A figure is saved as the kind of file that its name ends in."""

from pathlib import Path

from epitui.charts import images
from epitui.charts.csv_data import write_figure_data
from epitui.charts.figures import Chart, Figure, Panels, PatchMap, SiteMap, Surface
from epitui.charts.options import TEXT_SIZE, Page
from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.lines import draw_chart
from epitui.charts.terminal.look import Look
from epitui.charts.terminal.panels import draw_panels
from epitui.charts.terminal.patches import draw_patches
from epitui.charts.terminal.sites import draw_sites
from epitui.charts.terminal.surface import draw_surface
from epitui.errors import InputError
from epitui.files import write_text


def figure_text(figure: Figure, ascii_only: bool, window: tuple[float, float] | None = None) -> str:
    grid = Grid(*TEXT_SIZE, Look(colours="none", ascii_only=ascii_only))
    match figure:
        case Chart():
            draw_chart(grid, figure, window)
        case Surface():
            draw_surface(grid, figure)
        case Panels():
            draw_panels(grid, figure)
        case SiteMap():
            draw_sites(grid, figure)
        case PatchMap():
            draw_patches(grid, figure)
    return grid.text()


def save_figure(
    figure: Figure,
    path: Path,
    ascii_only: bool = False,
    window: tuple[float, float] | None = None,
    page: Page | None = None,
) -> None:
    kind = path.suffix[1:].lower()
    if kind in ("csv", "txt") and page not in (None, Page()):
        raise InputError(
            str(path), "only an image has a title, labels, notes and a size. Leave them out."
        )
    if kind == "csv":
        write_figure_data(figure, path)
    elif kind == "txt":
        write_text(path, figure_text(figure, ascii_only, window))
    elif kind in images.FORMATS:
        images.write_image(figure, path, window, page or Page())
    else:
        raise InputError(str(path), "a chart's file must end in .csv, .txt, .png, .pdf or .svg.")
