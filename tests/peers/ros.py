"""The node against rclpy and Fast DDS. It refuses to run where there is a network to disturb."""

import os
import signal
import socket
import sys
import time
import unittest

import numpy as np
import rclpy
from desk import Desk
from ros_rover import Rover
from transforms import Link, latch

DEVICES = "[devices]\nmast = 'ros'\ncamera = 'ros'\nbase = 'ros'\n"
PLANNING = "plan.nodes = 80\nmap.resolution_m = 0.02\nbase.speed_m_s = 0.15\ndrive.deadline_s = 1.0\n"
DOMAIN = 7


def settings(ros="", devices=DEVICES):
    return f"{PLANNING}{devices}[ros]\ndomain = {DOMAIN}\n{ros}"


class Ros(Desk):
    def rover(self, size=(640, 480), encoding="mono8", is_reliable=False, has_own_clock=False):
        self.node = Rover(size, encoding, is_reliable, has_own_clock)
        self.addCleanup(self.node.destroy_node)
        return self.node

    def spin(self, process, until=lambda: False):
        deadline = time.monotonic() + 240
        while process.poll() is None and not until():
            self.assertLess(time.monotonic(), deadline, [status.message for status in self.node.statuses[-3:]])
            rclpy.spin_once(self.node, timeout_sec=0.05)
        return process

    def ride(self, rover, ros):
        run = self.start("drive --backend cpu --record --out out", settings(f"exit_at_goal = true\n{ros}"))
        results = self.finish(self.spin(run))[0]
        steps, angles = results["steps"], np.degrees([positions for _, positions in rover.commands])
        self.assertTrue(results["reached"] and len(steps) >= 4 and results["failed_steps"] == 0, results)
        self.assertTrue(all(names == ["pan", "tilt"] for names, _ in rover.commands))
        self.assertTrue(
            np.all((np.abs(angles[:, 0]) < 90.01) & (angles[:, 1] > 29.99) & (angles[:, 1] < 45.01)), angles
        )
        self.assertGreater(np.median([step["pan_deg"] for step in steps[1:]]), 15, "it looks left, at the texture")
        # The wheels are out by 5%.
        errors = [np.hypot(it["estimated"]["x_m"] - rover.true_x(it["t_s"]), it["estimated"]["y_m"]) for it in steps]
        self.assertLess(max(errors), 0.03)

        first = rover.plans[0]
        self.assertEqual((first.header.frame_id, first.poses[0].pose.position.z), ("odom", 1.4))
        self.assertAlmostEqual(first.poses[-1].pose.position.x, 2.4, delta=0.05)
        self.assertIn((b"\0", "pointing the mast"), [(it.level, it.message) for it in rover.statuses])
        again = self.viewcast("drive --replay out/run.mcap")
        self.assertTrue(again["replay"]["same_decisions"] and again["reached"])
        self.assertEqual([it["estimated"] for it in again["steps"]], [it["estimated"] for it in steps])
        print(
            f"{len(steps)} frames, {len(angles)} commands, at most {1e3 * max(errors):.1f} mm out ... ",
            end="",
            flush=True,
        )

    def test_best_effort(self):
        self.ride(self.rover(size=(1280, 960)), "")

    def test_reliable(self):
        strict = "".join(f"{kind}_qos = 'reliable'\n" for kind in ("image", "camera_info", "state"))
        self.ride(self.rover(size=(1280, 960), is_reliable=True), strict)

    def test_colour_on_a_simulators_clock(self):
        rover = self.rover(encoding="bgr8", has_own_clock=True)
        self.assertIn("use_sim_time", self.finish(self.spin(self.start("drive --backend cpu", settings())), 1)[1])
        self.ride(rover, "use_sim_time = true")

    def test_each_device_conforms(self):
        self.rover()
        devices = self.finish(self.spin(self.start("doctor --backend cpu", settings())))[0]["devices"]
        self.assertEqual(
            [(it["device"], it["ok"]) for it in devices], [("mast", True), ("camera", True), ("base", True)]
        )
        checked = self.finish(self.spin(self.start("mast check", "mast.start_pan_deg = 40\n" + settings())))[0]
        self.assertTrue(
            checked["conforms"] and all(abs(it["scale"] - 1) < 0.05 for it in checked["by_camera"]), checked
        )

    def test_a_qos_or_a_joint_that_does_not_match_is_named(self):
        self.rover()
        run = self.start("drive --backend cpu", settings("image_qos = 'reliable'\nstartup_s = 10"))
        self.assertRegex(self.finish(self.spin(run), 1)[1], "nothing came on left/image_raw.*QoS")
        run = self.start("mast read", settings("joints = ['yaw', 'tilt']\nstartup_s = 5\nnamespace = ''"))
        self.assertIn('["pan", "tilt", "wheel"]', self.finish(self.spin(run), 1)[1])

    def test_a_topic_that_falls_silent_stops_it(self):
        rover = self.rover()
        for topic, words in (
            ("odom", "odometry has stopped"),
            ("right/image_raw", "newest image on right/image_raw"),
            ("joint_states", "states have stopped"),
        ):
            rover.silent, rover.plans, rover.departure = set(), [], None
            run = self.spin(self.start("drive --backend cpu", settings()), until=lambda: rover.plans)
            rover.silent, silenced = {topic}, time.monotonic()
            self.assertIn(words, self.finish(self.spin(run), 1)[1])
            # Up to 5 s pass before the next frame is due, and as many are room for a busy machine.
            self.assertLess(time.monotonic() - silenced, 15 + 5 + 5)
            for _ in range(20):
                rclpy.spin_once(rover, timeout_sec=0.01)
            self.assertTrue(any(it.level == b"\2" and words in it.message for it in rover.statuses))

    def test_a_move_is_halted_by_ctrl_c_and_when_the_states_stop(self):
        rover = self.rover()
        for upset in (lambda run: run.send_signal(signal.SIGINT), lambda _: rover.silent.add("joint_states")):
            run = self.start("mast move --pan 80 --tilt 30", "mast.slew_rate_deg_s = 5\n" + settings())
            upset(self.spin(run, until=lambda: rover.move[3][0] > 1))
            self.finish(self.spin(run), 1)
            for _ in range(20):
                rclpy.spin_once(rover, timeout_sec=0.01)
            self.assertLess(rover.move[3][0], 0.7)

    def test_an_idle_node_warns_of_a_silent_topic_and_of_a_frame_that_it_cannot_reach(self):
        rover = self.rover()
        rover.path_frame = "map"
        run = self.start("drive --backend cpu", settings("tf_static = 'frames'"))
        self.spin(run, until=lambda: any("do not join" in it.message for it in rover.statuses))
        # The odometry's origin is at (7, 0) on the map, and its x points north.
        self.latched = latch(DOMAIN, "frames", Link(0, 0, "map", "odom", [7, 0, 0], [0, 0, 0.5**0.5, 0.5**0.5]))
        self.spin(run, until=lambda: rover.plans)
        self.assertAlmostEqual(rover.plans[0].poses[-1].pose.position.x, 2.4, delta=0.05)
        rover.silent = {"plan"}
        rover.outlets["plan"].publish(type(rover.plans[0])())
        self.spin(run, until=lambda: rover.statuses[-1].message == "waiting for a path")
        rover.silent.add("left/image_raw")
        self.spin(run, until=lambda: "left/image_raw has fallen silent" in rover.statuses[-1].message)
        run.send_signal(signal.SIGINT)
        self.finish(self.spin(run))

    def test_the_simulators_camera_rides_along_until_sigterm(self):
        rover = self.rover()
        rover.silent = {"plan"}
        only_base = "camera.size_px = [320, 240]\ndevices.base = 'ros'\n"
        run = self.start("drive --backend cpu --yard 8 --out out", settings(devices=only_base))
        self.spin(run, until=lambda: any(it.message == "waiting for a path" for it in rover.statuses))
        rover.silent = set()
        self.spin(run, until=lambda: len(rover.plans) >= 3).send_signal(signal.SIGTERM)
        results = self.finish(self.spin(run))[0]
        self.assertTrue(results["failed_steps"] == 0 and results["path_length_m"] > 0.25 and not rover.commands, results)


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("this must run in a network namespace with only loopback; use tests/peers/run")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rclpy.init(domain_id=DOMAIN)
    unittest.main(warnings="ignore")
