//! Inferring a pose log's frame, quaternion order and angle unit, and repairing its glitches.

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion, Vector3};
use viewcast_core::{Path, wrap_angle};
use viewcast_formats::{FormatError, Track, TrackOptions, Up, read_path, read_spectrum, read_views};

use crate::support::{assert_refused, with_file};

fn path(text: &str) -> Result<Path, FormatError> {
    with_file(text, read_path)
}

fn path_with(text: &str, up: Up) -> Path {
    try_path_with(text, up).unwrap()
}

fn try_path_with(text: &str, up: Up) -> Result<Path, viewcast_formats::FormatError> {
    let options = TrackOptions { up: Some(up), ..Default::default() };
    with_file(text, |file| Track::of_path(file, &options)?.into_path())
}

/// A body that drives 3 m from the origin, and turns steadily from one heading by so many degrees.
fn drive(heading: f64, turn: f64) -> Vec<Isometry3<f64>> {
    let facing = |step: f64| (heading + turn * step / 30.0).to_radians();
    let mut place = Vector3::zeros();
    let pose = |step: f64| {
        let pose = Isometry3::new(place, Vector3::z() * facing(step));
        place += 0.1 * Vector3::new(facing(step + 0.5).cos(), facing(step + 0.5).sin(), 0.0);
        pose
    };
    (0..=30).map(f64::from).map(pose).collect()
}

/// The body from a camera that looks down and leans by these degrees.
fn camera(tilt: f64, roll: f64) -> Isometry3<f64> {
    let optical = Rotation3::from_matrix_unchecked(Matrix3::new(0.0, 0.0, 1.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0));
    let turn = UnitQuaternion::from_euler_angles(roll.to_radians(), tilt.to_radians(), 0.0);
    Isometry3::from_parts(Vector3::zeros().into(), turn * UnitQuaternion::from_rotation_matrix(&optical))
}

/// As odometry gives them, in the frame of the sensor's first pose.
fn from_first(bodies: &[Isometry3<f64>], mount: Isometry3<f64>) -> Vec<Isometry3<f64>> {
    bodies.iter().map(|body| (bodies[0] * mount).inverse() * body * mount).collect()
}

/// Each row is `form`, with the pose's values for `T`, `X`, `Y`, `Z`, `I`, `J`, `K` and `W`.
fn rows(poses: &[Isometry3<f64>], form: &str) -> String {
    let row = |(pose, second): (&Isometry3<f64>, u32)| {
        let values = pose.translation.vector.iter().chain(pose.rotation.coords.iter());
        let timed = form.replace('T', &(1_700_000_000 + second).to_string());
        "XYZIJKW".chars().zip(values).fold(timed, |row, (name, value)| row.replace(name, &format!("{value:.6}"))) + "\n"
    };
    poses.iter().zip(0..).map(row).collect()
}

const TUM: &str = "T X Y Z I J K W";

#[track_caller]
fn assert_is(found: &Path, bodies: &[Isometry3<f64>], case: &str) {
    assert_eq!(found.waypoints().len(), bodies.len(), "{case}");
    for (found, body) in found.waypoints().iter().zip(bodies) {
        let miss = (found.x - body.translation.x).hypot(found.y - body.translation.y);
        let turn = wrap_angle(found.heading.unwrap() - body.rotation.euler_angles().2);
        assert!(miss < 1e-3 && turn.abs() < 1e-3, "{case}: {found:?} is not {body}");
    }
}

