"""The node against rclpy and Fast DDS. It refuses to run where there is a network to disturb."""

import os
import signal
import socket
import subprocess
import sys
import time
import unittest

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from desk import PROGRAM, Desk
from ros_rover import Rover
from transforms import Link, latch

DEVICES = "[devices]\nmast = 'ros'\ncamera = 'ros'\nbase = 'ros'\n"
# The base moves by the wall clock. A search by J_E tries every pan from its first batch on, however early it is cut short.
PLANNING = "plan.metric = 'je'\nplan.nodes = 80\nmap.resolution_m = 0.02\nbase.speed_m_s = 0.15\ndrive.deadline_s = 1.0\n"
DOMAIN = 7
# Runs a command beside a cable that leads nowhere, and prints how many packets it sent down that.
ON_A_CABLE = """
ip link add name near type veth peer name far
for end in near far; do ip link set $end addrgenmode none; done
ip address add 10.9.0.1/24 dev near
for link in lo near far; do ip link set $link up; done
"$@" || awk '/near:/ {print $11}' /proc/net/dev
"""


def settings(ros="", devices=DEVICES):
    return f"{PLANNING}{devices}[ros]\ndomain = {DOMAIN}\n{ros}"


class Ros(Desk):
    def rover(self, size=(640, 480), encoding="mono8", is_reliable=False, has_own_clock=False, fixed_pans=None):
        self.node = Rover(size, encoding, is_reliable, has_own_clock, fixed_pans)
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

        published = rover.poses[-1]
        stamp = published.header.stamp.sec + 1e-9 * published.header.stamp.nanosec
        step = min(steps, key=lambda it: abs(it["t_s"] - stamp))
        self.assertTrue(published.header.frame_id == "odom" and abs(step["t_s"] - stamp) < 1e-3)
        self.assertAlmostEqual(published.pose.pose.position.x, step["estimated"]["x_m"])
        covariance = np.reshape(published.pose.covariance, (6, 6))
        np.testing.assert_allclose(covariance[:3, :3], step["drift_covariance_m2"], atol=1e-12)
        self.assertGreater(np.linalg.eigvalsh(covariance).min(), 0)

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

    def ride_with_no_mast(self, rover, steering, ros):
        devices = f"{steering}\n[devices]\ncamera = 'ros'\nbase = 'ros'\n"
        run = self.start("drive --backend cpu --record --out out", settings(f"exit_at_goal = true\n{ros}", devices))
        results = self.finish(self.spin(run))[0]
        steps = results["steps"]
        self.assertTrue(results["reached"] and len(steps) >= 4 and not rover.commands, results)
        self.assertTrue(self.viewcast("drive --replay out/run.mcap")["replay"]["same_decisions"])
        errors = [np.hypot(it["estimated"]["x_m"] - rover.true_x(it["t_s"]), it["estimated"]["y_m"]) for it in steps]
        self.assertLess(max(errors), 0.03)
        return steps

    def test_a_holonomic_base_is_given_headings(self):
        rover = self.rover(size=(480, 360), fixed_pans={"": 0})
        steps = self.ride_with_no_mast(rover, "plan.steer = 'yaw'\nbase.turn_rate_deg_s = 20", "")
        self.assertGreater(steps[-1]["estimated"]["heading_deg"], 10, "it turns left, to the texture")
        poses = [it.pose for it in rover.headings[0].poses]
        self.assertTrue(all(it.position.z == it.orientation.x == it.orientation.y == 0 for it in poses))

    def test_fixed_cameras_are_chosen_among(self):
        rover = self.rover(size=(480, 360), fixed_pans={"starboard/": -90, "port/": 90})
        cameras = "base.cameras = [{name = 'starboard', pan_deg = -90}, {name = 'port', pan_deg = 90}]"
        topics = [f"{namespace}{side}/image_raw" for namespace in rover.pans for side in ("left", "right")]
        steps = self.ride_with_no_mast(rover, f"plan.steer = 'cameras'\n{cameras}", f"images = {topics}")
        self.assertEqual([it["fixed_camera"] for it in steps], [0] + [1] * (len(steps) - 1))
        self.assertIn(("camera", "port"), [(it.key, it.value) for status in rover.statuses for it in status.values])

    def test_each_device_conforms(self):
        self.rover()
        devices = self.finish(self.spin(self.start("doctor --backend cpu", settings())))[0]["devices"]
        self.assertEqual(
            [(it["device"], it["ok"]) for it in devices], [("mast", True), ("camera", True), ("base", True)]
        )
        checked = self.finish(self.spin(self.start("mast check", "mast.start_pan_deg = 40\n" + settings())))[0]
        self.assertTrue(checked["conforms"])
        self.assertEqual([abs(it["scale"] - 1) < 0.05 for it in checked["by_camera"]], [True, True], checked)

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

    def await_status(self, run: subprocess.Popen[str], message: str) -> None:
        self.node.statuses.clear()
        self.spin(run, until=lambda: any(it.message == message for it in self.node.statuses))
        self.assertIsNone(run.poll(), "it has exited")

    def test_a_route_ends_with_nav2s_goal_and_with_a_simulators_reset(self) -> None:
        rover = self.rover(size=(320, 240), has_own_clock=True)
        # A joint's state is judged by its arrival alone.
        rover.leads["joint_states"] = 1.0
        rover.set_goal(GoalStatus.STATUS_EXECUTING)
        run = self.start("drive --backend cpu", settings("use_sim_time = true\nexit_at_goal = true"))
        for end in (GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED):
            self.await_status(run, "pointing the mast")
            rover.set_goal(end)
            self.await_status(run, "waiting for a path")
            rover.set_goal(GoalStatus.STATUS_EXECUTING)

        self.await_status(run, "pointing the mast")
        rover.reset_simulator()
        self.await_status(run, "waiting for a path")
        rover.plans.clear()
        rover.silent.clear()
        self.spin(run, until=lambda: len(rover.plans) >= 2)
        self.assertAlmostEqual(rover.plans[-1].header.stamp.sec, rover.now(), delta=4)

        rover.set_goal(GoalStatus.STATUS_SUCCEEDED)
        results = self.finish(self.spin(run))[0]
        times = [step["t_s"] for step in results["steps"]]
        self.assertTrue(results["reached"] and np.all(np.diff(times) > 0), times)
        self.assertLess(rover.by_wheels(rover.now()), 2.0, "it is the status that ended it")

    def test_stamps_that_are_ahead_of_their_arrival_are_refused(self) -> None:
        self.rover(size=(320, 240)).leads = {"right/image_raw": 1.0, "odom": 1.0}
        mast, camera, base = self.finish(self.spin(self.start("doctor --backend cpu", settings())), 1)[0]["devices"]
        self.assertTrue(mast["ok"])
        self.assertRegex(camera["finding"], "right/image_raw are .* ahead")
        self.assertRegex(base["finding"], "odom are .* ahead")

    def test_a_confined_node_sends_nothing_to_the_network(self) -> None:
        (self.folder / "rover.toml").write_text(settings("startup_s = 0.5"))

        def packets(**variables: str) -> int:
            on_a_cable = ["unshare", "--net", "sh", "-ec", ON_A_CABLE, "sh"]
            command = [*on_a_cable, PROGRAM, "mast", "read", "--config=rover.toml"]
            environment = {"PATH": os.environ["PATH"], **variables}
            run = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
            self.assertIn("nothing came on joint_states", run.stderr)
            return int(run.stdout)

        self.assertGreater(packets(), 0)
        self.assertEqual(packets(ROS_LOCALHOST_ONLY="1", ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET"), 0)
        self.assertEqual(packets(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST"), 0)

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
