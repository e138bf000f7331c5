"""Other readers decode a recording, and OpenCV undistorts as Viewcast's cameras do."""

import json
import unittest

import cv2
import numpy as np
from desk import Desk
from mcap_ros2.reader import read_ros2_messages
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

SMALL = "camera.size_px = [320, 240]\nmap.resolution_m = 0.02\n"


def matrix(transform):
    turn, shift = transform.rotation, transform.translation
    axis = np.array([turn.x, turn.y, turn.z])
    rotation = cv2.Rodrigues(2 * np.arctan2(np.linalg.norm(axis), turn.w) * axis / max(np.linalg.norm(axis), 1e-30))[0]
    return np.block([[rotation, np.array([[shift.x], [shift.y], [shift.z]])], [np.zeros(3), 1]])


class Recordings(Desk):
    def messages(self, topic):
        return [it.ros_msg for it in read_ros2_messages(self.folder / "out/run.mcap", topics=[topic])]

    def test_both_readers_get_the_drive(self):
        steps = self.viewcast("drive --yard 8 --start 5,11 --goal 6.5,12 --nodes 50 --record --out out", SMALL)["steps"]
        # With ROS's own definitions, and not those in the file.
        jazzy, counts = get_typestore(Stores.ROS2_JAZZY), {}
        with AnyReader([self.folder / "out/run.mcap"]) as reader:
            for connection, _, data in reader.messages():
                message = jazzy.deserialize_cdr(data, connection.msgtype)
                self.assertEqual(bytes(jazzy.serialize_cdr(message, connection.msgtype)), bytes(data))
                counts[connection.topic] = counts.get(connection.topic, 0) + 1
            for name, (_, fields) in reader.typestore.fielddefs.items():
                self.assertEqual(fields, jazzy.fielddefs[name][1], name)
        self.assertEqual({topic: len(self.messages(topic)) for topic in counts}, counts)
        self.assertEqual((counts["/viewcast/odometry"], counts["/viewcast/plan"]), (len(steps), len(steps) - 1))
        frames = ("/left/image_rect", "/right/image_rect", "/left/camera_info", "/right/camera_info", "/joint_states")
        self.assertEqual(len({counts[topic] for topic in frames}), 1)

        image, info = self.messages("/left/image_rect")[0], self.messages("/right/camera_info")[0]
        self.assertEqual((image.width, image.height, image.encoding, len(image.data)), (320, 240, "mono8", 76800))
        self.assertAlmostEqual(-info.p[3] / info.p[0], 0.3)
        links = {it.child_frame_id: matrix(it.transform) for tf in self.messages("/tf") for it in tf.transforms}
        last, joints = steps[-1]["estimated"], self.messages("/joint_states")[-1]
        camera = links["odom"] @ links["base_link"] @ links["left_camera"]
        np.testing.assert_allclose(camera[:3, 3], [last["x_m"], last["y_m"], last["z_m"] + 1.4], atol=0.01)
        yaw, tilt = np.radians(last["heading_deg"]) + joints.position[0], joints.position[1]
        ahead = [np.cos(yaw) * np.cos(tilt), np.sin(yaw) * np.cos(tilt), -np.sin(tilt)]
        np.testing.assert_allclose(camera[:3, 2], ahead, atol=0.01)

    def test_opencv_undistorts_and_rectifies_alike(self):
        noise = np.random.default_rng(0).normal(size=(2, 240, 322))
        raws = [
            cv2.normalize(cv2.GaussianBlur(it, (0, 0), 3), None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U) for it in noise
        ]
        k = np.array([[250, 0, 158], [0, 252, 122], [0, 0, 1.0]])
        turns = [cv2.Rodrigues(np.array(it))[0] for it in ([0.01, -0.02, 0.005], [-0.015, 0.01, 0.02])]
        for model, d, maps in (
            ("plumb_bob", [-0.3, 0.1, 0.002, -0.001, -0.02], cv2.initUndistortRectifyMap),
            ("rational_polynomial", [0.6, 0.2, 0.001, 0.002, 0.01, 0.4, 0.1, 0.02], cv2.initUndistortRectifyMap),
            ("equidistant", [-0.02, 0.05, -0.03, 0.004], cv2.fisheye.initUndistortRectifyMap),
        ):
            for side, raw, turn, shift in zip(("left", "right"), raws, turns, (0, -48)):
                (self.folder / side).mkdir(exist_ok=True)
                cv2.imwrite(self.folder / side / "0.png", raw)
                p = [240, 0, 160, shift, 0, 240, 120, 0, 0, 0, 1, 0]
                info = {"width": 322, "height": 240, "distortion_model": model, "d": d, "p": p}
                info |= {"k": k.ravel().tolist(), "r": turn.ravel().tolist()}
                (self.folder / f"{side}.yaml").write_text(json.dumps(info))
            settings = "devices.camera = 'folder'\n[camera_driver]\nfolders = ['left', 'right']\n"
            run = self.start("drive --record --out out", settings + "calibrations = ['left.yaml', 'right.yaml']")
            self.assertIn("every image", self.finish(run, status=1)[1])
            for side, raw, turn in zip(("left", "right"), raws, turns):
                pinhole = np.reshape(self.messages(f"/{side}/camera_info")[0].k, (3, 3))
                x, y = maps(k, np.array(d), turn, pinhole, (322, 240), cv2.CV_32FC1)
                self.assertTrue(x.min() > -0.51 and x.max() < 321.51 and y.min() > -0.51 and y.max() < 239.51, model)
                expected = cv2.remap(raw, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
                found = np.frombuffer(self.messages(f"/{side}/image_rect")[0].data, np.uint8).reshape(240, 322)
                self.assertLessEqual(cv2.absdiff(found, expected).max(), 1, model)


if __name__ == "__main__":
    unittest.main()