#[test]
fn the_frame_of_a_tilted_sensor_is_levelled_with_no_note() {
    for turn in [0.01, 30.0, -200.0, 360.0] {
        let bodies = drive(90.0, turn);
        for tilt in [-10.0, 0.0, 15.0, 30.0, 45.0, 60.0, 75.0] {
            let text = rows(&from_first(&bodies, camera(tilt, 0.0)), TUM);
            assert_is(&path(&text).unwrap(), &bodies, &format!("tilt {tilt}, turn {turn}"));
            assert_is(&path_with(&text, Up::MinusY), &bodies, &format!("--up, tilt {tilt}, turn {turn}"));
            let notes = with_file(&text, |file| Track::of_path(file, &Default::default())).unwrap().notes;
            assert!(!notes.concat().contains("--up"), "{notes:?}");
        }
    }

    let bodies = drive(0.0, 270.0);
    let leaning = path(&rows(&from_first(&bodies, camera(30.0, 8.0)), TUM)).unwrap();
    assert!((leaning.length() - 3.0).abs() < 1e-3);
    let lidar = Isometry3::rotation(Vector3::y() * 0.5);
    assert_is(&path(&rows(&from_first(&bodies, lidar), TUM)).unwrap(), &bodies, "lidar");
}

#[test]
fn a_steeply_tilted_camera_is_levelled_or_refused_and_never_misread() {
    let assert_has_positions = |found: &Path, bodies: &[Isometry3<f64>], case: &str| {
        assert_eq!(found.waypoints().len(), bodies.len(), "{case}");
        for (found, body) in found.waypoints().iter().zip(bodies) {
            let miss = (found.x - body.translation.x).hypot(found.y - body.translation.y);
            assert!(miss < 1e-3, "{case}: {found:?} is not {body}");
        }
    };
    // With no turn, every rotation is the identity, as in a file of positions alone.
    for turn in [0.0, 0.01, 30.0, 360.0] {
        let forwards = drive(90.0, turn);
        let half_turn = Isometry3::rotation(Vector3::z() * std::f64::consts::PI);
        let backwards: Vec<_> = drive(-90.0, turn).iter().map(|body| body * half_turn).collect();
        for (bodies, tilts) in [(forwards, -86..=105), (backwards, -86..=105)] {
            for tilt in tilts.map(f64::from) {
                let case = format!("tilt {tilt}, turn {turn}, to {}", bodies[1].translation);
                let text = rows(&from_first(&bodies, camera(tilt, 0.0)), TUM);
                // This file is also that of a line that is drawn northwards.
                let is_drawn = turn == 0.0 && tilt == 90.0;
                match path(&text) {
                    Ok(_) if is_drawn => (),
                    Ok(found) => assert_has_positions(&found, &bodies, &case),
                    error => assert_refused(error, "give --up"),
                }

                // Each of these is true of the camera. The first may not say enough, and is then refused.
                let is_steep = tilt.abs() > 60.0;
                let by_z = if tilt > 0.0 { Some(Up::MinusZ) } else { (turn > 0.0).then_some(Up::Z) };
                for up in [(tilt < 90.0).then_some(Up::MinusY), by_z.filter(|_| is_steep)].into_iter().flatten() {
                    match try_path_with(&text, up) {
                        Ok(found) => assert_has_positions(&found, &bodies, &format!("{up:?}, {case}")),
                        error if is_steep && up == Up::MinusY => assert_refused(error, "--up -z if it looks down"),
                        Err(error) => panic!("{up:?}, {case}: {error}"),
                    }
                }
            }
        }
    }
}

#[test]
fn a_camera_in_a_world_with_z_up_faces_the_way_that_it_drives_at_any_tilt() {
    let bodies = drive(20.0, 60.0);
    for tilt in (-85..=90).step_by(5).map(f64::from) {
        let cameras: Vec<_> = bodies.iter().map(|body| body * camera(tilt, 0.0)).collect();
        let text = rows(&cameras, TUM);
        for found in [path(&text).unwrap(), path_with(&text, Up::Z)] {
            let heading = found.waypoints()[0].heading.unwrap().to_degrees();
            assert!((heading - 20.0).abs() < 0.1, "{heading} at a tilt of {tilt}");
        }
    }
}

