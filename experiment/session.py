"""The timeline of a session: one for people and for agents."""

from metrochoice.config.study import Study
from metrochoice.experiment.consent import consent_record
from metrochoice.experiment.payment import payment_notices, settle
from metrochoice.experiment.schedule import Stream, Trial, stream
from metrochoice.experiment.stage import REREAD, Failed, Paused, Stage, Stopped
from metrochoice.experiment.trial_context import Log, TrialContext
from metrochoice.experiment.trials import KINDS
from metrochoice.experiment.trials.attention import Attention
from metrochoice.experiment.trials.kind import Kind


class Session:
    """Runs whatever the log does not yet hold."""

    def __init__(self, study: Study, stage: Stage, log: Log) -> None:
        self.study, self.log, self.context = study, log, TrialContext(study, stage, log)
        self._in_trial = False

    def run(self) -> None:
        """Run to the end, or raise `Stopped`. Either way, the log's status says which."""
        try:
            self._timeline()
        except BaseException as error:
            if self.log.info["status"] == "running":
                stopped = isinstance(error, Stopped | KeyboardInterrupt)
                sittings = self.log.info["sittings"]
                if sittings and not self._in_trial:  # so nothing was seen that has no row
                    sittings = [*sittings[:-1], sittings[-1] | {"left_between_trials": True}]
                self.log.update(status="stopped" if stopped else "crashed", sittings=sittings)
            elif isinstance(error, Stopped | KeyboardInterrupt):
                return  # only a closing screen was cut short
            raise

    def _timeline(self) -> None:
        show, script, progress = self.context.show, self.context.script, self.context.progress
        if not progress.rows:
            show(script.welcome)
        if script.consent and not self.log.info["consent"]:
            key, *ticks = (show(script.consent) or "").split("+")
            if key != self.study.spec.keys.agree:
                self.log.update(consent=False, status="declined")
                show(script.declined)
                return
            self.log.update(consent=True, consent_form=consent_record(script, [*map(int, ticks)]))
        names, status = [block.name for block in self.study.blocks], "complete"
        try:
            for name in self.log.info["block_order"]:
                self._block(names.index(name))
        except Failed as ending:
            status = ending.status
        seed = self.log.info.get("payment_seed", self.context.seed)  # a browser knows the other
        paid = settle(self.study, progress, seed, drawn=status == "complete")
        self.log.update(status=status, payment=paid and paid.record(), rows=progress.rows)
        if status in script.dismissals:
            show(script.dismissals[status])
        for notice in payment_notices(script, paid) if paid else ():
            show(notice)
        for notice in script.farewell:
            show(notice)

    def _block(self, number: int) -> None:
        context, block = self.context, self.study.blocks[number]
        own, checks = KINDS[block.spec.kind](context, number), Attention(context, number)
        rng, every = stream(context.seed, Stream.ORDER, number), block.spec.break_every
        trials = checks.among(own.plan(rng), rng)
        script, order = context.script, self.log.info["block_order"]
        place = order.index(block.name) + 1, len(order)
        for count, trial in enumerate(t for t in trials if t.key not in context.progress.done):
            if count == 0:
                context.show(script.placed(script.instructions(block), *place))
            elif every and trial.kind != "attention" and (trial.decision - 1) % every == 0:
                context.show(
                    script.placed(script.rest, *place, trial.decision - 1, block.decisions)
                )
            self._trial(checks if trial.kind == "attention" else own, trial)

    def _trial(self, kind: Kind, trial: Trial) -> None:
        """Run a trial to its end, starting it again after each pause."""
        context = self.context
        if trial.key in context.progress.open:
            context.write(trial, "restart")
        while True:
            try:
                context.stage.begin(trial)
                self._in_trial = True
                feedback = kind.run(trial)
                self._in_trial = False
                break
            except Paused as pause:
                context.write(
                    trial, "restart", response=pause.cause or None, on_screen=pause.on_screen
                )
                self._in_trial = False
                if pause.cause == REREAD:
                    self._reread(trial)
                else:
                    context.confirm_quit()
        if feedback:
            context.show(feedback)

    def _reread(self, quiz: Trial) -> None:
        """Show a quiz's instructions or, if it has none of its own, all that came before it."""
        script, order = self.context.script, self.log.info["block_order"]
        notices = [script.instructions(quiz.block)]
        if quiz.block.spec.instructions is None:
            earlier = (self.study.named[name] for name in order[: order.index(quiz.block.name)])
            told = (block for block in earlier if block.members or block.spec.instructions)
            notices = [script.welcome, *map(script.instructions, told)]
        for notice in notices:
            self.context.show(notice)
