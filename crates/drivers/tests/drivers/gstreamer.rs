//! Tests the GStreamer camera with the real `gst-launch-1.0`.

use std::{
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use image::{GrayImage, ImageBuffer, Luma, Rgb};
use viewcast_drivers::{Context, FolderCamera, FolderSettings, GStreamerCamera, GStreamerSettings, OpenError};
use viewcast_formats::ros::Image;
use viewcast_hal::{Camera, conformance::check_camera};

use crate::{Cases, bench::*};

pub const CASES: Cases = cases![
    one_camera_and_a_pair_conform_and_leave_no_process,
    every_pixel_arrives_at_any_width_and_side_by_side,
    unshifted_sixteen_bit_frames_match_those_of_folders_and_ros,
    a_dark_frame_keeps_the_depth_of_the_bright_one_before_it,
    dark_colour_is_not_brightened_at_any_depth,
    a_frame_that_waited_in_a_queue_is_not_taken,
    a_process_that_dies_or_freezes_is_started_again_within_three_seconds,
    a_source_that_fails_is_named_until_it_is_back,
    what_cannot_start_is_named_and_no_shell_is_run,
];

const LIVE: &str = "videotestsrc is-live=true ! 'video/x-raw, width=66, height=40, framerate=30/1'";

fn open(pipelines: &[&str], cameras: usize, size: [usize; 2]) -> Result<GStreamerCamera, OpenError> {
    let mut settings = GStreamerSettings::new(pipelines.iter().map(|&it| it.into()).collect());
    settings.latency = Duration::ZERO;
    settings.startup = Duration::from_secs(6);
    GStreamerCamera::open(&settings, plain(cameras, size), &Context::default())
}

fn from_files(pattern: &Path) -> String {
    format!("multifilesrc 'location={}' loop=true caps=image/png,framerate=20/1 ! pngdec", pattern.display())
}

fn signal(name: &str, id: u32) -> bool {
    Command::new("kill").args([name, &id.to_string()]).output().unwrap().status.success()
}

fn one_camera_and_a_pair_conform_and_leave_no_process() {
    for pipelines in [&[LIVE][..], &[LIVE, LIVE]] {
        let camera = open(pipelines, pipelines.len(), [66, 40]).unwrap();
        let ids = camera.process_ids();
        check_camera(camera).unwrap();
        wait_until(|| ids.iter().all(|&id| !signal("-0", id)));
    }
}

fn every_pixel_arrives_at_any_width_and_side_by_side() {
    let folder = tempfile::tempdir().unwrap();
    let shade = |x: u32, y: u32| (x * 7 + y * 31) as u8;
    for (width, cameras) in [(640, 1), (641, 1), (642, 1), (643, 1), (321, 2)] {
        let file = folder.path().join(format!("a frame {width}.png"));
        GrayImage::from_fn(width * cameras, 48, |x, y| [shade(x, y)].into()).save(&file).unwrap();
        let mut camera = open(&[&from_files(&file)], cameras as usize, [width as usize, 48]).unwrap();
        let frame = camera.capture(LONG).unwrap().value;
        assert_eq!(frame.right.is_some(), cameras == 2);
        for (image, left) in [Some(frame.left), frame.right].into_iter().flatten().zip([0, width]) {
            assert!(image.pixels().iter().copied().eq((0..48 * width).map(|at| shade(left + at % width, at / width))));
        }
    }
}

fn unshifted_sixteen_bit_frames_match_those_of_folders_and_ros() {
    for (bits, width) in [(10, 64), (12, 65), (14, 66), (16, 67)] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("frame.png");
        let size = [width as usize, 48];
        let raw = ImageBuffer::from_fn(width, 48, |x, y| Luma([((x * 997 + y * 4099) % (1 << bits)) as u16]));
        raw.save(&file).unwrap();

        let image = open(&[&from_files(&file)], 1, size).unwrap().capture(LONG).unwrap().value.left;
        let white = f64::from((1 << bits) - 1);
        let expected = raw.iter().map(|&sample| (f64::from(sample) * 255.0 / white).round() as u8);
        assert!(image.pixels().iter().copied().eq(expected), "{bits} bits");

        let settings = FolderSettings::new(vec![folder.path().into()]);
        let mut folder_camera = FolderCamera::open(&settings, plain(1, size), &Context::default()).unwrap();
        assert_eq!(image.pixels(), folder_camera.capture(LONG).unwrap().value.left.pixels());

        let data = raw.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>().into();
        let message =
            Image { width, height: 48, encoding: "mono16".into(), step: 2 * width, data, ..Default::default() };
        assert_eq!(image.pixels(), message.to_grey().unwrap().pixels());
    }
}

