use std::{sync::Arc, time::Duration};

use viewcast::{
    GreyImage, Pointing, Pose,
    hal::{Camera, Mast},
    rocks::{self, Classifier},
    sim::*,
};

fn photograph(hills: &Hills, pose: Pose, pointing: Pointing) -> GreyImage {
    let mut rover = Simulator::in_hills(hills, pose, &SimSettings::default()).unwrap();
    rover.point(pointing, Duration::MAX).unwrap();
    rover.capture(Duration::MAX).unwrap().value.left
}

#[test]
fn a_rock_shows_from_within_sight_alone_and_the_classifier_finds_it_there() {
    let hills = Hills::new(&HillsSettings::default(), 77).unwrap();
    let rig = SimSettings::default().rig;
    let classifier = rocks::built_in_classifier().unwrap();
    let mut right = 0;
    for rock in &hills.rocks()[..12] {
        let [near, far] = [4.0, 5.3].map(|away| Pose { x: rock.position[0] - away, y: rock.position[1], heading: 0.0 });
        let share = |pose: Pose, pan: f64| {
            let in_view = hills.rocks_in_view(&rig, pose, Pointing { pan: pan.to_radians(), tilt: 0.35 });
            in_view.into_iter().find(|it| it.0 == *rock).map_or(0.0, |it| it.1)
        };
        assert_eq!([share(near, 20.0), share(near, 90.0), share(far, 20.0)], [1.0, 0.0, 0.0]);
        assert!((35..55).any(|pan| (0.1..0.9).contains(&share(near, pan.into()))), "it leaves the frame bit by bit");

        let pointing = Pointing { pan: 20f64.to_radians(), tilt: 0.35 };
        let [seen, unseen] = [near, far].map(|pose| classifier.classify(&photograph(&hills, pose, pointing)).unwrap());
        // Twenty degrees to the right of the image's middle.
        let is_placed = (seen.pixel[0] - 446.0).hypot(seen.pixel[1] - 240.0) < 70.0;
        right += usize::from(is_placed && classifier.label(seen.kind) == rock.kind.name() && unseen.kind.is_none());
    }
    assert!(right >= 11, "{right}");
}

#[test]
fn an_image_of_any_size_gets_a_label_and_a_blank_one_is_background() {
    let classifier = rocks::built_in_classifier().unwrap();
    for [width, height] in [[1, 1], [3, 900], [2000, 2], [161, 119]] {
        for level in [0, 255] {
            let found = classifier.classify(&GreyImage::new(width, height, vec![level; width * height]).unwrap());
            assert_eq!(classifier.label(found.unwrap().kind), Classifier::BACKGROUND);
        }
        let noise = (0..width * height).map(|at| (at * at / 7) as u8).collect();
        let [x, y] = classifier.classify(&GreyImage::new(width, height, noise).unwrap()).unwrap().pixel;
        assert!((-0.5..width as f64).contains(&x) && (-0.5..height as f64).contains(&y));
    }
}

#[test]
fn no_simulated_rover_starts_at_a_pose_that_is_not_finite() {
    let hills = Hills::new(&HillsSettings::default(), 0).unwrap();
    let cube = Arc::new(LavaField::new(0).unwrap().cube(None, None).unwrap());
    for start in [Pose { x: f64::NAN, ..Pose::default() }, Pose { heading: f64::INFINITY, ..Pose::default() }] {
        let rover = Simulator::in_hills(&hills, start, &SimSettings::default()).map(drop);
        let surveyor = Surveyor::new(cube.clone(), start, &SurveyorSettings::default()).map(drop);
        assert!([rover, surveyor].into_iter().all(|made| made.unwrap_err().to_string().starts_with("start")));
    }
}
