"""The pose that a robot steers by.

Odometry moves it, and the scan pulls it onto the map's walls. A localiser's fix counts for little
while it is near; far off, it is a rival that the scan must bear out. A pose that the scan speaks
against is checked while the robot stands, and if none is borne out the robot is lost.
"""

import math

from fleetsense.core.geometry import ORIGIN, XY, Pose
from fleetsense.core.lifecycle import StateMachine
from fleetsense.core.state import Trouble
from fleetsense.field import Field
from fleetsense.robot.messages import Fix, GivenPose, Location, Odometry, Scan
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.pose.certainty import CERTAINTY, Certainty, Doubt, PoseTrigger
from fleetsense.robot.pose.fixes import Fixes
from fleetsense.robot.pose.odometry import DeadReckoning
from fleetsense.robot.pose.pose_filter import PoseFilter
from fleetsense.robot.pose.relocalisation import (
    NEARBY,
    NO_ODOMETRY,
    Candidates,
    LastPose,
    after_a_restart,
    are_alike,
    choose,
    search,
)
from fleetsense.robot.pose.scan_matcher import CLEARLY_BETTER, NO_SWEEP, Match, Sweep, align, judge
from fleetsense.robot.pose.sweeps import Sweeps
from fleetsense.robot.pose.walls import Walls

# Seconds.
_KEEP_PERIOD = 0.5
_SEARCH_PERIOD, _LONGEST_SEARCH_PERIOD = 2.0, 16.0
_LOST_AFTER = 3.0
_SETTLING = 0.3
"""After its pose has jumped, a robot stands until a new scan has placed its surroundings."""

# Metres.
_WIDE_SEARCH = 1.5
_MOST_UNCHECKED = 1.5
"""AMCL corrects after 0.25 m by default."""
_MOST_DISPUTED_DEVIATION = 0.25
_NEARLY_THERE = 0.7
_A_JUMP = 0.1
_WORTH_KEEPING = 0.05
_NAV2_MAY_ERR = 0.2
_PLACED_BY_HAND = 0.05


