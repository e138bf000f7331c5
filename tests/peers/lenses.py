"""Calibrations as OpenCV writes them, and their lenses as it projects through them."""

import os
import subprocess
import unittest
from pathlib import Path

import cv2
import numpy as np
from desk import Desk

FIELD_DATA = os.environ.get("VIEWCAST_FIELD_DATA")
MATRIX = np.array([[410.0, 0, 325.5], [0, 405.0, 236.25], [0, 0, 1]])
RATIONAL = [0.5, 0.1, 0.001, -0.002, 0.01, 0.2, 0.05, 0.01]
LENSES = [
    (False, [-0.28, 0.07, 0.002, -0.001]),
    (False, [0.107, -0.085, -0.006, -0.002, 0.01]),
    (False, RATIONAL),
    (False, RATIONAL + [0.003, -0.001, 0.002, 0.0005]),
    (False, RATIONAL + [0.003, -0.001, 0.002, 0.0005, 0.02, -0.03]),
    (True, [-0.05, 0.014, -0.017, 0.004]),
]


def opencv(rays, matrix, is_fisheye, terms):
    project, still = cv2.fisheye.projectPoints if is_fisheye else cv2.projectPoints, np.zeros(3)
    return project(rays.reshape(-1, 1, 3), still, still, matrix, np.array(terms, float))[0].reshape(-1, 2)


def rays_of(matrix, columns, rows):
    u, v = np.meshgrid(columns, rows)
    return np.stack([u.ravel(), v.ravel(), np.ones(u.size)], 1) @ np.linalg.inv(matrix).T


class Lenses(Desk):
    def store(self, name, is_fisheye, terms, keys=("camera_matrix", "distortion_coefficients", "image_width")):
        file = cv2.FileStorage(str(self.folder / name), cv2.FILE_STORAGE_WRITE)
        file.write("calibration_time", "Mon 3 May: noon & <later>")
        file.write(keys[2], 640)
        file.write(keys[2].replace("idth", "eight").replace("w", "h").replace("W", "H"), 480)
        file.write("fisheye_model", int(is_fisheye))
        file.write(keys[0], MATRIX)
        file.write(keys[1], np.array(terms))
        file.write("image_points", np.ones((20, 54, 2), np.float32))
        file.release()
        return self.folder / name

    def worst_miss(self, file, name, info):
        matrix = np.array([[info["fx"], 0, info["cx"]], [0, info["fy"], info["cy"]], [0, 0, 1]])
        rays = rays_of(matrix, np.linspace(0, info["width"], 33), np.linspace(0, info["height"], 25))
        lines = "".join(f"{x} {y} {z}\n" for x, y, z in rays)
        answer = subprocess.run(
            [os.environ["PROJECT"], file, name], input=lines, text=True, capture_output=True, check=True
        )
        ours = np.loadtxt(answer.stdout.splitlines())
        # OpenCV goes on where the polynomial has turned back, which is in some corners.
        self.assertGreater(np.isfinite(ours).mean(), 0.9)
        return np.nanmax(np.abs(ours - opencv(rays, matrix, info["lens"] == "equidistant", info["distortion"])))

    def test_each_lens_in_each_of_opencvs_forms_projects_as_in_opencv(self):
        spellings = [
            ("camera_matrix", "distortion_coefficients", "image_width"),
            ("cameraMatrix", "distCoeffs", "width"),
        ]
        spellings.append(("Camera_Matrix", "Distortion_Coefficients", "image_Width"))
        for is_fisheye, terms in LENSES:
            for name, keys in zip(["a.yml", "a.xml", "a.json"] * 3, sorted(spellings * 3), strict=True):
                with self.subTest(name=name, keys=keys, terms=terms):
                    file, info = self.store(name, is_fisheye, terms, keys), self.viewcast(f"info {name}")
                    found = [info[key] for key in ["width", "height", "fx", "fy", "cx", "cy"]]
                    self.assertEqual(found, [640, 480, 410, 405, 325.5, 236.25])
                    self.assertEqual(
                        (info["lens"] == "equidistant", info["distortion"][: len(terms)]), (is_fisheye, terms)
                    )
                    self.assertLess(self.worst_miss(file, "0", info), 1e-6)

    @unittest.skipUnless(FIELD_DATA, "VIEWCAST_FIELD_DATA is not set")
    def test_real_calibrations_project_as_in_opencv(self):
        misses = []
        for file in sorted(Path(FIELD_DATA, "cameras").glob("*ml")):
            for name in map(str, range(len(self.viewcast(f"info {file}")["cameras"]))):
                misses.append(self.worst_miss(file, name, self.viewcast(f"info {file} --camera-name {name}")))
        print(f"{len(misses)} cameras, at most {max(misses):.1e} px from OpenCV")
        self.assertGreaterEqual(len(misses), 16)
        self.assertLess(max(misses), 0.01)

    def test_a_view_is_masked_to_what_opencv_says_the_lens_sees(self):
        cv2.imwrite(str(self.folder / "map.png"), np.full((200, 200), 128, np.uint8))
        (self.folder / "views.csv").write_text("x_m,y_m,heading_deg,pan_deg,tilt_deg\n10,10,0,0,80\n")
        shares = []
        for is_fisheye, terms in LENSES:
            self.store("a.yml", is_fisheye, terms)
            self.viewcast("render --map map.png --resolution 0.1 --views views.csv --camera a.yml --out out")
            pixels = opencv(rays_of(MATRIX, range(640), range(480)), MATRIX, is_fisheye, terms)
            seen = ((pixels >= -0.5) & (pixels <= [639.5, 479.5])).all(1).reshape(480, 640)
            np.testing.assert_array_equal(cv2.imread(str(self.folder / "out/mask_00000.png"), 0) > 0, seen)
            shares.append(seen.mean())
        self.assertTrue(min(shares) < 0.8 and max(shares) == 1)


if __name__ == "__main__":
    unittest.main()
