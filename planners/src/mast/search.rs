//! The mast planner's anytime search, which can be stopped, asked for its best plan so far, and resumed. Each round
//! samples more candidate views (nodes), scores the new edges between them, and finds the cheapest path. It starts from
//! the seed path: the fewest steps in which a fixed mast reaches the end.

use std::{
    f64::consts::PI,
    ops::{ControlFlow, Range},
};

use viewcast_core::{InvalidInput, Path, Progress, View};
use viewcast_engine::ViewScorer;

use super::{
    Cost, MastSettings, Metric, Plan, Steering,
    batch::{Batch, BatchBuilder},
    cost::score_checked,
    drivability,
    graph::{EdgeId, Graph},
    grid::{self, FIXED_NODES_PER_STEP, GridSampler},
    infeasible,
    joining::{Addition, Joiner},
    limits::StepLimits,
    sampling::{RandomSampler, Round},
    seed_path,
    settings::MAX_NODES,
    trajectory::Trajectory,
    tree::Tree,
    warm_start::WarmStart,
    workers::Workers,
};
use crate::PlanError;

/// The number of edges in one call to the cost under a deadline, which is checked between calls.
const DEADLINE_BATCH: usize = 64;
/// While a batch of at least this many edges is scored, the workers prepare what follows it. A cost that takes fewer is
/// slow enough for that work not to matter.
const MIN_OVERLAPPED_BATCH: usize = 4096;
/// A graph with more nodes than this joins new nodes to fewer old ones, since each old one is likely to be rendered
/// again. The value is about the number of views that the engine caches at its default feature count. It is not read
/// from the scorer, because a `Cost` need not have one, and the same costs should give the same plan.
const MAX_SMALL_GRAPH_NODES: usize = 2100;
/// In a large graph, a refining round's nodes are joined only to the best 1/N of the old nodes, where this is N.
const REFINE_KEEP_ONE_IN: usize = 6;
/// In a small graph, a grid round's nodes are joined to the best 1/N of the old nodes, where this is N. In a large
/// graph, they are joined only to the best plan.
const GRID_KEEP_ONE_IN: usize = 3;
/// An edge of the grid turns the mast by up to this many pan spacings, so that a bad start is soon left behind.
const MAX_GRID_TURN: f64 = 2.01;

/// How a search divides its nodes between random samples and the grid.
#[derive(Clone, Copy)]
pub(super) enum NodeAllocation {
    /// Random sampling, as in Strader et al. (2020). Unless the settings give the number of nodes, the same number are
    /// then added on the grid.
    Random,
    /// The grid takes up to the default number of nodes, and any more are random.
    GridSampler,
    /// The only nodes are the stops of a fixed mast.
    Fixed,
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
    sampler: RandomSampler,
    grid: GridSampler,
    /// The number of nodes to end with, if the settings give it.
    exact_nodes: Option<usize>,
    graph: Graph,
    /// The nodes of the best plan, as of the last whole round.
    best: Vec<usize>,
    /// The edges that this round must score.
    pending: Vec<EdgeId>,
    /// How many of the `pending` edges have been scored.
    done: usize,
    /// This round's part of the total work, for reporting progress.
    round_work: Range<usize>,
    batches: BatchBuilder,
    /// The next round, if it has been sampled and joined while this one is scored.
    next_round: Option<JoinedRound>,
    failure_cost: f64,
    is_finished: bool,
}

struct JoinedRound {
    addition: Addition,
    /// The round's part of the total work.
    work: Range<usize>,
}

impl Search {
    /// Sets up a search for a camera `camera_height` metres above the ground. Nothing is scored yet. It runs on the
    /// caller's thread alone.
    pub fn new(path: &Path, camera_height: f64, settings: &MastSettings) -> Result<Self, PlanError> {
        Self::with_allocation(path, camera_height, settings, NodeAllocation::Random, Workers::default())
    }