class PoseEstimator:
    """Turns one robot's odometry, scans and fixes into its pose in the map."""

    def __init__(
        self, field: Field, settings: RobotSettings, start: Pose | None, awaits_a_fix: bool = False
    ) -> None:
        """With `awaits_a_fix`, a robot that has no last pose leaves the first to its localiser.

        One with no start must await a fix.
        """
        self.jumps = 0
        """How often the pose has been replaced by another."""
        self._field, self._start = field, start or ORIGIN
        self._has_start, self._awaits_a_fix = start is not None, awaits_a_fix or start is None
        self._life = StateMachine(CERTAINTY)
        self._track = DeadReckoning(settings.body)
        self._belief = PoseFilter(self._track)
        self._fixes = Fixes(self._track, self._belief)
        self._sweeps = Sweeps(self._track, settings.match_scans and settings.walls_echo)
        self._last: LastPose | None = None
        self._new_fix: Fix | None = None
        self._given: Pose | None = None
        self._match: Match | None = None
        self._doubt, self._doubted_at = Doubt.START, 0.0
        self._candidates = Candidates((), False)
        """In the track's frame."""
        # An outline that a user has drawn need not be of walls, until a scan has shown that it is.
        self._has_walls = field.source is not None
        self._overrules_the_fix = False
        self._checked_at = 0.0
        """The metres driven by the last scan that placed it in every direction."""
        self._search_at = self._keep_at = self._settled_at = -math.inf
        self._search_period = _SEARCH_PERIOD

    @property
    def certainty(self) -> Certainty:
        return self._life.state

    @property
    def trusted_pose(self) -> Pose | None:
        """What to tell a localiser that has no pose."""
        if self.certainty is Certainty.UNPLACED and self._last is None:
            return self._start if self._has_start else None
        return self._belief.pose if self.certainty is Certainty.TRACKING else None

    @property
    def overrules_its_localiser(self) -> bool:
        """Whether the localiser is far off, and the scan has shown it to be wrong."""
        return self._fixes.disagrees and self._overrules_the_fix

    @property
    def lacks_a_fix(self) -> bool:
        return self._new_fix is None and self._track.metres - self._fixes.heard_at > _MOST_UNCHECKED

    @property
    def localiser_can_steer(self) -> bool:
        """Whether Nav2, which goes by the localiser, would take the robot where it means to go."""
        fix = self._fixes.pose
        return fix is None or are_alike(fix, self._belief.pose, _NAV2_MAY_ERR)

    def stop_reason(self, now: float) -> str:
        if self.certainty is Certainty.LOST:
            return f"{Trouble.LOST.value}: {self._doubt.value}; give it with 'fleetsense pose'"
        is_unsure = self.certainty is Certainty.CHECKING or now < self._settled_at
        return Trouble.CHECKING_POSE.value if is_unsure else ""

    def recall(self, last: LastPose | None) -> None:
        """Takes what an earlier process has kept. Call it before the first odometry."""
        self._last = last

    def hear(self, message: Scan | Fix | GivenPose, now: float) -> None:
        if isinstance(message, Scan):
            self._sweeps.add(message, now)
        elif isinstance(message, Fix):
            self._new_fix = message
        else:
            self._given, self._new_fix = message.pose, None

    def move(self, odometry: Odometry, now: float) -> Location | None:
        """None before it has a pose, and once its localiser has ceased with no walls to go by."""
        if (found := self._track.take(odometry, now)) and self.certainty is Certainty.TRACKING:
            self._belief.widen(found.metres, found.radians)
            poses = self._belief.pose, self._belief.correction.compose(found.rival)
            self._check(Doubt.ODOMETRY, Candidates(poses, True), now)
        if self.certainty is Certainty.UNPLACED:
            self._begin(odometry.pose, now)
        unchecked = self._track.metres - max(self._checked_at, self._fixes.heard_at)
        has_a_localiser = self._awaits_a_fix or self._fixes.heard_at >= 0
        if self.certainty is Certainty.UNPLACED or (
            has_a_localiser and unchecked > _MOST_UNCHECKED and self.certainty is Certainty.TRACKING
        ):
            return None
        return Location(odometry.time, self._belief.pose, odometry.age)

    def update(self, event: XY | None, now: float) -> list[LastPose]:
        """`event` is the place that the robot is to visit. Returns a pose to keep, now and then."""
        if self._track.reading is None or self.certainty is Certainty.UNPLACED:
            return []
        if self._given is not None:
            self._take_given(self._given, now)
        if (fix := self._new_fix) is not None:
            self._new_fix = None
            if self._fixes.take(fix, self.certainty is Certainty.TRACKING):
                self._overrules_the_fix, self._search_at = False, now
            self._overrules_the_fix &= self._fixes.disagrees
        # A robot that stands can be carried off, so it looks before it reports a visit.
        is_at_rest = event is None and self._track.is_at_rest(now)
        if self.certainty is not Certainty.TRACKING:
            self._decide(now)
        elif not is_at_rest or self._is_disputed:
            self._follow(now)
        if self.certainty is Certainty.TRACKING and self._is_disputed:
            is_there = event is not None and math.dist(event, self._belief.pose.xy) < _NEARLY_THERE
            if is_there or self._belief.deviation > _MOST_DISPUTED_DEVIATION:
                self._check(Doubt.LOCALISER, Candidates((self._belief.pose,), False), now)
        return self._keep(self._track.reading, now)

    @property
    def _is_disputed(self) -> bool:
        return self._fixes.disagrees and not self._overrules_the_fix

    def _begin(self, odometry: Pose, now: float) -> None:
        if not self._has_start and (known := self._last or self._new_fix) is not None:
            self._start = known.pose
        if self._given is not None:
            self._take_given(self._given, now)
        elif self._last is not None:
            self._propose(Doubt.RESTART, after_a_restart(self._last, odometry, self._start), now)
        elif not self._awaits_a_fix:
            self._propose(Doubt.START, Candidates((self._start,), True), now)
        elif (fix := self._new_fix) is not None:
            is_at_its_start = are_alike(fix.pose, self._start, NEARBY)
            poses = (self._start, fix.pose) if is_at_its_start else (fix.pose, self._start)
            self._propose(Doubt.START, Candidates(poses, True), now)

    def _take_given(self, pose: Pose, now: float) -> None:
        self._given = None
        self._fixes.forget()
        # A slip of the hand should not cost a pose that the scan bears out.
        own = (self._belief.pose,) if self.certainty is Certainty.TRACKING else ()
        self._propose(Doubt.GIVEN, Candidates((pose, *own), True), now)

    def _propose(self, doubt: Doubt, candidates: Candidates, now: float) -> None:
        self._place(candidates.poses[0], self._track.pose, _PLACED_BY_HAND, now)
        self._life.offer(PoseTrigger.PROPOSED)
        self._check(doubt, candidates, now)

    def _check(self, doubt: Doubt, candidates: Candidates, now: float) -> None:
        self._life.offer(PoseTrigger.DOUBTED)
        self._doubt, self._doubted_at, self._sweeps.due_at = doubt, now, now
        self._candidates = candidates.moved(self._track.pose.inverse())

    def _place(self, pose: Pose, on_track: Pose, deviation: float, now: float) -> None:
        before = self._belief.pose
        self._belief.place(pose.compose(on_track.inverse()), deviation, deviation)
        self._checked_at = self._track.metres
        is_first = self.certainty is Certainty.UNPLACED
        if not is_first and not are_alike(before, self._belief.pose, _A_JUMP):
            self.jumps += 1
            self._settled_at, self._overrules_the_fix = now + _SETTLING, False
        self._fixes.compare_anew()

    def _follow(self, now: float) -> None:
        if (seen := self._sweeps.take(now)) is None:
            return
        sweep, on_track = seen
        self._belief.predict()
        walls, pose = Walls.of(self._field), self._belief.correction.compose(on_track)
        match = align(sweep, pose, self._belief.covariance, walls)
        is_elsewhere = self._match is not None and match.is_elsewhere_than(self._match)
        if self._has_walls and (match.is_refuted or is_elsewhere):
            self._check(Doubt.SCAN, Candidates((self._belief.pose,), not is_elsewhere), now)
            return
        if not sweep.is_blind:
            self._match = match
        if not match.is_refuted:
            self._use(match, on_track)
        if not (match.is_suspect or self._is_disputed):
            self._search_period = _SEARCH_PERIOD
        elif now >= self._search_at:
            # A map that is out of date makes every scan suspect.
            self._search_at = now + (_SEARCH_PERIOD if self._is_disputed else self._search_period)
            self._search_period = min(2 * self._search_period, _LONGEST_SEARCH_PERIOD)
            if better := self._better_than(match, sweep, on_track):
                self._place(better.pose, on_track, _A_JUMP, now)
                self._use(better, on_track)

    def _better_than(self, own: Match, sweep: Sweep, on_track: Pose) -> Match | None:
        """Weighs the localiser's pose against its own, and searches round its own if need be."""
        walls = Walls.of(self._field)
        if self._fixes.disagrees and (fix := self._fix_at(on_track)):
            rival, judged = search(sweep, fix, 0.0, walls), judge(sweep, own.pose, walls)
            if rival.beats(judged) and not are_alike(rival.pose, own.pose):
                return rival
            self._overrules_the_fix |= not own.is_suspect and (
                rival.is_refuted
                or (rival.fits and are_alike(rival.pose, own.pose))
                or (judged.fits and judged.fit >= rival.fit + CLEARLY_BETTER)
            )
        if own.is_suspect and self._has_walls:
            found = search(sweep, own.pose, _WIDE_SEARCH, walls)
            if found.fits and not are_alike(found.pose, own.pose, _WORTH_KEEPING):
                return found
        return None

    def _decide(self, now: float) -> None:
        """Looks for the one pose that the scan bears out."""
        if (seen := self._sweeps.take(now)) is None:
            return
        sweep, on_track = seen
        self._belief.predict()
        walls, doubt = Walls.of(self._field), self._doubt
        candidates, fix = self._candidates.moved(on_track), self._fix_at(on_track)
        first, is_presumed = candidates.poses[0], candidates.is_presumed
        if doubt is Doubt.SCAN:
            # A localiser follows the odometry of a robot that is carried off, so it is no witness.
            # But a scan that is as it was shows that the lidar was only covered.
            has_a_witness = self._match is not None and align(
                sweep, first, self._belief.covariance, walls
            ).is_like(self._match)
        else:
            has_a_witness = fix is not None and not self._fixes.disagrees
        rivals = (fix,) if fix is not None and self._fixes.disagrees else ()
        candidates = Candidates((*candidates.poses, *rivals), is_presumed or has_a_witness)
        reach = _WIDE_SEARCH if doubt is Doubt.SCAN else NEARBY
        match = choose(candidates, sweep, walls, reach)
        if match is None and is_presumed and not self._has_walls and doubt is not Doubt.RESTART:
            match = judge(NO_SWEEP, first, walls)
        if match is not None:
            self._life.fire(PoseTrigger.CONFIRMED)
            if not are_alike(match.pose, first, _WORTH_KEEPING):
                self._place(match.pose, on_track, _A_JUMP, now)
            self._use(match, on_track)
            self._match = None if sweep.is_blind else match
            # The operator's word outweighs the localiser's.
            self._overrules_the_fix = doubt in (Doubt.GIVEN, Doubt.LOCALISER)
        elif now - self._doubted_at >= _LOST_AFTER:
            self._life.offer(PoseTrigger.GAVE_UP)
            self._candidates = Candidates(self._candidates.poses, False)
            self._sweeps.due_at = now + _SEARCH_PERIOD

    def _use(self, match: Match, on_track: Pose) -> None:
        self._belief.correct(on_track, match.pose, match.rows)
        if match.fits:
            self._has_walls |= not match.is_suspect
            if match.is_complete:
                self._checked_at = self._track.metres

    def _fix_at(self, on_track: Pose) -> Pose | None:
        fix = self._fixes.pose
        return fix and fix.compose(self._track.pose.inverse().compose(on_track))

    def _keep(self, odometry: Odometry, now: float) -> list[LastPose]:
        if now < self._keep_at or self.certainty is Certainty.CHECKING:
            return []
        self._keep_at, last = now + _KEEP_PERIOD, self._last
        if self.certainty is Certainty.LOST:
            # Otherwise a restart would turn the doubt into unbroken odometry.
            new = LastPose(last.pose if last else self._start, NO_ODOMETRY, odometry.time)
        else:
            new = LastPose(self._belief.pose, odometry.pose, odometry.time)
        if last and all(
            are_alike(*pair, _WORTH_KEEPING)
            for pair in ((new.pose, last.pose), (new.odometry, last.odometry))
        ):
            return []
        self._last = new
        return [new]
