"""Maps as GDAL writes them, and results as it reads them. QGIS opens files through GDAL."""

import itertools
import json
import unittest
import warnings

import cv2
import numpy as np
import pyogrio.raw
import rasterio
import rasterio.shutil
from desk import Desk
from rasterio import Affine, warp
from rasterio.crs import CRS

SIZE = (203, 331)
UTM = {"crs": "EPSG:32612", "transform": Affine(0.05, 0, 500_000, 0, -0.05, 4_100_000)}
MARS = "+proj=eqc +lat_ts=18 +lon_0=77 +R=3396190"
# Each system, a place in it, and its units in a metre there.
SYSTEMS = [
    ("EPSG:32612", (500_000, 4_100_000), 1),
    ("EPSG:2227", (6_000_000, 2_100_000), 3.28),
    ("EPSG:27700", (400_000, 300_000), 1),
    ("EPSG:4326", (-111, 37), 1e-5),
    (MARS, (20_000, 1_090_000), 1),
    ("+proj=longlat +R=3396190", (77.4, 18.4), 1.7e-5),
    ("+proj=stere +lat_0=-90 +lat_ts=-90 +R=1737400", (9_000, -14_000), 1),
    ("+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80", (4_400_000, 3_300_000), 1),
    ("+proj=utm +zone=18 +south +ellps=GRS80", (400_000, 7_000_000), 1),
]


# Projections that stretch, squeeze or shear the ground, and a longitude and a latitude where they do.
STRETCHED = [
    ("EPSG:3857", (10, 60)),
    ("EPSG:3857", (179.99999, -1)),
    ("EPSG:3395", (-70, -45)),
    ("EPSG:3031", (30, -90)),
    ("EPSG:3413", (-40, 60)),
    ("EPSG:4087", (10, 50)),
    ("EPSG:5070", (-80, 24)),
    ("EPSG:3035", (30, 70)),
    ("EPSG:32612", (-100, 37)),
    ("+proj=eqc +R=3396190", (77, 40)),
    ("+proj=sinu +R=3396190", (40, 50)),
    ("+proj=stere +lat_0=-90 +lat_ts=-90 +R=1737400", (20, -70)),
]


def ground(shape=SIZE, blur=1.0):
    noise = cv2.GaussianBlur(np.random.default_rng(1).normal(size=shape), (0, 0), blur)
    return np.clip(128 + 45 * noise / noise.std(), 1, 255).astype(np.uint8)


def degrees_of(crs):
    parts = CRS.from_user_input(crs).to_dict()
    return f"+proj=longlat +R={parts['R']}" if "R" in parts else "EPSG:4326"


