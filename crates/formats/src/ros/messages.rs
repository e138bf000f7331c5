//! Declares the standard ROS 2 messages that Viewcast reads and writes, as Rust structs whose fields match the `.msg`
//! definitions. The `messages!` macro is defined in `schema.rs`.

use serde_bytes::ByteBuf;

use super::schema::messages;

messages! {
    "builtin_interfaces/Time" as Time { sec: i32, nanosec: u32 }
    "builtin_interfaces/Duration" as Span { sec: i32, nanosec: u32 }
    "rosgraph_msgs/Clock" as Clock { clock: Time }
    "std_msgs/Header" as Header { stamp: Time, frame_id: String }
    "std_msgs/String" as Text { data: String }

    "geometry_msgs/Point" as Point { x: f64, y: f64, z: f64 }
    "geometry_msgs/Vector3" as Vector3 { x: f64, y: f64, z: f64 }
    "geometry_msgs/Quaternion" as Quaternion { x: f64, y: f64, z: f64, w: f64 }
    "geometry_msgs/Pose" as Pose { position: Point, orientation: Quaternion }
    "geometry_msgs/PoseStamped" as PoseStamped { header: Header, pose: Pose }
    "geometry_msgs/PoseWithCovariance" as PoseWithCovariance { pose: Pose, covariance: [[f64; 6]; 6] }
    "geometry_msgs/PoseWithCovarianceStamped" as PoseWithCovarianceStamped { header: Header, pose: PoseWithCovariance }
    "geometry_msgs/Twist" as Twist { linear: Vector3, angular: Vector3 }
    "geometry_msgs/TwistWithCovariance" as TwistWithCovariance { twist: Twist, covariance: [[f64; 6]; 6] }
    "geometry_msgs/Transform" as Transform { translation: Vector3, rotation: Quaternion }
    "geometry_msgs/TransformStamped" as TransformStamped { header: Header, child_frame_id: String, transform: Transform }
    "tf2_msgs/TFMessage" as Transforms { transforms: Vec<TransformStamped> }

    "nav_msgs/Odometry" as Odometry {
        header: Header, child_frame_id: String, pose: PoseWithCovariance, twist: TwistWithCovariance,
    }
    "nav_msgs/Path" as Path { header: Header, poses: Vec<PoseStamped> }

    "sensor_msgs/Image" as Image {
        header: Header, height: u32, width: u32, encoding: String, is_bigendian: u8, step: u32, data: ByteBuf,
    }
    "sensor_msgs/RegionOfInterest" as RegionOfInterest {
        x_offset: u32, y_offset: u32, height: u32, width: u32, do_rectify: bool,
    }
    "sensor_msgs/CameraInfo" as CameraInfo {
        header: Header, height: u32, width: u32, distortion_model: String, d: Vec<f64>, k: [f64; 9], r: [f64; 9],
        p: [f64; 12], binning_x: u32, binning_y: u32, roi: RegionOfInterest,
    }
    "sensor_msgs/JointState" as JointState {
        header: Header, name: Vec<String>, position: Vec<f64>, velocity: Vec<f64>, effort: Vec<f64>,
    }

    "trajectory_msgs/JointTrajectoryPoint" as JointTrajectoryPoint {
        positions: Vec<f64>, velocities: Vec<f64>, accelerations: Vec<f64>, effort: Vec<f64>, time_from_start: Span,
    }
    "trajectory_msgs/JointTrajectory" as JointTrajectory {
        header: Header, joint_names: Vec<String>, points: Vec<JointTrajectoryPoint>,
    }

    "diagnostic_msgs/KeyValue" as KeyValue { key: String, value: String }
    "diagnostic_msgs/DiagnosticStatus" as DiagnosticStatus {
        level: u8, name: String, message: String, hardware_id: String, values: Vec<KeyValue>,
    }
    "diagnostic_msgs/DiagnosticArray" as DiagnosticArray { header: Header, status: Vec<DiagnosticStatus> }
}
