//! Paths from recordings as robots leave them: in several frames, with lost poses, cut off or compressed.

use std::{f64::consts::FRAC_PI_2, time::Duration};

use viewcast_core::{Path, Pose, Transform};
use viewcast_formats::{
    MapFile, MapOptions, RecordingWriter, Track, read_path,
    ros::{self, Header, Message, Odometry, PoseStamped, TransformStamped, Transforms},
};

use crate::{
    recordings::recording,
    support::{assert_refused, with_file},
};

/// Every 3 s, and 0.15 m further east.
fn odometry(step: usize) -> Odometry {
    let pose = Pose { x: 4.0 + 0.15 * step as f64, y: 5.0, heading: 0.0 };
    Odometry::new(Header::new(Duration::from_secs(100 + 3 * step as u64), "odom"), "base_link", &pose.into())
}

fn drive(mut change: impl FnMut(&mut RecordingWriter, usize) -> Odometry) -> Vec<u8> {
    let write = |writer: &mut RecordingWriter, _| {
        for step in 0..=20 {
            let message = change(writer, step);
            writer.write("/odom", Duration::ZERO, &message).unwrap();
        }
    };
    recording(1, write).0
}

fn link(writer: &mut RecordingWriter, topic: &str, seconds: u64, [parent, child]: [&str; 2], pose: Pose) {
    let header = Header::new(Duration::from_secs(seconds), parent);
    let link = TransformStamped { header, child_frame_id: child.into(), transform: (&Transform::from(pose)).into() };
    writer.write(topic, Duration::ZERO, &Transforms { transforms: vec![link] }).unwrap();
}

fn track(bytes: &[u8]) -> Track {
    with_file(bytes, |file| Track::of_path(file, &Default::default())).unwrap()
}

#[track_caller]
fn assert_straight(path: &Path, from: [f64; 2], to: [f64; 2]) {
    let points = path.waypoints();
    for (point, [x, y]) in [(points[0], from), (points[points.len() - 1], to)] {
        assert!((point.x - x).hypot(point.y - y) < 1e-9, "{point:?} is not at {x}, {y}");
    }
    assert!((path.length() - (to[0] - from[0]).hypot(to[1] - from[1])).abs() < 1e-9, "{} m", path.length());
}

#[test]
fn a_map_that_places_itself_takes_the_path_through_tf() {
    // The odometry is a camera's, half a metre ahead of the body, and the localiser corrects it by 1 m on the way.
    let bytes = drive(|writer, step| {
        if step == 0 {
            link(writer, "/tf_static", 0, ["base_link", "camera"], Pose { x: 0.5, y: 0.0, heading: 0.3 });
            link(writer, "/tf", 160, ["/map", "odom"], Pose { x: 3.0, y: -1.5, heading: FRAC_PI_2 });
            link(writer, "/tf", 100, ["/map", "odom"], Pose { x: 2.0, y: -1.5, heading: FRAC_PI_2 });
        }
        let Odometry { header, pose, .. } = odometry(step);
        Odometry::new(header, "camera", &Pose { x: pose.pose.position.x, y: 5.0, heading: 0.3 }.into())
    });

    let folder = tempfile::tempdir().unwrap();
    let yaml = folder.path().join("map.yaml");
    std::fs::write(folder.path().join("map.pgm"), "P2 2 2 255 0 80 160 255\n").unwrap();
    std::fs::write(&yaml, "image: map.pgm\nresolution: 8\norigin: [-8, -8, 0]\n").unwrap();
    let on_map = |origin| {
        let mut options = MapOptions::default();
        options.origin = origin;
        track(&bytes).on_map(MapFile::open(&yaml, &options).unwrap().georeference()).unwrap().into_path().unwrap()
    };

    let path = on_map(None);
    assert_straight(&path, [-3.0, 2.0], [-2.0, 5.0]);
    assert!(path.waypoints().iter().all(|at| (at.heading.unwrap() - FRAC_PI_2).abs() < 1e-9));
    assert_straight(&on_map(Some([0.0; 2])), [3.5, 5.0], [6.5, 5.0]);
}

#[test]
fn lost_poses_and_late_messages_change_no_path() {
    let lost = |_: &mut RecordingWriter, step| match step {
        7 | 8 => Odometry { pose: Default::default(), ..odometry(step) },
        step => odometry(step),
    };
    let late = |_: &mut RecordingWriter, step| match step {
        10 => odometry(11),
        11 => odometry(10),
        step => odometry(step),
    };
    for bytes in [drive(lost), drive(late)] {
        assert_straight(&with_file(bytes, read_path).unwrap(), [4.0, 5.0], [7.0, 5.0]);
    }
    assert!(track(&drive(lost)).notes[0].contains("lost at 2 of 21"));

    let unset = drive(|_, step| {
        let mut message = odometry(step);
        message.pose.pose.orientation = Default::default();
        message
    });
    let path = with_file(unset, read_path).unwrap();
    assert!(path.waypoints().len() == 21 && path.waypoints()[0].heading.is_none());

    let reset = drive(|_, step| Odometry { pose: odometry(step % 15).pose, ..odometry(step) });
    assert_refused(with_file(reset, read_path), "jump by 2.10 m at 145 s");
}

#[test]
fn a_path_that_grows_is_taken_whole() {
    for (kept, has_stamps) in [(21, true), (21, false), (5, true)] {
        let pose = |step| {
            let Odometry { header, pose, .. } = odometry(step);
            PoseStamped { header: if has_stamps { header } else { Header::default() }, pose: pose.pose }
        };
        let write = |writer: &mut RecordingWriter, _| {
            for count in (1..=21usize).step_by(2) {
                let poses = (count.saturating_sub(kept)..count).map(pose).collect();
                writer.write("/path", Duration::ZERO, &ros::Path { poses, ..Default::default() }).unwrap();
            }
        };
        assert_straight(&with_file(recording(1, write).0, read_path).unwrap(), [4.0, 5.0], [7.0, 5.0]);
    }
}

#[test]
fn rosbag2s_compression_is_read_and_a_cut_is_warned_of() {
    let whole = drive(|_, step| odometry(step));
    let packed = zstd::encode_all(&whole[..], 0).unwrap();

    let mut writer = mcap::Writer::new(std::io::Cursor::new(Vec::new())).unwrap();
    let schema = writer.add_schema(&Odometry::full_name(), "ros2msg", b"").unwrap();
    let channel_id = writer.add_channel(schema, "/odom", "cdr", &Default::default()).unwrap();
    for message in mcap::MessageStream::new(&whole).unwrap() {
        let header = mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &zstd::encode_all(&*message.unwrap().data, 0).unwrap()).unwrap();
    }
    writer.finish().unwrap();

    for bytes in [&whole, &packed, &writer.into_inner().into_inner()] {
        assert!(track(bytes).warnings.is_empty());
        assert_straight(&with_file(bytes, read_path).unwrap(), [4.0, 5.0], [7.0, 5.0]);
    }
    assert!(track(&whole[..whole.len() - 100]).warnings[0].contains("cut off"));
    assert_refused(with_file(zstd::encode_all(&b"x_m,y_m"[..], 0).unwrap(), read_path), "unzstd");

    let bomb = [packed, zstd::encode_all(&[0; 1 << 20][..], 0).unwrap().repeat(100)].concat();
    assert_refused(with_file(bomb, read_path), "500 to 1");
}
