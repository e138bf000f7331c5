"""A simulated rover as an rclpy node: a distorting stereo pair, a mast's controller, slipping wheels and a planner."""

import array
import time

import cv2
import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, JointState
from trajectory_msgs.msg import JointTrajectory

HEIGHT, BASELINE, CELL, SPEED, GRIP, LENGTH = 1.4, 0.3, 0.02, 0.15, 0.95, 2.4
LENS = [-0.15, 0.03, 0.001, -0.001, 0.0]


def ground():
    """24 m square about the origin, with texture only north of y = 0.3 m."""
    noise = np.random.default_rng(0).normal(size=(1200, 1200)).astype(np.float32)
    texture = 260 * cv2.GaussianBlur(noise, (0, 0), 2)
    texture[: 600 + 15] = 0
    return np.clip(128 + texture, 0, 255).astype(np.uint8)


class Rover(Node):
    def __init__(self, size, encoding, is_reliable, has_own_clock, fixed_pans):
        super().__init__("rover")
        self.size, self.encoding, self.has_own_clock, self.ground = size, encoding, has_own_clock, ground()
        self.k = np.array([[0.62 * size[0], 0, size[0] / 2], [0, 0.62 * size[0], size[1] / 2], [0, 0, 1]])
        pixels = np.indices(size[::-1], np.float32)[::-1].reshape(2, -1).T[:, None]
        self.rays = cv2.undistortPoints(np.ascontiguousarray(pixels), self.k, np.array(LENS)).reshape(*size[::-1], 2)
        self.started, self.departure, self.silent = time.monotonic(), None, set()
        self.move = (0.0, 1.0, np.zeros(2), np.zeros(2))
        self.path_frame = "odom"
        # Seconds by which each topic's stamps are ahead.
        self.leads: dict[str, float] = {}
        self.goals: list[GoalStatus] = []
        # The pan of each fixed camera, by the namespace of its topics. The mast's has none.
        self.pans = {"": None} if fixed_pans is None else fixed_pans
        self.headings, self.turn = [], (0.0, 1.0, 0.0, 0.0)
        self.commands, self.plans, self.statuses, self.track = [], [], [], []

        policy = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        kinds = {"odom": Odometry, "joint_states": JointState, "/clock": Clock}
        kinds |= {
            f"{namespace}{side}/{name}": kind
            for namespace in self.pans
            for side in ("left", "right")
            for name, kind in (("image_raw", Image), ("camera_info", CameraInfo))
        }
        qos = QoSProfile(depth=2, reliability=policy)
        self.outlets = {topic: self.create_publisher(kind, topic, qos) for topic, kind in kinds.items()}
        self.outlets["plan"] = self.create_publisher(Path, "plan", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.goal_outlet = self.create_publisher(GoalStatusArray, "navigate_to_pose/_action/status", latched)
        self.create_subscription(JointTrajectory, "mast_controller/joint_trajectory", self.obey, 10)
        self.create_subscription(Path, "viewcast/plan", self.depart, latched)
        self.create_subscription(Path, "viewcast/headings", self.follow, latched)
        self.poses = []
        self.create_subscription(PoseWithCovarianceStamped, "viewcast/pose", self.poses.append, 10)
        self.create_subscription(DiagnosticArray, "/diagnostics", lambda it: self.statuses.extend(it.status), 10)
        for period, work in ((0.03, self.publish_state), (0.2, self.publish_images), (1.0, self.publish_path)):
            self.create_timer(period, work)

    def now(self):
        return 100 + time.monotonic() - self.started if self.has_own_clock else time.time()

    def publish(self, topic, message, now, frame=""):
        now += self.leads.get(topic, 0.0)
        message.header.stamp, message.header.frame_id = Time(sec=int(now), nanosec=int(now % 1 * 1e9)), frame
        if topic not in self.silent:
            self.outlets[topic].publish(message)

    def by_wheels(self, now):
        return min(SPEED * (now - self.departure), LENGTH) if self.departure else 0.0

    def true_x(self, now):
        return GRIP * self.by_wheels(max(now, self.departure or now))

    def joints(self, now):
        start, taking, origin, goal = self.move
        return origin + (goal - origin) * np.clip((now - start) / taking, 0, 1)

    def obey(self, command):
        for point in command.points:
            self.commands.append((list(command.joint_names), list(point.positions)))
            taking = point.time_from_start.sec + 1e-9 * point.time_from_start.nanosec
            self.move = (self.now(), taking, self.joints(self.now()), np.array(point.positions))

    def depart(self, plan):
        self.plans.append(plan)
        self.departure = self.departure or self.now()

    def heading(self, now):
        start, taking, origin, goal = self.turn
        return origin + (goal - origin) * np.clip((now - start) / taking, 0, 1)

    def follow(self, path):
        """Turns to the plan's next heading, as a holonomic base's controller would."""
        self.headings.append(path)
        orientation, now = path.poses[1].pose.orientation, self.now()
        self.turn = (now, 0.8, self.heading(now), 2 * np.arctan2(orientation.z, orientation.w))

    def set_goal(self, status: int) -> None:
        """Starts a goal or ends the last, as Nav2 does: it then stops sending its path, and never takes it back."""
        if status == GoalStatus.STATUS_EXECUTING:
            self.goals.append(GoalStatus())
            self.goals[-1].goal_info.goal_id.uuid = np.full(16, len(self.goals), np.uint8)
            self.silent.discard("plan")
        else:
            self.silent.add("plan")
        self.goals[-1].status = status
        self.goal_outlet.publish(GoalStatusArray(status_list=self.goals))

    def reset_simulator(self) -> None:
        """The clock and the rover go back to where they started."""
        self.started = time.monotonic()
        self.departure = None
        self.move = (0.0, 1.0, self.move[3], self.move[3])
        self.silent.add("plan")

    def publish_state(self):
        now, odometry = self.now(), Odometry(child_frame_id="base_link")
        if self.has_own_clock:
            self.outlets["/clock"].publish(Clock(clock=Time(sec=int(now), nanosec=int(now % 1 * 1e9))))
        odometry.pose.pose.position.x = self.by_wheels(now)
        orientation, half = odometry.pose.pose.orientation, self.heading(now) / 2
        orientation.z, orientation.w = float(np.sin(half)), float(np.cos(half))
        self.publish("odom", odometry, now, "odom")
        pan, tilt = self.joints(now)
        self.publish("joint_states", JointState(name=["tilt", "wheel", "pan"], position=[tilt, 9.0, pan]), now)

    def publish_path(self):
        """From where the rover is, once a second, as Nav2 does."""
        path = Path(poses=[PoseStamped() for _ in range(40)])
        for pose, x in zip(path.poses, np.linspace(self.by_wheels(self.now()), LENGTH, 40)):
            pose.pose.position.x, pose.pose.position.y = (x, 0.0) if self.path_frame == "odom" else (7.0, x)
        self.publish("plan", path, self.now(), self.path_frame)

    def publish_images(self):
        now = self.now()
        for namespace, fixed_pan in self.pans.items():
            pan, tilt = self.joints(now) if fixed_pan is None else np.radians([fixed_pan, 30])
            self.publish_pair(namespace, self.heading(now) + pan, tilt, now)

    def publish_pair(self, namespace, yaw, tilt, now):
        width, height = self.size
        for side, aside in ((f"{namespace}left", 0.0), (f"{namespace}right", BASELINE)):
            pixels = self.render(self.true_x(now), yaw, tilt, aside)
            pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if self.encoding == "bgr8" else pixels
            image = Image(width=width, height=height, encoding=self.encoding, step=pixels.strides[0])
            image.data = array.array("B", pixels.tobytes())
            self.publish(f"{side}/image_raw", image, now, "camera")
            p = np.hstack([self.k, [[-self.k[0, 0] * aside], [0], [0]]]).ravel()
            info = CameraInfo(width=width, height=height, distortion_model="plumb_bob", d=LENS)
            info.k, info.r, info.p = self.k.ravel(), np.eye(3).ravel(), p
            self.publish(f"{side}/camera_info", info, now, "camera")

    def render(self, x, pan, tilt, aside):
        right = np.array([np.sin(pan), -np.cos(pan), 0])
        ahead = np.array([np.cos(pan) * np.cos(tilt), np.sin(pan) * np.cos(tilt), -np.sin(tilt)])
        eye, axes = np.array([x, 0, HEIGHT]) + aside * right, np.column_stack([right, np.cross(ahead, right), ahead])
        to_cells = np.array([[-HEIGHT, 0, eye[0] + 12], [0, -HEIGHT, eye[1] + 12], [0, 0, CELL]]) @ axes
        cells = cv2.perspectiveTransform(self.rays, to_cells)
        image = cv2.remap(self.ground, cells, None, cv2.INTER_LINEAR, borderValue=128)
        image[self.rays[..., 1] * axes[2, 1] + axes[2, 2] > -0.2] = 128
        return image
