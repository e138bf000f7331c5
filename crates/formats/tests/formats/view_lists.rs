//! Heights, roll and whole poses in view lists.

use nalgebra::{Matrix3, UnitQuaternion};
use proptest::prelude::*;
use viewcast_core::View;
use viewcast_formats::{Track, read_views};

use crate::support::{assert_refused, seeded, with_file};

/// With the notes, joined.
fn views(text: &str) -> (Vec<View>, String) {
    let track = with_file(text, |file| Track::of_views(file, &Default::default())).unwrap();
    let notes = track.notes.join("\n");
    (track.into_views().unwrap(), notes)
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_quaternion_is_the_cameras_rotation(angles in [-3.1..3.1f64, -1.5..1.5f64, -3.1..3.1f64]) {
        let turn = UnitQuaternion::from_euler_angles(angles[0], angles[1], angles[2]);
        let text = format!("t_s,qw,qx,qy,qz,x_m,y_m,z_m\n0,{},{},{},{},1,2,-3\n", turn.w, turn.i, turn.j, turn.k);
        let view = views(&text).0[0];

        prop_assert_eq!((view.x, view.y, view.z), (1.0, 2.0, Some(-3.0)));
        let found = Matrix3::from_row_slice(view.level_from_camera().rotation.as_flattened());
        prop_assert!((found - turn.to_rotation_matrix().matrix()).norm() < 1e-9);
    }
}

#[test]
fn a_height_and_a_roll_go_with_the_angles() {
    let (rows, notes) = views("x_m,y_m,z_m,heading_deg,pan_deg,tilt_deg,roll_deg\n8,10,6,0,0,40,25\n8,10,,0,0,40,\n");
    assert_eq!((rows[0].z, rows[0].roll), (Some(6.0), 25f64.to_radians()));
    assert_eq!(rows[1], View::new(8.0, 10.0, 0.0, 0.0, 40f64.to_radians()));
    assert_eq!(notes, "");

    let point = r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [800, 10, 9]},
        "properties": {"heading_deg": 0, "pan_deg": 0, "tilt_deg": 40, "roll_deg": 25, "z_m": 6}}"#;
    let view = views(point).0[0];
    assert_eq!((view.z, view.roll), (Some(6.0), 25f64.to_radians()));
    let (rows, notes) = views(&point.replace("z_m", "other"));
    assert!(rows[0].z.is_none() && notes.contains("third coordinates are not used"), "{notes}");
}

#[test]
fn what_is_not_used_is_noted() {
    let (rows, notes) = views("0 1 2 0.2 0 0 0 1\n1 2 2 0.2 0 0 0 1\n");
    assert!(rows[0].z.is_none() && notes.contains("heights and roll are not used"), "{notes}");
    assert!(views("0 1 2 0 0.1 0 0 0.995\n1 2 2 0 0.1 0 0 0.995\n").1.contains("roll are not used"));
    assert!(!views("0 1 2 0 0 0 0 1\n1 2 2 0 0 0 0 1\n").1.contains("not used"));

    assert!(views("x_m,y_m,heading_deg,pan_deg,tilt_deg,Altitude (m)\n0,0,0,0,40,6").1.contains("altitude_m"));
    assert!(views("x_m,y_m,z_m,heading_deg,pan_deg,tilt_deg\n0,0,0,0,0,40").1.contains("z_m is 0"));
    assert!(views("x_m,y_m,z_m,qx,qy,qz,qw\n0,0,1,0,0,0,1").1.contains("looks at the sky"));

    let path_notes = |text| with_file(text, |file| Track::of_path(file, &Default::default())).unwrap().notes.concat();
    for level in ["x_m,y_m,controller\n0,0,1\n1,0,2", "x_m,y_m,roll_deg,pitch_deg\n0,0,0,0\n1,0,0,0"] {
        assert_eq!(path_notes(level), "");
    }
    for dropped in [
        "x_m,y_m,z_m\n0,0,1\n1,0,\n2,0,2",
        "x_m,y_m,qx,qy,qz,qw\n0,0,0.2,0,0,0.98\n1,0,0.2,0,0,0.98",
        "x_m,y_m,z_m\n0,0,1\n1,0,2",
        "x,y,Roll (deg)\n0,0,1\n1,0,2",
        "0 0 0 0 0 0 0 1\n1 1 0 0 0 0.1 0 0.995",
    ] {
        assert!(path_notes(dropped).contains("heights, pitch and roll are not used"), "{dropped}");
    }
    assert_eq!(path_notes("x_m,y_m,z_m\n0,0,0\n1,0,0"), "");
}

#[test]
fn a_cameras_poses_in_tum_form_keep_their_height_and_roll() {
    let mut expected = View::new(8.0, 10.0, 0.3, 0.0, 0.7);
    expected.roll = 0.2;
    let turn = Matrix3::from_row_slice(expected.level_from_camera().rotation.as_flattened());
    let q = UnitQuaternion::from_matrix(&turn);
    let rows = |z: f64| format!("0 8 10 {z} {0} {1} {2} {3}\n1 9 10.3 {z} {0} {1} {2} {3}\n", q.i, q.j, q.k, q.w);

    // Odometry's z starts from 0 wherever the camera is.
    for (z, height) in [(6.0, Some(6.0)), (0.0, None)] {
        let (found, notes) = views(&rows(z));
        assert_eq!((found[0].z, notes.as_str()), (height, ""));
        assert!((found[0].roll - 0.2).hypot(found[0].tilt - 0.7).hypot(found[0].heading - 0.3) < 1e-6);
    }
}

#[test]
fn a_pose_must_be_whole_and_said_once() {
    assert_refused(with_file("x_m,y_m,qx,qy,qz,qw\n0,0,0,0,0,1", read_views), "no column z_m");
    assert_refused(with_file("x_m,y_m,z_m,qx,qy,qz,qw\n0,0,1,0,0,0,0", read_views), "line 2: qx, qy, qz and qw");
    assert_refused(with_file("x_m,y_m,z_m,qx,qy,qz\n0,0,1,0,0,0", read_views), "no column qw");
    let both = "x_m,y_m,z_m,qx,qy,qz,qw,heading_deg,pan_deg,tilt_deg\n0,0,1,0,0,0,1,0,0,40";
    assert_refused(with_file(both, read_views), "has both");
    assert_refused(with_file("x_m,y_m,z_m,qx,qy,qz,qw,roll_deg\n0,0,1,0,0,0,1,20", read_views), "roll_deg");
    assert!(views("x_m,y_m,heading_deg,pan_deg,tilt_deg,pitch_deg\n0,0,0,0,40,6").1.contains("pitch_deg"));
}
