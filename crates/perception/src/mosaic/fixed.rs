//! Masks what stays still in the frame while the ground moves, such as the vehicle, a caption or a smear on the lens,
//! so that it is left out of a mosaic. Pairs of frames vote on each block of the image.

use rayon::prelude::*;

use super::links::Link;
use crate::align::{
    Picture,
    blocks::{BlockMatch, Blocks},
    homography::Homography,
};

/// The vote uses at most this many linked (directly aligned) pairs of frames, and as many distant pairs, evenly spread.
const MAX_PAIRS: usize = 16;

/// Two frames, and the homography from the ground in the first to the same ground in the second.
type FramePair = (usize, usize, Homography);

/// Masks the fixed parts of `pictures`, and returns the fraction of a frame that is masked. `root_from_frame` maps each
/// frame to the mosaic's reference frame, and is `None` for a frame that is left out.
pub(super) fn hide_fixed(pictures: &mut [Picture], links: &[Link], root_from_frame: &[Option<Homography>]) -> f64 {
    // A frame of another size is from another camera.
    let Some(first) = root_from_frame.iter().position(Option::is_some) else { return 0.0 };
    let bounds = pictures[first].bounds();
    let joined =
        root_from_frame.iter().enumerate().filter_map(|(frame, root_from_frame)| Some((frame, (*root_from_frame)?)));
    let frames: Vec<_> = joined.filter(|&(frame, _)| pictures[frame].bounds() == bounds).collect();

    let frame_pairs = choose_pairs(&frames, links);
    let blocks = Blocks::over(&pictures[first]);
    let block_matches: Vec<_> =
        (0..blocks.count()).into_par_iter().map(|block| vote(&blocks, block, pictures, &frame_pairs)).collect();
    let fixed = blocks.fixed(&block_matches);
    if !fixed.contains(&true) {
        return 0.0;
    }

    // The blocks along the outline show both the fixed thing and the ground, so they are masked too.
    let is_hidden = |block: usize| fixed[block] || blocks.neighbours(block).any(|other| fixed[other]);
    let hidden: Vec<bool> = (0..blocks.count()).map(is_hidden).collect();
    for (frame, _) in frames {
        pictures[frame] = pictures[frame].without(|pixel| hidden[blocks.index_at(pixel)]);
    }
    hidden.iter().filter(|&&is_hidden| is_hidden).count() as f64 / hidden.len() as f64
}

/// Chooses the pairs that vote. Linked frames overlap, and distant frames have moved even in a slow video.
fn choose_pairs(frames: &[(usize, Homography)], links: &[Link]) -> Vec<FramePair> {
    let is_among = |frame: usize| frames.iter().any(|&(other, _)| other == frame);
    let links: Vec<_> = links.iter().filter(|link| is_among(link.from) && is_among(link.to)).collect();
    let linked = links.iter().step_by(links.len().div_ceil(MAX_PAIRS).max(1));
    let linked = linked.map(|link| (link.from, link.to, Homography::from_rows(link.alignment.homography)));

    let spread: Vec<_> = frames.iter().step_by(frames.len().div_ceil(MAX_PAIRS).max(2)).collect();
    let distant = spread.array_windows().map(|[(from, root_from_first), (to, root_from_second)]| {
        (*from, *to, root_from_first.then(&root_from_second.inverse()))
    });
    linked.chain(distant).collect()
}

/// Whether a block is fixed in the frame, by a majority of the pairs of frames.
fn vote(blocks: &Blocks, block: usize, pictures: &[Picture], frame_pairs: &[FramePair]) -> BlockMatch {
    let identity = Homography::identity();
    let centre = blocks.centre(block);
    let block_match = |(from, to, homography): &FramePair| {
        let a = &pictures[*from];
        let b = &pictures[*to];
        let is_ground = |a, b, homography: &Homography| blocks.compare(block, a, b, homography) == BlockMatch::Same;
        if homography.apply(centre).is_some_and(|moved| (moved - centre).norm() < blocks.width() / 2.0) {
            BlockMatch::Unclear
        } else if is_ground(a, b, homography) || is_ground(b, a, &homography.inverse()) {
            // Furrows along the direction of travel look the same in every frame, and are still ground.
            BlockMatch::Changed
        } else {
            blocks.compare(block, a, b, &identity)
        }
    };

    let votes: Vec<BlockMatch> = frame_pairs.iter().map(block_match).collect();
    let count = |wanted: BlockMatch| votes.iter().filter(|&&vote| vote == wanted).count();
    match [count(BlockMatch::Same), count(BlockMatch::Changed)] {
        [0, 0] => BlockMatch::Unclear,
        [same, changed] if same > changed => BlockMatch::Same,
        _ => BlockMatch::Changed,
    }
}
