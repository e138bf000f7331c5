//! A search that can be stopped, asked for its best plan so far, and taken up again.

use std::ops::{ControlFlow, Range};

use viewcast_core::{InvalidInput, Path, Progress, View};
use viewcast_engine::ViewScorer;

use super::{
    Cost, MastSettings, Metric, Plan, footing,
    graph::Graph,
    grid::{Grid, HELD_NODES_PER_STEP},
    legacy::Legacy,
    limits::Limits,
    sampling::Sampler,
    settings::MAX_NODES,
    spine,
    trajectory::Trajectory,
    tree::Tree,
};
use crate::PlanError;

/// Edges in one call to the cost under a deadline, which is looked at between calls.
const HURRIED_BATCH: usize = 64;
/// The nodes whose features the engine holds. Beyond them, each old node that a round meets is rendered again, so a
/// refining round meets only the best one in `PROMISING`.
const HELD: usize = 2100;
const PROMISING: usize = 6;

/// A round of the grid meets the best one in this many of the old nodes, or beyond `HELD` only the best plan's.
const PROMISING_ON_GRID: usize = 3;
/// Its edges turn the mast by up to two of its pans, so that a bad start is soon left.
const GRID_REACH: f64 = 2.01;

/// How a search shares its nodes between those drawn at random and the grid's.
#[derive(Clone, Copy)]
pub(super) enum Budget {
    /// The paper's search. Unless the settings give the number of nodes, as many again follow on the grid.
    Random,
    /// The grid takes up to the usual number, and any more are random.
    Grid,
    /// Only the stops of a mast that holds still.
    Held,
}

/// The search behind [`plan`](super::plan), for when time may run out.
///
/// ```
/// use std::{ops::ControlFlow, time::{Duration, Instant}};
/// use viewcast_core::{Path, View};
/// use viewcast_planners::{PlanError, mast::{MastSettings, Search}};
///
/// let mut search = Search::new(&Path::through(&[[0.0, 0.0], [300.0, 0.0]])?, 1.4, &MastSettings::default())?;
/// let deadline = Instant::now() + Duration::from_millis(20);
/// let mut in_time = |_, _| if Instant::now() < deadline { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
/// match search.run(&mut |_: &View, to: &View| Some(2.0 - to.pan), &mut in_time) {
///     Ok(()) | Err(PlanError::Cancelled) => assert!(search.best().is_some()),
///     Err(other) => return Err(other),
/// }
/// # Ok::<(), PlanError>(())
/// ```
pub struct Search {
    settings: MastSettings,
    trajectory: Trajectory,
    sampler: Sampler,
    grid: Grid,
    /// The nodes to end with, if the settings give them.
    exact_nodes: Option<usize>,
    graph: Graph,
    /// The nodes of the best plan, as of the last whole round.
    best: Vec<usize>,
    /// The round's edges, and how many of them are scored.
    pending: Vec<u32>,
    done: usize,
    /// The round's part of all the work.
    share: Range<usize>,
    failure: f64,
    is_finished: bool,
}

impl Search {
    /// For a camera `camera_height` metres above the ground. Nothing is scored yet.
    pub fn new(path: &Path, camera_height: f64, settings: &MastSettings) -> Result<Self, PlanError> {
        Self::with_budget(path, camera_height, settings, Budget::Random)
    }

    pub(super) fn with_budget(
        path: &Path,
        camera_height: f64,
        settings: &MastSettings,
        budget: Budget,
    ) -> Result<Self, PlanError> {
        settings.validate()?;
        InvalidInput::check("camera_height", camera_height, 1e-3..=1e6)?;
        let trajectory = Trajectory::new(path, settings, camera_height)?;
        let total = if let Budget::Held = budget {
            MAX_NODES
        } else {
            settings.node_count(trajectory.progress(), camera_height)
        };
        let spine = spine::find(&trajectory, &Limits::of(settings), settings, total)?;

        let usual = MastSettings { nodes: None, ..settings.clone() }.node_count(trajectory.progress(), camera_height);
        let left = total - spine.len();
        let [at_random, on_grid] = match budget {
            Budget::Held => [0, HELD_NODES_PER_STEP * (spine.len() - 1)],
            Budget::Grid if spine.len() > 1 => [left.saturating_sub(usual), left.min(usual)],
            _ if settings.nodes.is_some() => [left, 0],
            _ => [left, usual.min(MAX_NODES - total)],
        };
        let sampler = Sampler::new(&trajectory, settings, &spine, spine.len() + at_random);
        let grid = Grid::new(&trajectory, settings, &spine, on_grid);
        let graph = Graph::new(spine, trajectory.progress(), settings, total);
        Ok(Self {
            // A still mast's steps come first, so that there is a whole plan almost at once.
            pending: graph.worth_scoring(),
            settings: settings.clone(),
            trajectory,
            sampler,
            grid,
            exact_nodes: settings.nodes,
            graph,
            best: Vec::new(),
            done: 0,
            share: 0..0,
            failure: 0.0,
            is_finished: false,
        })
    }

    /// For the scorer's camera. The path must stay within its map's bounds, and off holes in its heights and cliffs.
    pub fn over(scorer: &ViewScorer, path: &Path, settings: &MastSettings) -> Result<Self, PlanError> {
        Self::for_metric(scorer, path, Metric::ExpectedError, settings)
    }