#[test]
fn positions_with_no_rotations_need_the_way_up_only_on_a_straight_line_along_y() {
    let positions = |heading: f64, turn: f64| rows(&drive(heading, turn), "T X Y Z 0 0 0 1");
    for (heading, turn) in [(0.0, 0.0), (90.0, 0.0), (180.0, 0.0), (-89.0, 0.0), (-110.0, 40.0)] {
        let end = path(&positions(heading, turn)).unwrap().waypoints()[30];
        let expected = drive(heading, turn)[30].translation;
        assert!((end.x - expected.x).hypot(end.y - expected.y) < 1e-5, "heading {heading}");
    }
    assert_refused(path(&positions(-90.0, 0.0)), "give --up");
    assert_eq!(path_with(&positions(-90.0, 0.0), Up::Z).waypoints()[30].y, -3.0);

    let hill = Isometry3::rotation(Vector3::x() * 0.2);
    let uphill: Vec<_> = drive(90.0, 0.0).iter().map(|body| hill * body).collect();
    assert_refused(path(&rows(&uphill, "T X Y Z 0 0 0 1")), "give --up");
    assert!((path_with(&rows(&uphill, "T X Y Z 0 0 0 1"), Up::Z).waypoints()[30].y - 3.0 * 0.2_f64.cos()).abs() < 1e-5);
}

#[test]
fn a_real_slope_is_not_levelled() {
    let hill = Isometry3::rotation(Vector3::y() * -0.3);
    for mount in [Isometry3::identity(), camera(30.0, 0.0)] {
        let poses: Vec<_> = drive(0.0, 120.0).iter().map(|body| hill * body * mount).collect();
        let end = path(&rows(&poses, TUM)).unwrap().waypoints()[30];
        assert!((end.x - poses[30].translation.x).hypot(end.y - poses[30].translation.y) < 1e-5);
    }
}

#[test]
fn two_ways_up_are_refused_until_one_is_given() {
    let bodies = drive(90.0, 40.0);
    let opengl = camera(0.0, 0.0) * Isometry3::rotation(Vector3::x() * std::f64::consts::PI);
    for (mount, up) in [(camera(90.0, 0.0), Up::MinusZ), (opengl, Up::Y)] {
        let text = rows(&from_first(&bodies, mount), TUM);
        assert_refused(path(&text), "give --up");
        assert_is(&path_with(&text, up), &bodies, &format!("{up:?}"));
    }

    let aside = rows(&from_first(&bodies, Isometry3::rotation(Vector3::z() * 1.57) * camera(30.0, 0.0)), TUM);
    assert_refused(path(&aside), "give --up");
    assert!((path_with(&aside, Up::MinusY).length() - 3.0).abs() < 1e-3);
}

#[test]
fn a_quaternion_is_read_in_its_own_order() {
    for (heading, turn) in [(30.0, 30.0), (-90.0, 50.0), (170.0, -300.0), (60.0, 0.0)] {
        let bodies = drive(heading, turn);
        for (header, form) in [
            ("", TUM),
            ("", "T X Y Z W I J K"),
            ("", "T000000000,X,Y,Z,W,I,J,K,"),
            ("", "T000000000,X,Y,Z,W,I,J,K,0.1,0,0,"),
            ("", "T000000000,X,Y,Z,W,I,J,K"),
            (";;\n", "\"T000000000\";X;Y;Z;W;I;J;K"),
            ("", "T000000000,X,Y,Z,I,J,K,W"),
            ("num,t,x,y,z,qx,qy,qz,qw\n", "7,T,X,Y,Z,I,J,K,W"),
            ("q_w;q_x;q_y;q_z;x_m;y_m\n", "W;I;J;K;X;Y"),
            (
                "%time,field.header.seq,field.pose.position.x,field.pose.position.y,field.pose.orientation.x,\
                 field.pose.orientation.y,field.pose.orientation.z,field.pose.orientation.w\n",
                "T000000000,7,X,Y,I,J,K,W",
            ),
        ] {
            let case = format!("{form} from {heading}");
            assert_is(&path(&(header.to_owned() + &rows(&bodies, form))).expect(&case), &bodies, &case);
        }
    }

    let on_the_spot: Vec<_> =
        drive(30.0, 30.0).iter().map(|it| Isometry3::rotation(it.rotation.scaled_axis())).collect();
    assert_refused(path(&rows(&on_the_spot, "T000000000,X,Y,Z,W,I,J,K")), "w first or last");
}