    pub(super) fn with_allocation(
        path: &Path,
        camera_height: f64,
        settings: &MastSettings,
        allocation: NodeAllocation,
        workers: Workers,
    ) -> Result<Self, PlanError> {
        settings.validate()?;
        let trajectory = Trajectory::new(path, settings, camera_height)?;
        Self::along(trajectory, &settings.as_mast(path), allocation, workers)
    }

    /// `settings` are those of the mast that the search takes the steering for.
    pub(super) fn along(
        trajectory: Trajectory,
        settings: &MastSettings,
        allocation: NodeAllocation,
        workers: Workers,
    ) -> Result<Self, PlanError> {
        let camera_height = trajectory.camera_height;
        InvalidInput::check("camera_height", camera_height, 1e-3..=1e6)?;
        let has_cameras = matches!(settings.steering, Steering::Cameras(_));

        // The default number of nodes suits a grid over half a turn.
        let is_grid = matches!(allocation, NodeAllocation::GridSampler);
        let breadth = if is_grid { (grid::width(settings.pan) / PI).max(1.0) } else { 1.0 };
        let default_nodes =
            MastSettings { nodes: None, ..settings.clone() }.node_count(breadth * trajectory.progress(), camera_height);
        let total = match allocation {
            NodeAllocation::Random | NodeAllocation::GridSampler if !has_cameras => {
                settings.nodes.unwrap_or(default_nodes)
            }
            _ => MAX_NODES,
        };
        let seed_path = seed_path::find(&trajectory, &StepLimits::of(settings), settings, total)?;

        let new_nodes = total - seed_path.len();
        let (random_nodes, grid_nodes) = match allocation {
            _ if has_cameras => {
                let cameras = grid::width(settings.pan) as usize + 1;
                (0, new_nodes.min(cameras * (FIXED_NODES_PER_STEP + 1) * seed_path.len()))
            }
            NodeAllocation::Fixed => (0, FIXED_NODES_PER_STEP * (seed_path.len() - 1)),
            NodeAllocation::GridSampler if seed_path.len() > 1 => {
                (new_nodes.saturating_sub(default_nodes), new_nodes.min(default_nodes))
            }
            _ if settings.nodes.is_some() => (new_nodes, 0),
            _ => (new_nodes, default_nodes.min(MAX_NODES - total)),
        };

        let sampler = RandomSampler::new(&trajectory, settings, &seed_path, seed_path.len() + random_nodes);
        let grid = GridSampler::new(&trajectory, settings, &seed_path, grid_nodes);
        let joiner = Joiner::new(settings, trajectory.progress(), total, workers);
        let graph = Graph::new(seed_path, &trajectory, joiner);
        Ok(Self {
            // The seed path's steps are scored first, so that there is a whole plan almost at once.
            pending: graph.edges_to_score(),
            settings: settings.clone(),
            trajectory,
            sampler,
            grid,
            exact_nodes: settings.nodes,
            graph,
            best: Vec::new(),
            done: 0,
            round_work: 0..0,
            batches: BatchBuilder::default(),
            next_round: None,
            failure_cost: 0.0,
            is_finished: false,
        })
    }

    /// Sets up a search for the scorer's camera, which runs on the engine's threads. The path must stay within the
    /// map's bounds, and must not cross a cliff or a hole in the elevation model.
    pub fn over(scorer: &ViewScorer, path: &Path, settings: &MastSettings) -> Result<Self, PlanError> {
        Self::for_metric(scorer, path, Metric::ExpectedError, settings)
    }

    /// Like [`over`](Self::over), with the sampling that suits a metric: a grid for drift, and random samples followed
    /// by a grid for the other scores.
    pub fn for_metric(
        scorer: &ViewScorer,
        path: &Path,
        metric: Metric,
        settings: &MastSettings,
    ) -> Result<Self, PlanError> {
        drivability::check_on_map(path, scorer.bounds())?;
        if matches!(&settings.steering, Steering::Cameras(cameras) if *cameras != scorer.settings().cameras) {
            return Err(InvalidInput::new("the cameras to steer by", "must be those of the scorer's settings").into());
        }
        let allocation = if metric == Metric::Drift { NodeAllocation::GridSampler } else { NodeAllocation::Random };
        let workers = Workers::on(scorer.thread_pool());
        let search = Self::with_allocation(path, scorer.settings().camera_height, settings, allocation, workers)?;
        drivability::check_heights(scorer, &search.trajectory)?;
        Ok(search)
    }

