//! Counts the traffic to and from a GPU, which decides its speed and can be measured on any adapter. Each case has a
//! device of its own.

use viewcast_core::Camera;
use viewcast_engine::{BackendChoice, Engine, EngineSettings, Profile, ViewScorer, internals::Budget, profile};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    counting_takes_five_dispatches_and_uploads_under_a_kilobyte_a_view,
    odometry_takes_twelve_dispatches_and_reads_back_only_motions,
    submissions_overlap_and_pipelines_are_compiled_once,
    a_batch_of_pairs_is_submitted_while_the_one_before_runs,
    kernels_are_timed_where_the_adapter_has_a_clock,
    only_what_changed_is_uploaded,
    buffers_stay_within_half_of_a_memory_limit,
];

/// Bytes that are uploaded for a view, and besides for the rover's body, whatever the image's size.
const VIEW_BYTES: usize = 264;
const BODY_BYTES: usize = 296;
/// Bytes of the counter that ends each submission.
const COUNTER_BYTES: usize = 4;

fn traffic(profile: &Profile) -> [usize; 4] {
    [profile.submissions, profile.dispatches, profile.uploaded, profile.downloaded]
}

fn counting_takes_five_dispatches_and_uploads_under_a_kilobyte_a_view(engine: &Engine) {
    let engine = another_device(engine);
    for (mask_body, dispatches, bytes) in [(false, 5, VIEW_BYTES), (true, 6, VIEW_BYTES + BODY_BYTES)] {
        let settings = settings(|it| it.mask_body = mask_body);
        let mut scorer = ViewScorer::new(&engine, &with_holes(pebbles()), &camera(), &settings).unwrap();
        for count in [1, 10] {
            let (_, seen) = profile(&engine, || scorer.count_corners(&drive(count), &mut ()).unwrap());
            assert_eq!(traffic(&seen), [1, dispatches, count * bytes, count * 4 + COUNTER_BYTES]);
        }
    }
}

fn odometry_takes_twelve_dispatches_and_reads_back_only_motions(engine: &Engine) {
    let engine = another_device(engine);
    for count in [2, 20] {
        let mut scorer = scorer(&engine, &pebbles(), &camera());
        let views = drive(count);
        let pairs = count - 1;
        let mut run = || traffic(&profile(&engine, || scorer.odometry(&views, &steps(&views), &mut ()).unwrap()).1);
        assert_eq!(run(), [2, 12, count * VIEW_BYTES + pairs * 48, pairs * 64 + 2 * COUNTER_BYTES]);
        assert_eq!(run(), [1, 5, pairs * 48, pairs * 64 + COUNTER_BYTES], "the features were not kept");
    }
}

fn submissions_overlap_and_pipelines_are_compiled_once(engine: &Engine) {
    let engine = another_device(engine).with_budget(Budget { workgroups: 3, ..Budget::default() });
    let camera = Camera::from_field_of_view(64, 48, [1.4, 1.1]).unwrap();
    let views = drive(12);
    let count = || profile(&engine, || scorer(&engine, &pebbles(), &camera).count_corners(&views, &mut ()).unwrap()).1;
    // The map's pyramid is waited for, and the first chunk has none ahead of it.
    let [first, again] = [count(), count()].map(|seen| [seen.submissions, seen.overlapped, seen.compiled]);
    assert_eq!([first, again], [[5, 3, 7], [5, 3, 0]]);
}

fn a_batch_of_pairs_is_submitted_while_the_one_before_runs(engine: &Engine) {
    // Two slots make a batch of each pair.
    let engine = another_device(engine).with_budget(Budget { feature_bytes: 0, ..Budget::default() });
    let views = drive(4);
    let mut scorer = scorer(&engine, &pebbles(), &Camera::from_field_of_view(64, 48, [1.4, 1.1]).unwrap());
    let (_, seen) = profile(&engine, || scorer.odometry(&views, &steps(&views), &mut ()).unwrap());
    assert!(seen.submissions >= 3 && seen.overlapped >= seen.submissions - 1, "{seen:?}");
}

fn kernels_are_timed_where_the_adapter_has_a_clock(engine: &Engine) {
    let engine = another_device(engine);
    let views = drive(2);
    let mut scorer = scorer(&engine, &pebbles(), &camera());
    let (counts, seen) = profile(&engine, || scorer.count_corners(&views, &mut ()).unwrap());
    assert_eq!(counts, scorer.count_corners(&views, &mut ()).unwrap());
    let kernels: Vec<_> = seen.kernel_seconds.keys().copied().collect();
    if engine.adapter().unwrap().has_clock() {
        assert_eq!(kernels, ["clearance", "mark", "rows", "tally", "warp"]);
        assert!(seen.kernel_seconds.values().all(|seconds| (0.0..600.0).contains(seconds)), "{seen:?}");
    } else {
        assert_eq!(kernels, [""; 0]);
    }
}

fn only_what_changed_is_uploaded(engine: &Engine) {
    // With one page to a level, no cell is uploaded twice.
    let engine = another_device(engine).with_budget(Budget { page_shift: 11, ..Budget::default() });
    let map = white_noise([1024, 1024], 0.01);
    let (mut scorer, whole) = profile(&engine, || scorer(&engine, &map, &camera()));
    let bytes = profile(&engine, || scorer.update(&[cut(&map, [200, 200], [128, 128])]).unwrap()).1.uploaded;
    // The coarser levels would add a third.
    assert!((2 << 20..5 << 19).contains(&whole.uploaded), "{whole:?}");
    assert!((2 * 128 * 128..3 * 128 * 128).contains(&bytes), "{bytes} after {whole:?}");
}

fn buffers_stay_within_half_of_a_memory_limit(engine: &Engine) {
    let views = drive(4);
    let allocated = |limit: Option<usize>| {
        let mut settings = EngineSettings::default();
        settings.backend = BackendChoice::Cpu;
        settings.threads = 1;
        settings.memory_limit_mib = limit;
        let engine = Engine::new(&settings).unwrap().on_unchecked(engine.adapter().unwrap()).unwrap();
        let work = || scorer(&engine, &pebbles(), &Camera::default()).odometry(&views, &steps(&views), &mut ());
        let (found, seen) = profile(&engine, work);
        (found.unwrap(), seen.allocated)
    };
    let (bounded, small) = allocated(Some(32));
    let (free, large) = allocated(None);
    assert!(bounded == free && small < 16 << 20 && large > 32 << 20, "{small} and {large} bytes");
}
