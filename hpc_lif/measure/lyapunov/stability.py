"""A run's own verdict on its stability, and the events at which its exponents have no derivative to go by."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.measure.lyapunov.growth import Follower, Growth
from hpc_lif.measure.lyapunov.methods import METHODS, SECTION_METHODS
from hpc_lif.measure.lyapunov.spectrum import spectrum_of
from hpc_lif.measure.lyapunov.tally import Tally
from hpc_lif.measure.lyapunov.verdict import CHAOTIC, STABLE, WORDS, Verdict, judge_exponent
from hpc_lif.measure.observable import BLOCKS, TICKS_PER_SNAPSHOT, Findings, Variable

_ALONG_FLOW = 1e-5  # the sine of an angle
_SAFE_DECAY = 5.0  # e-folds between snapshots. A rescaling may come three of them late.
_SAFE_COLLAPSE = 8.0


class TimeScales(NamedTuple):
    tau_m: float  # the longest
    shortest: float  # of all time constants
    delay: float  # the longest


class Stability(Tally):
    saved = since_format_2 = ("ties",)
    variables = {  # noqa: RUF012
        "stability": Variable("this run's verdict: " + ", ".join(f"{k} {word}" for k, word in enumerate(WORDS))),
        "needed_duration": Variable("roughly the duration that an undecided run needs"),
        "ties": Variable("spikes that coincided with another event, so that the dynamics had no derivative"),
    }

    def __init__(
        self, growths: Mapping[str, Growth], deterministic: bool, times: TimeScales, counts_ties: bool
    ) -> None:
        self._growths, self._deterministic, self._times, self._counts_ties = growths, deterministic, times, counts_ties
        self.ties = 0

    def merge(self, other: Self) -> None:
        self.ties += other.ties

    def report(self, findings: Findings) -> None:
        verdict = self._verdict(findings)
        findings.values |= {"stability": float(WORDS.index(verdict.word)), "needed_duration": verdict.needed_duration}
        if any(growth.surviving < len(growth.logs) for growth in self._growths.values()):
            self._doubt_erasure(findings)
        if self._counts_ties:
            findings.values["ties"] = float(self.ties)
        if self.ties:
            findings.warnings.append(
                f"{self.ties:,} spikes tied with another event, where the dynamics has no derivative: the exponents "
                "hold for one order of those events, and perturbation_sizes shows what the others do"
            )

    def _doubt_erasure(self, findings: Findings) -> None:
        _, shortest, delay = self._times
        doubt = f"some directions that count as erased may have exponents near {-1 / shortest:.3g} instead"
        # A pulse under way keeps up a direction that would shrink, which then collapses at once as the pulse arrives.
        if delay > _SAFE_COLLAPSE * shortest:
            findings.warnings.append(f"{doubt}: over so long a delay they shrink below rounding")
        elif TICKS_PER_SNAPSHOT * findings.values["tick"] > _SAFE_DECAY * shortest:
            findings.warnings.append(f"{doubt}: set sample_interval below {_SAFE_DECAY * shortest:.2g}")

    def _verdict(self, findings: Findings) -> Verdict:
        method = min(self._growths, key=METHODS.index)
        growth, includes_flow = self._growths[method], self._deterministic and method not in SECTION_METHODS
        _, logs, found, _ = spectrum_of(growth, findings.groups, includes_flow)

        def judged(k: int) -> Verdict:
            if k >= len(logs):  # erased
                return Verdict(STABLE)
            late_growth = logs[k, BLOCKS // 2 :].sum()
            return judge_exponent(found.mean[k], found.error[k], findings.duration, late_growth, self._times.tau_m)

        if not includes_flow or not len(logs) or judged(0).word == CHAOTIC:
            return judged(0)
        if len(growth.logs) > 1:
            return judged(1 if np.argmin(abs(found.mean)) == 0 else 0)
        # A vector ends up along the flow only if all other directions shrink.
        return Verdict(STABLE) if growth.off_flow < _ALONG_FLOW else judged(0)


class TieCounter(Follower):
    saved = ("seen",)

    def __init__(self, engine: CircuitEngine, stability: Stability) -> None:
        super().__init__(None)
        self._engine, self._stability, self.seen, self.interval = engine, stability, 0, math.inf

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        ties = int(self._engine.ties)
        self._stability.ties += (ties - self.seen) * (block >= 0)
        self.seen = ties
