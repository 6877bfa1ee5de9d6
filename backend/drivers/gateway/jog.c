#include "backend/drivers/gateway/jog.h"

#include <math.h>
#include <stdlib.h>

#include "backend/drivers/gateway/motion.h"

#define IDLE_CHECK_PERIOD 250

static struct jog *jog_of(const struct device *device)
{
	return &((struct robot *)device->state)->jog;
}

/* Two jogs of one robot would take each other's stops and answers for their own. */
static bool claim_robot(struct request *request)
{
	struct robot *robot = request->device->state;

	if (robot->jogging) {
		request_end(request, OUTCOME_INVALID,
			    _("This console is jogging the robot already"));
		return false;
	}
	robot->jogging = true;
	return true;
}

static void move_for(struct request *request, struct link *side, int64_t ms, bool *over)
{
	struct loop *loop = request->site->loop;
	struct motion motion = { .request = request,
				 .side = side,
				 .direction = (int)request_arg(request, "direction")->value.raw,
				 .length = ms };

	request_extend(request, ms);
	if (!motion_start(&motion))
		return;

	int64_t until = loop_now(loop) + ms;

	while (loop_now(loop) < until && motion_follow(&motion, until - loop_now(loop)))
		continue;

	bool whole = loop_now(loop) >= until && !motion.halted;

	motion_stop(&motion);
	motion_conclude(&motion, whole);
	*over = motion_is_over(&motion);
}

void jog_run_timed(struct request *request)
{
	struct robot *robot = request->device->state;
	double seconds = request_arg(request, "seconds")->value.number;
	char *after = xformat(_("%s for %g s"), request_arg(request, "direction")->text, seconds);
	bool passed = motion_confirm(request, after);
	bool over = true;

	free(after);
	if (!passed || !claim_robot(request))
		return;

	unsigned stops = robot->stops;
	struct link *side = motion_connect(request);

	if (robot->stops != stops)
		request_end(request, OUTCOME_BLOCKED, _("A stop was sent before the motion began"));
	else if (side)
		move_for(request, side, llround(seconds * SECOND), &over);
	/* Dropping the connection makes the broker send the will: one more stop. */
	if (side)
		link_side_close(side, over);
	robot->jogging = false;
}

void jog_run_stop(struct request *request)
{
	struct motion motion = { .request = request };

	if (!guard_pass(request, &(struct change){ .after = _("at rest") }))
		return;
	motion_stop(&motion);
	motion_conclude(&motion, true);
}

static bool is_held(const struct device *device, enum direction direction)
{
	const struct jog *jog = jog_of(device);

	return jog->held == direction && direction != DIRECTION_STOP && !jog->spent &&
	       loop_now(device->site->loop) < jog->held_until;
}

/* request->data is a bool that learns whether the robot is known to have stopped. */
void jog_run_key(struct request *request)
{
	struct device *device = request->device;
	struct jog *jog = jog_of(device);
	const struct argument *direction = request_arg(request, "direction");
	struct motion motion = { .request = request,
				 .side = jog->side,
				 .direction = (int)direction->value.raw };

	if (jog->step != request) {
		request_end(request, OUTCOME_INVALID, _("This works only in jog mode"));
		return;
	}
	if (!motion_pass(request, NULL, direction->text))
		return;
	if (!is_held(device, motion.direction)) {
		request_end(request, OUTCOME_BLOCKED, _("The key was released before it was sent"));
		return;
	}
	if (!motion_start(&motion))
		return;
	do
		request_extend(request, MAX(robot_stop.round - request_time_left(request), 0));
	while (motion_follow(&motion, jog->held_until - loop_now(device->site->loop)) &&
	       is_held(device, motion.direction));
	jog->spent |= motion.halted;
	motion_stop(&motion);
	motion_conclude(&motion, !motion.halted);
	*(bool *)request->data = motion_is_over(&motion);
}

/* The motions of one stay in jog mode. */
struct tally {
	unsigned sent, seen;
};

/* Runs one motion, and returns whether the robot is known to have stopped after it. */
static bool run_step(struct request *mode, struct tally *tally)
{
	struct jog *jog = jog_of(mode->device);
	char *word = (char *)word_by_number(robot_directions, jog->held)->word;
	struct request *step = request_new_action(mode->device, "jog-key", 1, &word, NULL);
	bool over = true;

	if (!step) {
		jog->spent = true;
		return true;
	}
	request_set_client(step, mode->client);
	step->confirmed = true;
	step->data = &over;
	jog->step = step;
	request_run(step);
	jog->step = NULL;
	jog->spent |= !step->written && is_held(mode->device, jog->held);
	tally->sent += step->written != 0;
	tally->seen += step->outcome == OUTCOME_CONFIRMED;
	request_free(step);
	return over;
}

