"""The patches on a map of the sites' coordinates."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from service.results.charts.canvas import HEIGHT_INCHES, INK, MUTED, RED, SERIES, canvas, label
from service.results.document import Chart
from service.results.territories import KM_PER_DEGREE, Meridian, territories
from service.results.travel import describe_travel
from service.results.wording import counted, exact
from solver_core.arrays import Floats
from solver_core.region.models import Location, Region

_MOST_LABELS = 40
_MOST_PATCHES_OF_COLLEAGUES = 30
_MOST_CROSSING_LINES = 60


@dataclass(frozen=True)
class _Patch:
    technician: str
    sites: Floats
    """Longitude and latitude, a row for each site."""
    hub: Floats
    """The technician's base or home, or else the middle of the sites."""

    @property
    def middle(self) -> Floats:
        """The site nearest to the mean, which unlike the mean surely lies in the territory."""
        site: Floats = self.sites[np.hypot(*(self.sites - self.sites.mean(axis=0)).T).argmin()]
        return site


def patch_map(
    region: Region,
    owners: Mapping[str, str],
    missed: set[str],
    names: Mapping[str, str],
    wide: bool,
) -> Chart | None:
    """Sites coloured by their technician. None if no site has coordinates."""
    places = {site.id: site.location for site in region.sites if site.location}
    if not places:
        return None
    travel = describe_travel(region.travel)
    meridian = Meridian(list(places.values()))
    bases = {
        member: technician.base
        for technician in region.technicians
        if technician.base and travel.counts_distance
        for member in technician.member_ids()
    }
    stand_ins = _one_for_each_base(set(owners.values()), bases if travel.from_base else {})
    groups: dict[str, list[Location]] = {}
    for site, place in places.items():
        if site in owners:
            groups.setdefault(stand_ins.get(owners[site], owners[site]), []).append(place)
    patches = []
    for technician, locations in sorted(groups.items(), key=lambda each: _natural(names[each[0]])):
        sites = meridian.points(locations)
        hub = meridian.points([bases[technician]])[0] if technician in bases else sites.mean(axis=0)
        patches.append(_Patch(technician, sites, hub))
    used_bases = meridian.points([bases[name] for name in groups if name in bases])
    left_out = meridian.points([place for site, place in places.items() if site not in owners])
    late = meridian.points([place for site, place in places.items() if site in missed])
    everything = np.vstack([meridian.points(list(places.values())), used_bases])
    size = float(np.clip(60 / math.sqrt(len(places)), 2.0, 6.5))

    scattered = not travel.counts_distance and _are_scattered(patches)
    has_territories = len(patches) > 1 and not _are_scattered(patches)
    spokes = not has_territories and (not scattered or len(places) <= _MOST_CROSSING_LINES)
    base_name = "Home" if travel.from_home else "Base"

    height_inches, shape = _frame_size(len(places), wide)
    if has_territories and len(SERIES) < len(patches) <= _MOST_LABELS:
        # The legend takes several rows.
        height_inches += len(patches) / (25 if wide else 12)
    with canvas(wide, height_inches) as drawing:
        axes = drawing.axes
        colours = _distinct_colours(patches)
        if has_territories:
            everything = np.vstack([everything, _draw_territories(axes, patches, colours)])
        _draw_patches(axes, patches, colours, size, spokes=spokes)
        if not stand_ins:
            _name_patches(axes, patches, colours, names, in_place=has_territories)
        for points, marker, scale, colour, fill, name in (
            (
                np.unique(used_bases, axis=0),
                "p" if travel.from_home else "s",
                1.3,
                INK,
                "white",
                base_name,
            ),
            (late, "o", 1.9, RED, "none", "Contract missed"),
            (left_out, "x", 1.3, RED, RED, "No technician"),
        ):
            if len(points):
                (marks,) = axes.plot(*points.T, marker, label=name, zorder=4, mew=1.1)
                marks.set(ms=max(4, size * scale), mec=colour, mfc=fill)
        scale_bar = _draw_frame(axes, everything, shape)

        def narrow() -> None:
            for artist in scale_bar:
                artist.remove()
            _draw_frame(axes, everything, shape / 2.2)

        drawing.legend()
        hub_name = (
            f"their technician's {base_name.lower()}"
            if len(used_bases)
            else "the middle of their patch"
        )
        key = "base" if stand_ins else "technician"
        caption = f"Each dot is a site, coloured by {key}."
        if has_territories:
            caption += " A territory is the land nearest to its sites."
            if len(used_bases):
                caption += f" A dashed line leads to it from the {base_name.lower()}."
        if spokes:
            caption += f" Lines join sites to {hub_name}."
        if scattered:
            caption += " Patches are scattered, since this plan's travel does not count distance."
        if len(patches) > len(SERIES):
            caption += " Colours repeat."
        if unplaced := len(region.sites) - len(places):
            caption += f" Not shown: {counted(unplaced, 'site')} without coordinates."
        return drawing.finish("Patches", caption, narrow)


