//! Tests the camera that reads image files from folders.

use std::{path::Path, time::Duration};

use image::GrayImage;
use viewcast_drivers::{Context, FolderCamera, FolderSettings, OpenError};
use viewcast_hal::{Camera, conformance::check_camera};

use crate::{Cases, bench::*};

pub const CASES: Cases = cases![
    it_conforms_and_gives_pairs_in_the_order_of_their_numbers,
    a_watched_folder_gives_only_whole_files_that_come_after_the_call,
    what_cannot_be_used_is_named,
];

fn save(file: &Path, width: u32, grey: u8) {
    std::fs::create_dir_all(file.parent().unwrap()).unwrap();
    GrayImage::from_pixel(width, 6, [grey].into()).save(file).unwrap();
}

fn open(root: &Path, names: &[&str], latency: Option<Duration>) -> Result<FolderCamera, OpenError> {
    let mut settings = FolderSettings::new(names.iter().map(|name| root.join(name)).collect());
    settings.latency = latency;
    FolderCamera::open(&settings, plain(names.len(), [9, 6]), &Context::default())
}

fn it_conforms_and_gives_pairs_in_the_order_of_their_numbers() {
    let root = tempfile::tempdir().unwrap();
    let names = ["9.25.png", "9.3.png", "10.png", "a2.PNG", "a10.tif"];
    for (index, name) in (0..).zip(names) {
        save(&root.path().join("left").join(name), 9, index);
        save(&root.path().join("right").join(name), 9, 100 + index);
    }
    ["left/notes.txt", "left/._9.png"].iter().for_each(|name| std::fs::write(root.path().join(name), "x").unwrap());
    check_camera(open(root.path(), &["left", "right"], None).unwrap()).unwrap();
    let mut camera = open(root.path(), &["left", "right"], None).unwrap();
    for index in 0..5 {
        let frame = camera.capture(LONG).unwrap().value;
        assert_eq!([frame.left.pixels()[0], frame.right.unwrap().pixels()[0]], [index, 100 + index]);
    }
    assert_says(camera.capture(LONG).unwrap_err(), &["every image in", "left"]);
}

fn a_watched_folder_gives_only_whole_files_that_come_after_the_call() {
    let root = tempfile::tempdir().unwrap();
    save(&root.path().join("in/1.png"), 9, 1);
    save(&root.path().join("whole.png"), 9, 2);
    let mut camera = open(root.path(), &["in"], Some(Duration::ZERO)).unwrap();
    let whole = std::fs::read(root.path().join("whole.png")).unwrap();
    assert_says(camera.capture(Duration::from_millis(100)).unwrap_err(), &["no image with a new name"]);
    std::thread::scope(|scope| {
        let taking = scope.spawn(|| camera.capture(LONG));
        for name in
            (2..).map(|number| root.path().join(format!("in/{number}.png"))).take_while(|_| !taking.is_finished())
        {
            for part in [&whole[..whole.len() / 2], &whole] {
                std::fs::write(&name, part).unwrap();
                std::thread::sleep(Duration::from_millis(100));
            }
        }
        assert_eq!(taking.join().unwrap().unwrap().value.left.pixels(), [2; 54]);
    });
}

fn what_cannot_be_used_is_named() {
    let root = tempfile::tempdir().unwrap();
    [("a/1.png", 9), ("a/2.png", 9), ("b/1.png", 12)].iter().for_each(|it| save(&root.path().join(it.0), it.1, 0));
    assert_says(open(root.path(), &["a", "b"], None).unwrap_err(), &["as many", "[2, 1]"]);
    assert_says(open(root.path(), &["c"], None).unwrap_err(), &["cannot list"]);
    assert_says(open(root.path(), &["b"], None).unwrap().capture(LONG).unwrap_err(), &["12 x 6", "9 x 6"]);
    std::fs::write(root.path().join("b/0.png"), "no image").unwrap();
    assert_says(open(root.path(), &["b"], None).unwrap().capture(LONG).unwrap_err(), &["0.png"]);
}