class Maps(Desk):
    def setUp(self):
        super().setUp()
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", PendingDeprecationWarning)

    def store(self, bands, name="map.tif", then=lambda _: None, **profile):
        bands = bands.reshape(-1, *bands.shape[-2:])
        shape = dict(zip(["count", "height", "width"], bands.shape, strict=True))
        with rasterio.open(self.folder / name, "w", dtype=bands.dtype, **shape, **profile) as file:
            file.write(bands)
            then(file)

    def seen(self, place, flags="--map map.tif"):
        """The ground round a place from straight above with north up, and its mask. A pixel is 5 cm."""
        (self.folder / "views.csv").write_text(f"x_m,y_m,heading_deg,pan_deg,tilt_deg\n{place[0]},{place[1]},90,0,90\n")
        camera = f"[camera]\nsize_px = [{SIZE[1]}, {SIZE[0]}]\nfocal_px = [28, 28]\n"
        self.viewcast(f"render {flags} --views views.csv --out seen --backend cpu", camera)
        return [cv2.imread(str(self.folder / f"seen/{kind}_00000.png"), 0).astype(int) for kind in ["view", "mask"]]

    def whole(self, flags="--map map.tif"):
        return self.seen(UTM["transform"] * (SIZE[1] / 2, SIZE[0] / 2), flags)

    def test_every_type_compression_and_layout_gives_the_same_ground(self):
        types = ["uint8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"]
        packings = [{}, {"compress": "packbits"}]
        packings += [{"compress": it, "predictor": how} for it in ["lzw", "deflate", "zstd"] for how in [1, 2, 3]]
        layouts = [{}, {"tiled": True, "blockxsize": 64, "blockysize": 48}, {"blockysize": SIZE[0]}]
        others = itertools.cycle(
            itertools.product(["little", "big"], ["yes", "no"], [(1, "band"), (3, "band"), (3, "pixel")])
        )
        self.store(ground(), **UTM)
        expected, tried = self.whole()[0], 0
        self.assertLess(np.abs(expected - ground()).max(), 2)
        for kind, packing, layout in itertools.product(types, packings, layouts):
            if packing.get("predictor") == 3 and "float" not in kind:
                continue
            order, big, (bands, interleave) = next(others)
            options = {**packing, **layout, "endianness": order, "bigtiff": big, "interleave": interleave}
            with self.subTest(kind=kind, bands=bands, **options):
                self.store(np.stack([ground().astype(kind)] * bands), **UTM, **options)
                np.testing.assert_array_equal(self.whole()[0], expected)
                tried += 1
        self.assertGreater(tried, 200)

    def test_odd_depths_palettes_and_jpeg(self):
        grey = ground()
        for bits in [1, 4, 12]:
            levels = (grey.astype(int) * 2**bits // 256).astype("uint8" if bits < 9 else "uint16")
            self.store(levels, **UTM, nbits=bits, compress="lzw")
            self.assertLess(np.abs(self.whole()[0] - levels * 255.0 / (2**bits - 1)).max(), 4, bits)
        self.store(grey.astype("float32"), **UTM, nbits=16, compress="deflate")
        self.assertLess(np.abs(self.whole()[0] - grey).max(), 2)
        negative = {level: (255 - level,) * 3 for level in range(256)}
        self.store(255 - grey, **UTM, photometric="palette", then=lambda file: file.write_colormap(1, negative))
        self.assertLess(np.abs(self.whole()[0] - grey).max(), 2)
        for options in [{"photometric": "ycbcr", "tiled": True}, {"photometric": "ycbcr"}, {"photometric": "rgb"}]:
            self.store(np.stack([grey] * 3), **UTM, compress="jpeg", jpeg_quality=98, **options)
            self.assertLess(np.abs(self.whole()[0] - grey).mean(), 1.5, options)

    def test_each_way_to_mark_unknown_ground(self):
        grey, known = ground(), np.ones(SIZE, bool)
        known[64:128, 64:192] = False
        alpha = np.where(known, 255, 0).astype(np.uint8)

        def cloud_optimised():
            self.store(grey, "plain.tif", **UTM, then=lambda file: file.write_mask(alpha))
            rasterio.shutil.copy(self.folder / "plain.tif", self.folder / "map.tif", driver="COG", blocksize=128)

        for index, store in enumerate(
            [
                lambda: self.store(grey * known, **UTM, nodata=0),
                lambda: self.store(np.where(known, grey.astype("int16"), -32768), **UTM, nodata=-32768),
                lambda: self.store(np.where(known, grey, np.nan), **UTM),
                lambda: self.store(np.where(known, grey, -9999.9).astype("float32"), **UTM, nodata=-9999.9),
                lambda: self.store(np.stack([grey, alpha]), **UTM, alpha="yes"),
                lambda: self.store(
                    np.stack([grey] * 3 + [alpha]), **UTM, photometric="rgb", alpha="yes", interleave="band"
                ),
                lambda: self.store(grey, **UTM, then=lambda file: file.write_mask(alpha)),
                lambda: self.store(grey * known, **UTM, tiled=True, blockxsize=64, blockysize=64, sparse_ok=True),
                cloud_optimised,
            ]
        ):
            with self.subTest(index), rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
                store()
                view, mask = self.whole()
                self.assertFalse(mask[~known].any())
                self.assertGreater((mask[known] > 0).mean(), 0.97)
                self.assertLess(np.abs(view - grey)[mask > 0].max(), 2)

    def store_mix(self, name: str, kind: str, mix: dict[str, bool]) -> None:
        """Each source puts the image somewhere else, and hides another number of its pixels."""
        for stale in self.folder.iterdir():
            stale.unlink()
        rows = np.repeat(np.array([10] + [20] * 2 + [30] * 4 + [40] * 8 + [50] * 17, kind)[:, None], 16, 1)
        tags = {**UTM} if mix["tags"] else {}
        tags |= {"nodata": 10} if mix["tagged no-data"] else {}

        def hide(value: int, is_internal: bool) -> None:
            with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal), rasterio.open(self.folder / "a.tif", "r+") as file:
                file.write_mask(rows != value)

        if mix[".msk"]:
            self.store(rows, "a.tif")
            hide(30, is_internal=False)
            (self.folder / "a.tif.msk").rename(self.folder / "held")
        self.store(rows, "a.tif", **tags)
        if mix["internal mask"]:
            hide(40, is_internal=True)
        driver = {"tif": "GTiff", "png": "PNG", "jpg": "JPEG", "pgm": "PNM"}[name[-3:]]
        if name.endswith("tif"):
            (self.folder / "a.tif").rename(self.folder / name)
        else:
            with rasterio.Env(GDAL_PAM_ENABLED=False):
                rasterio.shutil.copy(self.folder / "a.tif", self.folder / name, driver=driver)
        if mix[".msk"]:
            (self.folder / "held").rename(self.folder / f"{name}.msk")
        if mix["world file"]:
            (self.folder / "map.wld").write_text("0.25\n0\n0\n-0.25\n500100.125\n4100100.125\n")
        parts = {
            "aux place": "<GeoTransform>500200, 0.5, 0, 4100200, 0, -0.5</GeoTransform>",
            "aux system": "<SRS>EPSG:32613</SRS>",
            "aux no-data": '<PAMRasterBand band="1"><NoDataValue>20</NoDataValue></PAMRasterBand>',
        }
        if text := "".join(part for key, part in parts.items() if mix[key]):
            (self.folder / f"{name}.aux.xml").write_text(f"<PAMDataset>{text}</PAMDataset>")

    def test_every_mix_of_tags_and_sidecars_is_placed_and_masked_as_by_gdal(self):
        sidecars = ["world file", "aux place", "aux system", "aux no-data", ".msk"]
        own = ["tags", "tagged no-data", "internal mask"]
        forms = [("map.tif", "uint8", own), ("map.tif", "float32", own), ("map.png", "uint8", ["tagged no-data"])]
        forms += [("map.jpg", "uint8", ["internal mask"]), ("map.pgm", "uint8", [])]
        tried = 0
        for name, kind, keys in forms:
            for choices in itertools.product([False, True], repeat=len(keys + sidecars)):
                mix = dict.fromkeys(own, False) | dict(zip(keys + sidecars, choices, strict=True))
                # Without one, GDAL 3.10 gives a PGM's place as uninitialised memory.
                if name.endswith("pgm") and not mix["world file"]:
                    continue
                with self.subTest(name=name, kind=kind, mix=[key for key in mix if mix[key]]):
                    self.store_mix(name, kind, mix)
                    self.assert_read_as_by_gdal(name, is_model=kind == "float32")
                    tried += 1
        self.assertEqual(tried, 656)

    def assert_read_as_by_gdal(self, name: str, is_model: bool) -> None:
        with rasterio.open(self.folder / name) as file:
            transform, crs = file.transform, file.crs
            known = file.read(1)[file.read_masks(1) > 0]
        info = self.viewcast(f"info {name}")
        self.assertEqual(info["geotransform"], None if transform.is_identity else list(transform.to_gdal()))
        self.assertEqual(info["crs"], crs.to_string() if crs and not transform.is_identity else None)
        self.assertEqual(info["values"]["valid"], known.size)
        self.assertAlmostEqual(info["values"]["mean"], known.mean(), delta=0.1)
        if not is_model:
            return

        self.assertEqual(info["heights"]["known_share"], known.size / (32 * 16))
        if not transform.is_identity:
            # A model that misses the map says where it lies.
            self.store(ground((8, 8)), "far.tif", crs=crs, transform=Affine(1, 0, 490_000, 0, -1, 4_000_000))
            (self.folder / "views.csv").write_text("x_m,y_m,heading_deg,pan_deg,tilt_deg\n490004,3999996,0,0,45\n")
            _, errors = self.finish(self.start(f"score --map far.tif --dem {name} --views views.csv"), status=2)
            west, south, east, north = rasterio.transform.array_bounds(32, 16, transform)
            self.assertIn(f"it spans [{west:.1f}, {south:.1f}] to [{east:.1f}, {north:.1f}] m", errors)

    def test_lengths_are_those_of_the_ground_in_any_projection(self):
        forms = [("map.tif", 0.6), ("map.png", -0.6), ("esri.png", 0.6)]
        for (crs, (longitude, latitude)), (name, east) in itertools.product(STRETCHED, forms):
            with self.subTest(crs=crs, name=name):
                body = degrees_of(crs).replace("+proj=longlat", "").replace("EPSG:4326", "+datum=WGS84")
                local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} {body}"
                xs, ys = warp.transform(local, crs, [-3, -3 + east], [0, 0.8])
                place = {"crs": crs, "transform": Affine(0.05, 0, xs[0] - 8, 0, -0.05, ys[0] + 5)}
                self.store(ground(), name, **place, **({"worldfile": "yes"} if "esri" in name else {}))
                if "esri" in name:
                    (self.folder / "esri.png.aux.xml").unlink()
                    (self.folder / "esri.prj").write_text(CRS.from_user_input(crs).to_wkt(version="WKT1_ESRI"))

                (self.folder / "path.csv").write_text(f"x_m,y_m\n{xs[0]},{ys[0]}\n{xs[1]},{ys[1]}\n")
                plan = self.viewcast(
                    f"plan --map {name} --path path.csv --metric jv --nodes 50 --backend cpu --out out"
                )
                self.assertAlmostEqual(plan["steps"][-1]["distance_m"], 1.0, delta=0.005)
                line = np.frombuffer(pyogrio.raw.read(self.folder / "out/plan.geojson")[2][0], "<f8", 4, 9)
                np.testing.assert_allclose(line.reshape(2, 2).T, [xs, ys], 0, 1e-3)

    def test_turned_mirrored_and_oblong_pixels_lie_where_gdal_puts_them(self):
        grey, corner = ground(blur=4), Affine.translation(500_000, 4_100_000)
        shapes = [Affine.rotation(30) * Affine.scale(0.05, -0.05), Affine.scale(0.05, 0.05), Affine.scale(0.05, -0.08)]
        shapes += [Affine.scale(0.09, -0.05), Affine(0.05, 0.02, 0, 0.01, -0.05, 0), Affine.scale(0.05, -0.05)]
        forms = [("map.tif", "Area"), ("map.tif", "Point"), ("world.png", "Area"), ("aux.png", "Area")]
        for shape, (name, kind) in itertools.product(shapes, forms):
            with self.subTest(shape=shape, name=name, kind=kind):
                place = {
                    "crs": UTM["crs"],
                    "transform": corner * shape,
                    **({"worldfile": "yes"} if "world" in name else {}),
                }
                self.store(grey, name, then=lambda file, kind=kind: file.update_tags(AREA_OR_POINT=kind), **place)
                with rasterio.open(self.folder / name) as file:
                    x, y = file.transform * (SIZE[1] / 2, SIZE[0] / 2)
                    target = Affine(0.05, 0, x - 0.025 * SIZE[1], 0, -0.05, y + 0.025 * SIZE[0])
                    expected, how = np.zeros(SIZE), warp.Resampling.bilinear
                    warp.reproject(
                        rasterio.band(file, 1), expected, dst_transform=target, dst_crs=file.crs, resampling=how
                    )
                    np.testing.assert_allclose(
                        self.viewcast(f"info {name}")["geotransform"], file.transform.to_gdal(), 0, 1e-6
                    )
                view, mask = self.seen((x, y), f"--map {name}")
                self.assertGreater(((mask > 0) == (expected > 0)).mean(), 0.97)
                # Half a pixel out would be 3.
                self.assertLess(np.abs(view - expected)[(mask > 0) & (expected > 0)].mean(), 0.8)

    def test_results_are_read_back_at_the_right_place(self):
        for (crs, (x, y), unit), name in itertools.product(SYSTEMS, ["map.tif", "map.png"]):
            with self.subTest(crs=crs, name=name):
                transform = Affine(0.25 * unit, 0, x, 0, -0.25 * unit, y)
                self.store(ground((120, 160)), name, crs=crs, transform=transform)
                (left, bottom), (right, top) = self.viewcast(f"info {name}")["bounds_m"]
                self.assertAlmostEqual(right - left, 40, delta=5)
                start, goal = f"{left + 5},{bottom + 5}", f"{right - 5},{top - 5}"
                self.viewcast(f"scout --map {name} --start {start} --goal {goal} --images 1 --random-draws 0 --out out")
                with rasterio.open(self.folder / "out/mean.tif") as file:
                    expected = rasterio.transform.array_bounds(120, 160, transform)
                    np.testing.assert_allclose(file.bounds, expected, 0, 0.13 * unit)
                    np.testing.assert_allclose(file.read(1), np.load(self.folder / "out/mean.npy"), 1e-6)
                    self.assert_same_system(file.crs, crs, x, y, unit)
                about, _, shapes, _ = pyogrio.raw.read(self.folder / "out/plans.geojson", force_2d=True)
                self.assert_same_system(about["crs"], crs, x, y, unit)
                share = 5 / np.array([right - left, top - bottom])
                np.testing.assert_allclose(
                    np.frombuffer(shapes[0], "<f8", 2, 9),
                    transform * (160 * share[0], 120 * (1 - share[1])),
                    0,
                    1e-3 * unit,
                )

    def assert_same_system(self, found, expected, x, y, unit):
        np.testing.assert_allclose(np.ravel(warp.transform(found, expected, [x], [y])), [x, y], 0, 1e-3 * unit)

    def test_a_line_in_degrees_lands_where_proj_puts_it(self):
        for crs, (x, y), unit in SYSTEMS:
            with self.subTest(crs=crs):
                transform = Affine(0.05 * unit, 0, x, 0, -0.05 * unit, y)
                self.store(ground(), crs=crs, transform=transform)
                ends = np.array([transform * (100, 100), transform * (130, 110)])
                line = np.transpose(warp.transform(crs, degrees_of(crs), *ends.T)).tolist()
                (self.folder / "line.json").write_text(json.dumps({"type": "LineString", "coordinates": line}))
                self.viewcast("plan --map map.tif --path line.json --metric jv --out out")
                shapes = pyogrio.raw.read(self.folder / "out/plan.geojson")[2]
                np.testing.assert_allclose(np.frombuffer(shapes[0], "<f8", 4, 9).reshape(2, 2), ends, 0, 0.01 * unit)

    def test_degrees_become_true_metres(self):
        self.store(ground(), crs="EPSG:4326", transform=Affine(1e-6, 0, 11, 0, -1e-6, 60))
        local = "+proj=aeqd +lat_0=60 +lon_0=11 +ellps=WGS84"
        (east,), (south,) = warp.transform("EPSG:4326", local, [11 + 1e-6], [60 - 1e-6])
        np.testing.assert_allclose(self.viewcast("info map.tif")["pixel_m"], [east, -south], 1e-4)

    def test_a_drives_map_lies_on_the_ground_that_it_saw(self):
        grey = ground(blur=2)
        self.store(grey, **UTM)
        self.viewcast("drive --map map.tif --start 500004,4099995 --goal 500005,4099995 --metric jv --out out")
        with rasterio.open(self.folder / "out/belief.tif") as file:
            believed, how = np.zeros(SIZE), warp.Resampling.average
            warp.reproject(
                rasterio.band(file, 1), believed, dst_transform=UTM["transform"], dst_crs=UTM["crs"], resampling=how
            )
        self.assertGreater(np.corrcoef(believed[believed > 0], grey[believed > 0])[0, 1], 0.95)
        self.assertEqual(pyogrio.read_info(self.folder / "out/drive.geojson")["crs"], UTM["crs"])

    def test_hazards_lie_where_their_own_georeference_says(self):
        place = {"crs": UTM["crs"], "transform": Affine(0.25, 0, 500_000, 0, -0.25, 4_100_000)}
        self.store(ground((160, 160)), **place)
        shifts = [Affine.identity(), Affine.translation(-40, 8), Affine(1, 0, 0, 0, -1, 160), Affine.scale(0.2)]
        for transform in [place["transform"] * shift for shift in shifts]:
            side = round(50 / transform.a)
            x, y = transform * np.meshgrid(np.arange(side) + 0.5, np.arange(side) + 0.5)
            wall = (np.abs(y - 4_099_975) < 0.26) & (x < 500_030)
            self.store(wall.astype("uint8"), "wall.tif", crs=UTM["crs"], transform=transform)
            plan = self.viewcast(
                "scout --map map.tif --hazards wall.tif --start 500010,4099965 --goal 500010,4099995 --images 0"
            )
            x, y = np.transpose([(it["x_m"], it["y_m"]) for it in plan["rover_path"]])
            crossing = np.flatnonzero(y > 4_099_975)[0]
            self.assertGreater(np.interp(4_099_975, y[crossing - 1 :][:2], x[crossing - 1 :][:2]), 500_030, transform)

    def test_a_cubes_part_of_an_orbital_image_is_cut_out(self):
        grey = ground((90, 120), blur=3)
        np.save(self.folder / "cube.npy", grey[20:60, 30:90, None] * np.linspace(0.001, 0.003, 10) + 0.1)
        cv2.imwrite(str(self.folder / "part.png"), grey[20:60, 30:90])
        self.store(grey, crs=UTM["crs"], transform=Affine(1, 0, 500_000, 0, -1, 4_100_000))
        for name, out in [("part.png", "part"), ("map.tif", "whole")]:
            self.viewcast(
                f"survey --cube cube.npy --resolution 1 --origin 500030,4099940 --orbital {name} --out {out}"
                " --strategy transect"
            )
        with rasterio.open(self.folder / "whole/map.tif") as file:
            self.assertEqual((tuple(file.bounds), file.crs), ((500_030, 4_099_940, 500_090, 4_099_980), UTM["crs"]))
            np.testing.assert_allclose(file.read(1), np.load(self.folder / "part/map.npy"), 1e-5)

    def test_a_window_of_a_map_beyond_the_limit_is_all_that_is_read(self):
        place = {"crs": UTM["crs"], "transform": UTM["transform"] * Affine.translation(-60_001, -70_002)}
        layout = {
            "tiled": True,
            "sparse_ok": True,
            "compress": "deflate",
            "width": 100_000,
            "height": 100_000,
            "count": 1,
        }
        for kind in ["uint8", "float32"]:
            with rasterio.open(self.folder / "map.tif", "w", dtype=kind, **place, **layout) as file:
                file.write(ground().astype(kind), 1, window=((70_002, 70_002 + SIZE[0]), (60_001, 60_001 + SIZE[1])))
            self.assertLess(np.abs(self.whole()[0] - ground()).max(), 2)

    def test_heights_have_gdals_scale_offset_unit_and_holes(self):
        numbers, known = ground().astype("int16") * 10, ground() > 100

        def describe(file):
            file.scales, file.offsets, file.units = [0.25], [-1000], ["cm"]

        foot = 1200 / 3937
        for stored, profile, metres in [
            (np.where(known, numbers, 7), {"nodata": 7, "then": describe}, (numbers * 0.25 - 1000) / 100),
            (np.where(known, numbers, -9999), {"crs": "EPSG:32612+6360"}, numbers * foot),
            (np.where(known, numbers, np.nan), {"crs": "EPSG:2227", "compress": "lzw", "predictor": 3}, numbers * foot),
            (numbers, {"crs": "EPSG:2227+5703", "then": lambda file: file.write_mask(known)}, numbers),
            (np.stack([numbers, known * 255]).astype("uint16"), {"alpha": "yes", "interleave": "band"}, numbers),
        ]:
            with self.subTest(profile), rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
                self.store(stored, "dem.tif", **{**UTM, **profile})
                found = self.viewcast("info dem.tif")["heights"]
                np.testing.assert_allclose(
                    [found["min_m"], found["max_m"], found["known_share"]],
                    [metres[known].min(), metres[known].max(), known.mean()],
                )

    def test_a_projected_pds3_product_lies_where_gdal_puts_it(self):
        for kind, latitude in [("EQUIRECTANGULAR", 15), ("POLAR STEREOGRAPHIC", -90), ("SINUSOIDAL", 0)]:
            label = f"""PDS_VERSION_ID = PDS3
                RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = {4 * SIZE[1]}\n^IMAGE = 2\nTARGET_NAME = MARS
                OBJECT = IMAGE_MAP_PROJECTION\nMAP_PROJECTION_TYPE = "{kind}"\nCOORDINATE_SYSTEM_NAME = PLANETOCENTRIC
                A_AXIS_RADIUS = 3394.8 <KM>\nB_AXIS_RADIUS = 3394.8 <KM>\nC_AXIS_RADIUS = 3394.8 <KM>
                CENTER_LATITUDE = {latitude} <DEG>\nCENTER_LONGITUDE = 180 <DEG>\nMAP_SCALE = 0.25 <METERS/PIXEL>
                LINE_PROJECTION_OFFSET = 40000.5 <PIXEL>\nSAMPLE_PROJECTION_OFFSET = -7000 <PIXEL>
                END_OBJECT = IMAGE_MAP_PROJECTION
                OBJECT = IMAGE\nLINES = {SIZE[0]}\nLINE_SAMPLES = {SIZE[1]}\nSAMPLE_TYPE = PC_REAL\nSAMPLE_BITS = 32
                END_OBJECT = IMAGE\nEND\n"""
            (self.folder / "map.img").write_bytes(label.encode().ljust(4 * SIZE[1]) + ground().astype("<f4").tobytes())
            with self.subTest(kind), rasterio.open(self.folder / "map.img") as file:
                np.testing.assert_allclose(self.viewcast("info map.img")["geotransform"], file.transform.to_gdal())
                x, y = file.xy(100, 100)
                (longitude,), (north,) = warp.transform(file.crs, "+proj=longlat +R=3394800", [x], [y])
                (self.folder / "views.csv").write_text(
                    f"lon,lat,heading_deg,pan_deg,tilt_deg\n{longitude},{north},0,0,45\n"
                )
                self.viewcast("score --map map.img --views views.csv --out out")
                about, _, shapes, _ = pyogrio.raw.read(self.folder / "out/scores.geojson")
                np.testing.assert_allclose(np.frombuffer(shapes[0], "<f8", 2, 5), [x, y], 0, 1e-3)
                self.assert_same_system(about["crs"], file.crs, x, y, 1)


if __name__ == "__main__":
    unittest.main()