#[test]
fn the_path_tells_degrees_from_radians() {
    let table = |turn: f64, yaw: &dyn Fn(f64) -> f64| {
        let row = |(body, step): (&Isometry3<f64>, u32)| {
            format!("{},{},{}\n", body.translation.x, body.translation.y, yaw(turn * f64::from(step) / 30.0))
        };
        format!("x,y,yaw\n{}", drive(0.0, turn).iter().zip(0..).map(row).collect::<String>())
    };
    for turn in [6.0, 90.0, 400.0, -1000.0] {
        assert_is(&path(&table(turn, &f64::to_radians)).unwrap(), &drive(0.0, turn), "radians");
        assert_is(&path(&table(turn, &|degrees| degrees)).unwrap(), &drive(0.0, turn), "degrees");
    }
    assert_refused(path(&table(200.0, &|degrees| 90.0 - degrees)), "compass");
    assert_refused(path("x,y,yaw\n0,0,5\n0,0,6\n0,0,7\n"), "degrees or radians");
    assert_refused(with_file("x,y,heading,pan,tilt\n0,0,7,0,0.5", read_views), "degrees or radians");
}

#[test]
fn lost_and_stray_poses_are_left_out_and_a_reset_is_refused() {
    let mut bodies: Vec<_> =
        drive(30.0, 30.0).iter().map(|body| Isometry3::translation(4.0, 5.0, 0.0) * body).collect();
    let lines: Vec<_> = rows(&bodies, TUM).lines().map(String::from).collect();
    let reset = rows(&[&bodies[..], &drive(0.0, 10.0)].concat(), TUM);
    assert_refused(path(&reset), "line 32: the poses jump");

    for lost in ["0 0 0 0 0 0 0", "0 0 0 0 0 0 1", "nan nan nan nan nan nan nan"] {
        for at in [0, 12, 30] {
            let mut lines = lines.clone();
            lines[at] = format!("{} {lost}", 1_700_000_000 + at);
            assert_is(&path(&lines.join("\n")).unwrap(), &[&bodies[..at], &bodies[at + 1..]].concat(), lost);
        }
    }

    let mut swapped = lines.clone();
    swapped.swap(10, 11);
    swapped.insert(5, lines[5].clone());
    assert_is(&path(&swapped.join("\n")).unwrap(), &bodies, "swapped");
    let table = format!("t_s x_m y_m z_m a b c d\n{}", swapped.join("\n"));
    assert!((path(&table).unwrap().length() - 3.0).abs() < 1e-4);

    let whole = lines.join("\n");
    let cut = with_file(&whole[..whole.len() - 30], |file| Track::of_path(file, &Default::default())).unwrap();
    assert!(cut.warnings[0].contains("cut off"));
    bodies.pop();
    assert_is(&cut.into_path().unwrap(), &bodies, "cut");

    let no_fix = path("lat,lon\n0,0\n60,11\n0,0\n60.001,11\n").unwrap();
    assert!((no_fix.length() - 111.4).abs() < 0.1);
}

#[test]
fn a_column_of_remarks_is_left_out_of_a_spectrum() {
    for remarks in [["checked"; 3], ["", "lamp changed here", ""], [""; 3]] {
        let rows = format!("400,0.1,{}\n500,0.2,{}\n600,0.3,{}\n", remarks[0], remarks[1], remarks[2]);
        for title in ["", "Basalt from the north wall\n"] {
            let spectrum = with_file(format!("{title}wavelength_nm,reflectance,Remarks\n{rows}"), read_spectrum);
            assert_eq!(spectrum.unwrap().values(), [0.1, 0.2, 0.3], "{remarks:?}");
        }
    }
}