static bool may_go_on(struct request *mode)
{
	return request_alive(mode) && jog_of(mode->device)->side->state == LINK_UP &&
	       !guard_forbids(mode->client, mode->device);
}

static void conclude_mode(struct request *mode, bool over, struct tally tally)
{
	const char *why = _("Jog mode ended");

	if (jog_of(mode->device)->side->state != LINK_UP || mode->device->link->state != LINK_UP)
		why = _("Jog mode ended, because a connection was lost");
	else if (gateway_timed_out(mode))
		why = _("Jog mode ended, because no key was pressed for five minutes");
	if (!over)
		request_end(
			mode, OUTCOME_UNKNOWN,
			_("The robot was not seen at rest, and may still be moving. Use its emergency stop"));
	else if (tally.seen < tally.sent)
		request_end(mode, OUTCOME_SENT, _("%s; %u of %u motions were confirmed"), why,
			    tally.seen, tally.sent);
	else
		request_end(mode, tally.sent ? OUTCOME_CONFIRMED : OUTCOME_ANSWERED, "%s", why);
}

static void steer(struct request *mode)
{
	struct jog *jog = jog_of(mode->device);
	struct tally tally = { 0 };
	bool over = true;

	request_extend(mode, JOG_IDLE_LIMIT - request_time_left(mode));
	device_touch(mode->device);
	while (over && may_go_on(mode)) {
		if (!is_held(mode->device, jog->held)) {
			request_receive(mode, IDLE_CHECK_PERIOD);
			continue;
		}
		request_extend(mode, HOUR);
		over = run_step(mode, &tally);
		request_extend(mode, JOG_IDLE_LIMIT - request_time_left(mode));
	}
	conclude_mode(mode, over, tally);
	link_side_close(jog->side, over);
}

void jog_run_mode(struct request *request)
{
	struct robot *robot = request->device->state;

	if (!motion_confirm(request, _("moved by the keys")) || !claim_robot(request))
		return;
	device_touch(request->device);
	robot->jog.side = motion_connect(request);
	if (robot->jog.side)
		steer(request);
	robot->jog.side = NULL;
	robot->jogging = false;
}

static void mode_ended(struct request *request)
{
	struct jog *jog = jog_of(request->device);
	void (*done)(struct request *) = jog->done;

	*jog = (struct jog){ 0 };
	device_touch(request->device);
	done(request);
}

bool jog_enter(struct client *client, struct device *device, void (*done)(struct request *request),
	       struct error *err)
{
	struct jog *jog = jog_of(device);

	if (jog->mode)
		return fail(err, ERR_USAGE, _("This console is jogging the robot already"));
	jog->mode = request_new_action(device, "jog-mode", 0, NULL, err);
	if (!jog->mode)
		return false;
	jog->done = done;
	request_set_client(jog->mode, client);
	request_submit(jog->mode, mode_ended);
	return true;
}

void jog_hold(struct device *device, enum direction direction)
{
	static const struct gateway_message nudge = { .channel = -1 };
	struct jog *jog = jog_of(device);
	int64_t now = loop_now(device->site->loop);

	/* A key from before the side link was up must not start a motion later. */
	if (!jog->side)
		return;
	/* A key that is stuck, or whose repeats are still on their way, must not undo a stop. */
	if (direction == DIRECTION_STOP) {
		jog->spent = true;
	} else {
		jog->spent = jog->spent && direction == jog->held && now < jog->held_until;
		jog->held = direction;
		jog->held_until = now + JOG_HOLD;
	}
	device_deliver(device, &nudge);
}

void jog_leave(struct device *device)
{
	struct jog *jog = jog_of(device);

	if (jog->mode)
		request_cancel(jog->mode);
	jog_hold(device, DIRECTION_STOP);
}

enum jog_phase jog_phase(const struct device *device)
{
	const struct robot *robot = device->state;

	if (!robot->jog.mode)
		return JOG_OFF;
	if (robot->jog.mode->cancelled)
		return JOG_LEAVING;
	if (!robot->jog.side)
		return robot->jog.mode->passed ? JOG_CONNECTING : JOG_ASKING;
	if (robot->stopping)
		return JOG_STOPPING;
	return robot->moving == DIRECTION_STOP ? JOG_READY : JOG_MOVING;
}
