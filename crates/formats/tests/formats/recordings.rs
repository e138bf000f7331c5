//! Writing MCAP recordings and reading them back.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_formats::{
    Entry, FormatError, RecordingReader, RecordingWriter, Track, read_path, read_path_on,
    ros::{self, Header, Image, Odometry, PoseStamped},
};

use crate::support::{assert_refused, with_file};

fn odometry(seconds: f64, x: f64) -> Odometry {
    Odometry::new(
        Header::new(Duration::from_secs_f64(seconds), "odom"),
        "base",
        &Pose { x, y: 1.0, heading: -2.0 }.into(),
    )
}

/// The file, and its length after each of `chunks` had been synced.
pub fn recording(chunks: usize, mut fill: impl FnMut(&mut RecordingWriter, usize)) -> (Vec<u8>, Vec<usize>) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.mcap");
    let mut ends = Vec::new();
    let mut writer = RecordingWriter::create(&file).unwrap();
    for chunk in 0..chunks {
        fill(&mut writer, chunk);
        writer.sync().unwrap();
        ends.push(file.metadata().unwrap().len() as usize);
    }
    writer.finish().unwrap();
    assert!(RecordingWriter::create(&file).is_err(), "it replaces no file");
    (std::fs::read(file).unwrap(), ends)
}

fn drive(topics: &[&str], stamps: &[f64]) -> Vec<u8> {
    let write = |writer: &mut RecordingWriter, index: usize| {
        for topic in topics {
            writer.write(topic, Duration::ZERO, &odometry(stamps[index], index as f64 + topic.len() as f64)).unwrap();
        }
    };
    recording(stamps.len(), write).0
}

#[test]
fn a_height_that_a_path_drops_is_noted() {
    for height in [0.0, 0.4] {
        let write = |writer: &mut RecordingWriter, index: usize| {
            let mut message = odometry(1.0 + index as f64, index as f64);
            message.pose.pose.position.z = height;
            writer.write("/odom", Duration::ZERO, &message).unwrap();
        };
        let track = with_file(&recording(2, write).0, |file| Track::of_path(file, &Default::default())).unwrap();
        assert_eq!(track.notes.concat().contains("heights, pitch and roll are not used"), height != 0.0);
    }
}

fn count(bytes: &[u8]) -> Result<usize, FormatError> {
    with_file(bytes, |file| {
        let mut reader = RecordingReader::open(file)?;
        let mut count = 0;
        while let Some(Entry::Message(message)) = reader.next_entry()? {
            assert_eq!(reader.decode::<Odometry>(&message)?, odometry(1.0, count as f64));
            count += 1;
        }
        Ok(count)
    })
}

#[test]
fn one_that_is_cut_at_any_byte_opens_up_to_its_last_whole_chunk() {
    let (whole, ends) = recording(3, |writer, chunk| {
        (0..2).for_each(|i| writer.write("/odom", Duration::ZERO, &odometry(1.0, (2 * chunk + i) as f64)).unwrap());
    });
    for length in (8..ends[2] + 20).chain([whole.len() - 1, whole.len()]) {
        let synced = 2 * ends.iter().filter(|&&end| end <= length).count();
        // A file system may have grown the file before the power went, and filled it with zeros.
        for zeros in [0, 4096] {
            let found = count(&[&whole[..length], &vec![0; zeros]].concat()).unwrap();
            assert!(found == synced || found == synced + 2, "{found} of {synced} at {length} bytes");
        }
    }
    let mut damaged = whole;
    damaged[ends[0] + 70] ^= 0xff;
    let advice = count(&damaged).unwrap_err().to_string();
    let length: usize = advice.split_once("head -c ").unwrap().1.split('`').next().unwrap().parse().unwrap();
    assert_eq!(count(&damaged[..length]).unwrap(), 2, "{advice}");
}

#[test]
fn a_path_is_the_odometry_in_the_order_of_its_stamps() {
    let path = with_file(drive(&["/other", "/odom"], &[1.0, 3.0, 2.5, 3.0, 4.0]), read_path).unwrap();
    let rows: Vec<_> = path.waypoints().iter().map(|it| (it.time.unwrap(), it.x)).collect();
    assert_eq!(rows, [(1.0, 5.0), (2.5, 7.0), (3.0, 6.0), (4.0, 9.0)]);
    assert!((path.waypoints()[0].heading.unwrap() + 2.0).abs() < 1e-12);

    let two = drive(&["/a", "/bb"], &[1.0, 2.0]);
    assert_refused(with_file(&two, read_path), r#"each of ["/a", "/bb"]"#);
    assert_eq!(with_file(&two, |file| read_path_on(file, Some("bb"))).unwrap().waypoints()[0].x, 3.0);
    assert_refused(with_file(drive(&["/odom"], &[50.0, 51.0, 1.0]), read_path), "time goes back");
    assert_refused(with_file(drive(&[], &[1.0]), read_path), "has no Odometry");
}

#[test]
fn a_planners_first_path_is_taken_without_its_headings() {
    let pose = |x: f64| PoseStamped { pose: odometry(0.0, x).pose.pose, ..Default::default() };
    let plans = [vec![], vec![pose(0.0), pose(2.0)], vec![pose(1.0), pose(2.0)]]
        .map(|poses| ros::Path { poses, ..Default::default() });
    let path =
        with_file(recording(3, |writer, i| writer.write("/plan", Duration::ZERO, &plans[i]).unwrap()).0, read_path)
            .unwrap();
    assert!(path.length() == 2.0 && path.waypoints()[0].heading.is_none());
}

#[test]
fn each_encoding_gives_the_brightness_and_a_short_image_is_refused() {
    let grey = |encoding: &str, is_bigendian: u8, row: &[u8]| {
        let step = row.len() as u32 + 1;
        let data = [row, &[9], row, &[9]].concat().into();
        Image { width: 1, height: 2, encoding: encoding.into(), is_bigendian, step, data, ..Default::default() }
            .to_grey()
    };
    for (encoding, is_bigendian, row) in [
        ("mono8", 0, &[76][..]),
        ("mono16", 0, &[1, 76]),
        ("mono16", 1, &[76, 1]),
        ("mono16", 0, &305_u16.to_le_bytes()),
        ("mono16", 0, &1220_u16.to_le_bytes()),
        ("mono16", 1, &4890_u16.to_be_bytes()),
        ("uyvy", 0, &[128, 76]),
        ("yuv422_yuy2", 0, &[76, 128]),
        ("rgb8", 0, &[255, 0, 0]),
        ("bgra8", 0, &[0, 0, 255, 255]),
    ] {
        assert_eq!(grey(encoding, is_bigendian, row).unwrap().pixels(), [76; 2], "{encoding}");
    }
    assert!(grey("rgb8", 0, &[1]).is_err() && grey("bayer_rggb8", 0, &[1]).unwrap_err().to_string().contains("bayer"));
}