def _natural(name: str) -> str:
    """Sorts tech-2 before tech-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _are_scattered(patches: Sequence[_Patch]) -> bool:
    """Whether sites lie nearly as far from the middle of their patch as from that of all."""
    if len(patches) < 2:
        return False
    sites = np.vstack([patch.sites for patch in patches])
    within = sum(len(patch.sites) * patch.sites.var(axis=0).sum() for patch in patches)
    return bool(within > 0.7 * len(sites) * sites.var(axis=0).sum())


def _one_for_each_base(crew: set[str], bases: Mapping[str, Location]) -> dict[str, str]:
    """Who stands for each technician, if there are so many that the map shows bases instead.

    Colleagues' patches overlap, so that a colour for each would look like confetti.
    """
    places = {name: (bases[name].lat, bases[name].lon) for name in sorted(crew) if name in bases}
    at_place = {place: name for name, place in places.items()}
    if len(crew) <= _MOST_PATCHES_OF_COLLEAGUES or not 1 < len(at_place) < len(places):
        return {}
    return {name: at_place[place] for name, place in places.items()}


def _draw_territories(axes: Axes, patches: Sequence[_Patch], colours: Sequence[int]) -> Floats:
    """Returns two opposite corners of the box around them all."""
    shapes = territories([patch.sites for patch in patches])
    for patch, shape, colour in zip(patches, shapes, colours, strict=True):
        rings = shapely.get_rings(shapely.get_parts(shape))
        outline = Path.make_compound_path(*(Path(np.array(ring.coords)) for ring in rings))
        axes.add_artist(PathPatch(outline, fc=(SERIES[colour], 0.17), ec="white", lw=0.8))
        if (patch.hub != patch.sites.mean(axis=0)).any():
            way = np.array([patch.hub, patch.middle])
            axes.plot(*way.T, color=SERIES[colour], linewidth=0.9, linestyle="--")
    return np.reshape(shapely.total_bounds(shapes), (2, 2))


def _name_patches(
    axes: Axes,
    patches: Sequence[_Patch],
    colours: Sequence[int],
    names: Mapping[str, str],
    *,
    in_place: bool,
) -> None:
    """Name them in the legend. Where colours repeat, numbers on the map tell them apart."""
    numbered = len(patches) > len(SERIES)
    if numbered and not (in_place and len(patches) <= _MOST_LABELS):
        return
    for number, (patch, colour) in enumerate(zip(patches, colours, strict=True), start=1):
        # The space keeps matplotlib from dropping a name that starts with an underscore.
        name = f"{f'{number}:' if numbered else ''} {label(names[patch.technician])}"
        axes.plot([], [], "o", color=SERIES[colour], ms=6, markeredgewidth=0, label=name)
        if numbered:
            plate = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": SERIES[colour], "lw": 0.8}
            x, y = patch.middle
            axes.text(x, y, str(number), size=7, ha="center", va="center", bbox=plate, zorder=5)


def _draw_patches(
    axes: Axes, patches: Sequence[_Patch], colours: Sequence[int], size: float, *, spokes: bool
) -> None:
    for index, colour in enumerate(SERIES):
        group = [patch for patch, own in zip(patches, colours, strict=True) if own == index]
        if not group:
            continue
        sites = np.vstack([patch.sites for patch in group])
        if spokes:
            hubs = np.vstack([np.broadcast_to(patch.hub, patch.sites.shape) for patch in group])
            # One line with gaps for each colour keeps a map of thousands of sites small.
            line = np.stack([hubs, sites, np.full_like(sites, np.nan)], axis=1).reshape(-1, 2)
            axes.plot(*line.T, color=colour, linewidth=size / 7, alpha=0.4)
        axes.plot(*sites.T, "o", color=colour, ms=size, markeredgewidth=0, zorder=3)


def _distinct_colours(patches: Sequence[_Patch]) -> list[int]:
    """For each patch in turn, the colour whose nearest use so far is farthest away."""
    centres = np.array([patch.sites.mean(axis=0) for patch in patches]).reshape(-1, 2)
    nearest_use = np.full((len(SERIES), len(patches)), np.inf)
    colours = []
    for index, centre in enumerate(centres):
        colour = int(nearest_use[:, index].argmax())
        np.minimum(nearest_use[colour], np.hypot(*(centres - centre).T), out=nearest_use[colour])
        colours.append(colour)
    return colours


def _frame_size(sites: int, wide: bool) -> tuple[float, float]:
    """The chart's height in inches, and the map's width over its height."""
    if not wide:
        return HEIGHT_INCHES, 1.45
    return (4.8, 2.05) if sites < 1000 else (7.5, 1.25)


def _draw_frame(axes: Axes, points: Floats, shape: float) -> list[Artist]:
    """Degrees along the edges, equal distances both ways, and a scale bar, which is returned."""
    low, high = points.min(axis=0), points.max(axis=0)
    middle = (low + high) / 2
    squeeze = max(math.cos(math.radians(middle[1])), 0.05)
    half_height = 0.56 * max(high[1] - low[1], (high[0] - low[0]) * squeeze / shape, 0.005)
    half_width = half_height * shape / squeeze
    axes.set_xlim(middle[0] - half_width, middle[0] + half_width)
    axes.set_ylim(middle[1] - half_height, middle[1] + half_height)
    axes.set_aspect(1 / squeeze)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(x, "E", "W")))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "N", "S")))
    axes.locator_params(nbins=5)
    axes.tick_params(labelsize=7.5)
    axes.grid(True)
    axes.spines[:].set_visible(False)

    width_km = 2 * half_width * squeeze * KM_PER_DEGREE
    power = 10.0 ** math.floor(math.log10(width_km / 6))
    bar_km = max(step * power for step in (1, 2, 5) if step * power <= width_km / 6 or step == 1)
    ends = [0.02, 0.02 + bar_km / width_km]
    bar = axes.plot(
        ends, [0.025, 0.025], color=MUTED, transform=axes.transAxes, solid_capstyle="butt"
    )
    length = axes.text(
        0.02, 0.04, f"{exact(bar_km)} km", color=MUTED, size=8, transform=axes.transAxes
    )
    return [*bar, length]


def _degrees(value: float, positive: str, negative: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{positive if value > 0 else negative if value < 0 else ''}"