    /// Searches until every node is sampled and joined. After [`PlanError::Cancelled`] or an error from the cost,
    /// another call resumes the search, and ends with the same plan as an uninterrupted one.
    pub fn run(&mut self, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<(), PlanError> {
        self.run_in_batches(None, cost, progress)
    }

    /// Batches are of `batch_size` edges, or else of the size that the cost asks for.
    fn run_in_batches(
        &mut self,
        batch_size: Option<usize>,
        cost: &mut dyn Cost,
        progress: &mut dyn Progress,
    ) -> Result<(), PlanError> {
        self.failure_cost = cost.failure();
        let goal = self.trajectory.node(self.trajectory.progress(), seed_path::fixed_pointing(&self.settings));
        cost.set_goal(&goal.wrapped_view());

        let mut next_batch = None;
        while !self.is_finished {
            let unscored = &self.pending[self.done..];
            if unscored.is_empty() {
                self.start_round();
            } else {
                let size = batch_size.unwrap_or_else(|| cost.batch()).max(1);
                let batch = next_batch.unwrap_or_else(|| self.batches.build(&self.graph, unscored, size));
                next_batch = self.score(&batch, size, cost)?;
            }
            // The end is reported too, but there is nothing left to cancel by then.
            if progress.update(self.work_done(), self.total_work()).is_break() && !self.is_finished {
                return Err(PlanError::Cancelled);
            }
        }

        if self.best.is_empty() { Err(self.infeasible()) } else { Ok(()) }
    }

    /// Scores a batch of the first unscored edges. Meanwhile the workers may prepare the next round, and the next batch
    /// of up to `next_size` edges, which is returned.
    fn score(&mut self, batch: &Batch, next_size: usize, cost: &mut dyn Cost) -> Result<Option<Batch>, PlanError> {
        let Self { settings, trajectory, sampler, graph, pending, done, batches, next_round, .. } = self;
        let (edges, later) = pending[*done..].split_at(batch.steps.len());

        let mut next_batch = None;
        let prepare = || {
            next_batch = (!later.is_empty()).then(|| batches.build(graph, later, next_size));
            if next_round.is_none() && sampler.is_next_round_uniform() {
                let join =
                    |round: Round| JoinedRound { addition: graph.join_random(&round.nodes, None), work: round.work };
                *next_round = sampler.next_round(trajectory, settings, &[]).map(join);
            }
        };
        let mut score = || score_checked(cost, &batch.views, &batch.steps);
        let is_overlapped = edges.len() >= MIN_OVERLAPPED_BATCH;
        let costs = if is_overlapped { graph.joiner.workers.overlap(score, prepare) } else { score() }?;

        graph.set_costs(edges, costs);
        *done += edges.len();
        Ok(next_batch)
    }

    pub(crate) fn finish(&mut self, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<Plan, PlanError> {
        self.run(cost, progress)?;
        self.best().ok_or_else(|| self.infeasible())
    }

    /// Runs until `is_late` returns true and there is a whole plan. `is_late` receives the number of batches so far. If
    /// the search is cut short, that number is returned with the plan.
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
            match self.run_in_batches(Some(DEADLINE_BATCH), cost, &mut in_time) {
                Ok(()) => return Ok((self.finish(cost, &mut ())?, None)),
                Err(PlanError::Cancelled) => (),
                Err(other) => return Err(other),
            }

            if let Some(plan) = self.best() {
                self.best = self.tree().best_path();
                return Ok((plan, Some(batches)));
            }
        }
    }