    /// The same, with the nodes that suit a metric: on a grid for drift, and first at random for the paper's scores.
    pub fn for_metric(
        scorer: &ViewScorer,
        path: &Path,
        metric: Metric,
        settings: &MastSettings,
    ) -> Result<Self, PlanError> {
        footing::check_on_map(path, scorer.bounds())?;
        let budget = if metric == Metric::Drift { Budget::Grid } else { Budget::Random };
        let search = Self::with_budget(path, scorer.settings().camera_height, settings, budget)?;
        footing::check_heights(scorer, &search.trajectory)?;
        Ok(search)
    }

    /// Searches until every node is sampled and joined. After [`PlanError::Cancelled`] or a fault of the cost, another
    /// call goes on from there, to the same plan as an unbroken one.
    pub fn run(&mut self, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<(), PlanError> {
        self.run_in(cost.batch().max(1), cost, progress)
    }

    fn run_in(&mut self, edges: usize, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<(), PlanError> {
        self.failure = cost.failure();
        cost.set_goal(&self.trajectory.node(self.trajectory.progress(), spine::held_mast(&self.settings)).shown());
        while !self.is_finished {
            if self.done < self.pending.len() {
                let batch = &self.pending[self.done..self.pending.len().min(self.done.saturating_add(edges))];
                self.graph.score(batch, cost)?;
                self.done += batch.len();
            } else {
                self.start_round();
            }
            let part = (self.share.len() * self.done).checked_div(self.pending.len()).unwrap_or(self.share.len());
            // The grid may leave some of its nodes unlaid, so the end is told too. Nothing is left to cancel by then.
            let done = if self.is_finished { self.work() } else { self.share.start + part };
            if progress.update(done, self.work()).is_break() && !self.is_finished {
                return Err(PlanError::Cancelled);
            }
        }
        if self.best.is_empty() { Err(self.infeasible()) } else { Ok(()) }
    }

    pub(crate) fn finish(&mut self, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
        self.run(cost, progress)?;
        self.best().ok_or_else(|| self.infeasible())
    }

    /// Stops at the first whole plan once `is_late`, which is told the batches so far. If it does, it gives their number.
    pub(crate) fn run_until(
        &mut self,
        cost: &mut dyn Cost,
        mut is_late: impl FnMut(u32) -> bool,
    ) -> Result<(Plan, Option<u32>), PlanError> {
        let mut batches = 0;
        loop {
            let mut in_time = |_, _| {
                batches += 1;
                if is_late(batches) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            match self.run_in(HURRIED_BATCH, cost, &mut in_time) {
                Ok(()) => return Ok((self.finish(cost, &mut ())?, None)),
                Err(PlanError::Cancelled) => (),
                Err(other) => return Err(other),
            }
            if let Some(plan) = self.best() {
                self.best = self.tree().best_way();
                return Ok((plan, Some(batches)));
            }
        }
    }

    fn infeasible(&self) -> PlanError {
        spine::binding_limit(&self.trajectory, &Limits::of(&self.settings), &self.settings)
    }

    /// The best plan over the edges that are scored, if they reach from the start to the end yet.
    pub fn best(&self) -> Option<Plan> {
        self.tree().into_plan()
    }

    fn tree(&self) -> Tree<'_> {
        Tree::sweep(&self.graph, self.settings.discount, self.failure)
    }

    fn start_round(&mut self) {
        let tree = Tree::sweep(&self.graph, self.settings.discount, self.failure);
        self.best = tree.best_way();
        let best: Vec<_> = self.best.iter().map(|&index| self.graph.nodes[index]).collect();
        let old = self.graph.nodes.len();
        let [_, spent] = self.grid.work();
        if let Some(round) = self.sampler.next_round(&self.trajectory, &self.settings, &best) {
            let promising = (round.is_refining && old > HELD).then(|| tree.most_promising(old / PROMISING));
            self.graph.add(round.nodes, &self.best, promising.as_deref());
            self.share = round.share;
        } else if let Some(nodes) = self.grid.next_round(&self.trajectory, &self.settings, &self.graph.nodes, &best) {
            let mut promising = tree.most_promising(if old > HELD { 0 } else { old / PROMISING_ON_GRID });
            // The first round's nodes make held plans with the spine's, however poor those are alone.
            promising[..self.graph.spine].fill(spent == 0 || old <= HELD);
            let start = self.sampler.work() + spent;
            self.share = start..start + nodes.len();
            self.graph.add_grid_nodes(nodes, &self.best, &promising, GRID_REACH * self.grid.pan_spacing);
        } else if let Some(missing) = self.exact_nodes.take().filter(|&nodes| nodes > old && !best.is_empty()) {
            let nodes = self.sampler.closest(&self.trajectory, &self.settings, &best, missing - old);
            self.graph.add(nodes, &self.best, None);
            self.share = self.share.end..self.work();
        } else {
            self.is_finished = true;
            return;
        }
        self.pending = self.graph.worth_scoring();
        self.done = 0;
    }

    /// In the units of `share`.
    fn work(&self) -> usize {
        self.sampler.work() + self.grid.work()[0]
    }

    /// Before it runs, takes over from the search of the last step of a drive. `holds` tells whether a view is as it
    /// was then. Returns how many scores were kept.
    pub(crate) fn warm_start(&mut self, earlier: &Self, holds: impl Fn(&View) -> bool) -> usize {
        let Some(legacy) = Legacy::of(&earlier.graph, &earlier.best, &self.trajectory, &self.settings, holds) else {
            return 0;
        };
        self.sampler.favour(&legacy.plan);
        let kept = self.graph.take_over(legacy.nodes, legacy.edges);
        self.pending = self.graph.worth_scoring();
        kept
    }
}

impl std::fmt::Debug for Search {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Search").field("nodes", &self.graph.nodes.len()).finish_non_exhaustive()
    }
}