fn a_dark_frame_keeps_the_depth_of_the_bright_one_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("frame.png");
    let show = |sample: u16| {
        let draft = folder.path().join("draft.png");
        ImageBuffer::from_pixel(8, 8, Luma([sample])).save(&draft).unwrap();
        std::fs::rename(&draft, &file).unwrap();
    };
    show(4095);
    let mut camera = open(&[&from_files(&file)], 1, [8, 8]).unwrap();

    // On its own, this would pass for a nearly white frame of 10 bits.
    show(1000);
    let mut grey = 255;
    wait_until(|| {
        grey = camera.capture(LONG).unwrap().value.left.pixels()[0];
        grey != 255
    });
    assert_eq!(grey, 62);
}

fn dark_colour_is_not_brightened_at_any_depth() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("frame.png");
    ImageBuffer::from_pixel(8, 8, Rgb([40u8; 3])).save(&file).unwrap();

    for format in ["RGB", "I420", "P010_10LE", "ARGB64"] {
        let source = format!("{} ! videoconvert ! video/x-raw,format={format}", from_files(&file));
        let grey = open(&[&source], 1, [8, 8]).unwrap().capture(LONG).unwrap().value.left.pixels()[0];
        // YUV's luma has black at 16, which makes this grey 50. Scaling it as 14 bits would give 160 or more.
        assert!((37..=53).contains(&grey), "{format} gave {grey}");
    }
}

/// Each file's grey is its number, so a frame tells when it was exposed. A slow element makes them fall ever further
/// behind.
fn a_frame_that_waited_in_a_queue_is_not_taken() {
    let folder = tempfile::tempdir().unwrap();
    for number in 0..=255 {
        GrayImage::from_pixel(8, 8, [number].into()).save(folder.path().join(format!("{number}.png"))).unwrap();
    }
    let source = from_files(&folder.path().join("%d.png")) + " ! identity sleep-time=100000";
    let mut camera = open(&[&source], 1, [8, 8]).unwrap();
    let opened = Instant::now();
    std::thread::sleep(Duration::from_millis(800));
    let due = opened.elapsed().as_secs_f64() * 20.0;
    let number = camera.capture(LONG).unwrap().value.left.pixels()[0];
    assert!(f64::from(number) >= due - 2.0, "frame {number} was taken, and {due} was being exposed");
    std::thread::sleep(Duration::from_millis(500));
    assert_says(camera.capture(Duration::from_millis(300)).unwrap_err(), &["after their stamps"]);
}

fn a_process_that_dies_or_freezes_is_started_again_within_three_seconds() {
    let mut camera = open(&[LIVE], 1, [66, 40]).unwrap();
    for name in ["-KILL", "-STOP"] {
        let old = camera.process_ids()[0];
        assert!(signal(name, old));
        // The extra seconds allow for a busy machine.
        camera.capture(Duration::from_secs(3 + 2)).unwrap();
        assert!(camera.process_ids()[0] != old && !signal("-0", old));
    }
}

fn a_source_that_fails_is_named_until_it_is_back() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("frame.png");
    let aside = folder.path().join("aside.png");
    GrayImage::new(8, 8).save(&file).unwrap();
    let mut camera = open(&[&from_files(&file)], 1, [8, 8]).unwrap();
    let good = std::fs::read(&file).unwrap();
    let replace = |bytes: &[u8]| std::fs::write(&aside, bytes).and_then(|()| std::fs::rename(&aside, &file)).unwrap();
    replace(&[&good[..16], &[0; 99]].concat());
    let error =
        std::iter::repeat_with(|| camera.capture(Duration::from_secs(2))).take(50).find_map(Result::err).unwrap();
    assert!(error.is_transient(), "{error}");
    assert_says(error, &["its pipeline"]);
    replace(&good);
    camera.capture(LONG).unwrap();

    let mut live = open(&[&LIVE.replace("is-live", "num-buffers=5 is-live")], 1, [66, 40]).unwrap();
    (0..9).for_each(|_| drop(live.capture(LONG).unwrap()));
    let mut finite = open(&[&LIVE.replace("is-live=true", "num-buffers=3")], 1, [66, 40]).unwrap();
    assert_says(std::iter::repeat_with(|| finite.capture(LONG)).take(9).find_map(Result::err).unwrap(), &["its end"]);
}

fn what_cannot_start_is_named_and_no_shell_is_run() {
    let folder = tempfile::tempdir().unwrap();
    let for_a_shell = format!("videotestsrc; touch {}/made", folder.path().display());
    for (pipeline, word) in [
        ("nosuchsrc", "no element \"nosuchsrc\""),
        (&LIVE.replace("66", "64"), "64 x 40"),
        ("videotestsrc 'open", "quote"),
        ("videotestsrc ! fakesink", "no sink"),
        ("--help", "gave no frame"),
        (&for_a_shell, "gave no frame"),
    ] {
        assert_says(open(&[pipeline], 1, [66, 40]).unwrap_err(), &[word]);
    }
    assert!(!folder.path().join("made").exists());
}