    fn infeasible(&self) -> PlanError {
        infeasible::binding_limit(&self.trajectory, &StepLimits::of(&self.settings), &self.settings)
    }

    /// The best plan over the edges that have been scored, if they reach from the start to the end yet.
    pub fn best(&self) -> Option<Plan> {
        self.tree().into_plan()
    }

    fn tree(&self) -> Tree<'_> {
        Tree::sweep(&self.graph, self.settings.discount, self.failure_cost)
    }

    /// Adds the next round's nodes. The random rounds come first, then the grid's, and last a round that makes up the
    /// exact number of nodes that the settings ask for.
    fn start_round(&mut self) {
        let tree = Tree::sweep(&self.graph, self.settings.discount, self.failure_cost);
        self.best = tree.best_path();
        let best: Vec<_> = self.best.iter().map(|&index| self.graph.nodes[index]).collect();
        let old_nodes = self.graph.nodes.len();
        let old_grid_nodes = self.grid.added_nodes;
        let is_large = old_nodes > MAX_SMALL_GRAPH_NODES;

        let addition = if let Some(round) = self.next_round.take() {
            self.round_work = round.work;
            round.addition
        } else if let Some(round) = self.sampler.next_round(&self.trajectory, &self.settings, &best) {
            let promising =
                (round.is_refining && is_large).then(|| tree.most_promising(old_nodes / REFINE_KEEP_ONE_IN));
            self.round_work = round.work;
            self.graph.join_random(&round.nodes, promising.as_deref())
        } else if let Some(nodes) = self.grid.next_round(&self.trajectory, &self.settings, &self.graph.nodes, &best) {
            let mut promising = tree.most_promising(if is_large { 0 } else { old_nodes / GRID_KEEP_ONE_IN });
            // The first round needs the seed path's nodes to make plans for a fixed mast, however poor those nodes are.
            promising[..self.graph.seed_nodes].fill(old_grid_nodes == 0 || !is_large);
            let start = self.sampler.total_work() + old_grid_nodes;
            self.round_work = start..start + nodes.len();
            self.graph.join_grid(&nodes, &promising, MAX_GRID_TURN * self.grid.pan_spacing)
        } else if let Some(total) = self.exact_nodes.take()
            && total > old_nodes
            && !best.is_empty()
        {
            let rounds = self.settings.refine_rounds;
            let nodes = self.sampler.sample_near(&self.trajectory, &self.settings, &best, total - old_nodes, rounds);
            self.round_work = self.round_work.end..self.total_work();
            self.graph.join_random(&nodes, None)
        } else {
            self.is_finished = true;
            return;
        };

        self.graph.add(addition, &self.best);
        self.pending = self.graph.edges_to_score();
        self.done = 0;
    }

    fn total_work(&self) -> usize {
        self.sampler.total_work() + self.grid.max_nodes
    }

    fn work_done(&self) -> usize {
        if self.is_finished {
            // The grid may not have used all of its nodes.
            self.total_work()
        } else if self.pending.is_empty() {
            self.round_work.end
        } else {
            self.round_work.start + self.round_work.len() * self.done / self.pending.len()
        }
    }

    /// Reuses the work of the search that was run a step earlier in a drive. Call it before running. `is_unchanged`
    /// tells whether a view still shows what it showed in that search. Returns how many scores were reused.
    pub(crate) fn warm_start(&mut self, earlier: &Self, is_unchanged: impl Fn(&View) -> bool) -> usize {
        let Some(start) = WarmStart::new(&earlier.graph, &earlier.best, &self.trajectory, &self.settings, is_unchanged)
        else {
            return 0;
        };
        self.sampler.warm_start(&start.plan);
        let reused = self.graph.add_scored(&start.nodes, start.incoming);
        self.pending = self.graph.edges_to_score();
        reused
    }
}

impl std::fmt::Debug for Search {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Search").field("nodes", &self.graph.nodes.len()).finish_non_exhaustive()
    }
}
