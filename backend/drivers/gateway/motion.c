#include "backend/drivers/gateway/motion.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LOOK_PERIOD 200
#define LOOK_AGAIN SECOND	  /* after a position that was asked for and did not come */
#define BLIND_LIMIT (5 * SECOND)  /* without a position, after which a motion is stopped */
#define STOP_SETTLES (2 * SECOND) /* after which a stop counts as delivered, answered or not */
#define SLOW_STOP_PERIOD 500	  /* from then on */
#define STANDSTILL (2 * SECOND)	  /* in one place, which a slowly updated position cannot explain */
#define VISIBLE_MOTION 500	  /* a shorter one may end before the robot has got going */
#define LATE_LIMIT SECOND	  /* by which a timed motion may overrun */
#define CONNECT_CHECK_PERIOD 20

static int64_t now(const struct motion *motion)
{
	return loop_now(motion->request->site->loop);
}

static char *stop_payload(const struct device *device)
{
	return robot_payload(device, DID_MOTION, ident_of_number(DIRECTION_STOP).text);
}

static struct ending stop_ending(void)
{
	return (struct ending){
		.def = &robot_stop,
		.words = "stop",
		.text = _("The robot was not seen at rest, and may still be moving. Stop it with:")
	};
}

bool motion_pass(struct request *request, const char *before, const char *after)
{
	struct ending ending = stop_ending();
	/* Jog mode moves nothing itself: each of its motions passes on its own. */
	char *recovery =
		request_arg(request, "direction") ? ending_advice(&ending, request->device) : NULL;
	bool passed = guard_pass(request, &(struct change){ .before = before,
							    .after = after,
							    .shows = before ? "slide rise" : NULL,
							    .recovery = recovery });

	free(recovery);
	return passed;
}

bool motion_confirm(struct request *request, const char *after)
{
	const struct robot *robot = request->device->state;

	if (!robot_gateway_allows(request) || !robot_ask(request, DID_POSITION, NULL, FOREVER))
		return false;
	if (!point_good(request->device, "slide") || !point_good(request->device, "rise")) {
		request_end(request, OUTCOME_UNREACHABLE, _("The robot reports no valid position"));
		return false;
	}

	char *before = xformat("slide %.15g mm, rise %.15g mm", robot->position.slide,
			       robot->position.rise);
	bool passed = motion_pass(request, before, after);

	free(before);
	return passed;
}

static bool main_link_held(const struct request *request)
{
	const struct link *link = request->device->link;

	return link->state == LINK_UP && link->generation == request->generation;
}

static void explain_no_side(struct request *request, const struct link *side)
{
	const char *why = side->state == LINK_DOWN ? side->reason : _("no answer in time");

	if (side->state != LINK_DOWN && !main_link_held(request))
		why = _("The broker closed the first one as it opened. If it takes the user name for the client id, as with use_username_as_clientid, turn that off");
	else if (side->state == LINK_UP)
		return;
	request_end(
		request, OUTCOME_UNREACHABLE,
		_("Motion needs a second connection, whose last will stops the robot, and that did not come up: %s"),
		why);
}

struct link *motion_connect(struct request *request)
{
	char *will = stop_payload(request->device);
	struct link *side = link_side_open(request->device->link, ROBOT_TOPIC, will);

	free(will);
	while (side->state != LINK_UP && side->state != LINK_DOWN &&
	       request_pause(request, CONNECT_CHECK_PERIOD))
		continue;
	/* Only an answer shows that the second connection has not thrown off the first. */
	if (side->state == LINK_UP && robot_ask(request, DID_POSITION, NULL, FOREVER) &&
	    side->state == LINK_UP && request_alive(request))
		return side;
	if (!request->cancelled)
		explain_no_side(request, side);
	link_side_close(side, true);
	return NULL;
}

static void halt(struct motion *motion, const char *why)
{
	if (!motion->halted)
		motion->why = why;
	motion->halted = true;
}

static void lose_sight(struct motion *motion, const char *why)
{
	motion->unseen |= !motion->halted;
	halt(motion, why);
}

static void hear_answer(struct motion *motion, int code)
{
	bool to_motion = ++motion->answers == 1 && motion->direction != DIRECTION_STOP;

	if (!to_motion) {
		motion->stop_verdict = code;
		return;
	}
	motion->verdict = code;
	if (code != MOTION_DONE)
		halt(motion, NULL);
}

/*
 * A position counts towards rest only once the stop must have arrived: one that was on its way
 * may be from before the motion began. The motion's own answer looks like the stop's.
 */
static bool stop_has_arrived(const struct motion *motion)
{
	int needed = motion->direction == DIRECTION_STOP ? 1 : 2;
	const struct device *device = motion->request->device;
	bool alone =
		!motion->overlapped && link_hears_commands(device->link, driver_of(device->kind));

	return motion->stopped && ((motion->answers >= needed && alone) ||
				   now(motion) - motion->stopped >= STOP_SETTLES);
}

static bool keeps_its_place(const struct motion *motion)
{
	return motion->seen - motion->still_since >= STANDSTILL;
}

/*
 * The document does not rule out a set speed, which never drops to 0. It is taken for one only if
 * the robot had it before our motion too: otherwise it may be turning, which no position shows.
 */
static bool stands_at_set_speed(const struct motion *motion, const struct position *position)
{
	const struct robot *robot = motion->request->device->state;

	return !robot->speed_is_real && motion->direction != DIRECTION_STOP &&
	       position->speed == motion->origin.speed && motion->answers > 1 &&
	       motion->stop_verdict == MOTION_DONE && keeps_its_place(motion);
}

/* Only the axis that was told to move counts. A turn shows in nothing but the speed. */
static bool shows_motion(const struct motion *motion, const struct position *position)
{
	if (motion->direction >= DIRECTION_TURN_LEFT)
		return motion->origin.speed == 0 && fabs(position->speed) > 0;
	if (motion->direction >= DIRECTION_UP)
		return position->rise != motion->origin.rise;
	return position->slide != motion->origin.slide;
}

static void hear_position(struct motion *motion, const struct position *position)
{
	motion->asked = 0;
	motion->seen = now(motion);
	motion->moved |= shows_motion(motion, position);
	if (!position_same_place(&motion->last, position))
		motion->still_since = motion->seen;
	if (stop_has_arrived(motion) && motion->samples++)
		motion->rested = position_at_rest(&motion->last, position) ||
				 stands_at_set_speed(motion, position);
	motion->last = *position;
}

static void hear(struct motion *motion, const struct gateway_message *message)
{
	struct position position;
	int code;

	if (robot_is_reply(message, DID_POSITION) && position_parse(message->data, &position))
		hear_position(motion, &position);
	if (message->did != DID_MOTION || message->retained || !json_integer(message->data, &code))
		return;
	if (!message->to_gateway) {
		hear_answer(motion, code);
	} else if (code != DIRECTION_STOP) {
		motion->overlapped = true;
		halt(motion, NULL);
	} else if (!motion->stopped) {
		halt(motion, _("a stop was sent from elsewhere"));
	}
}

static void look(struct motion *motion)
{
	if (motion->asked ? now(motion) - motion->asked < LOOK_AGAIN
			  : now(motion) - motion->seen < LOOK_PERIOD)
		return;
	motion->asked = now(motion);
	robot_send_query(motion->request, DID_POSITION, NULL);
}

static void listen_for(struct motion *motion, int64_t ms)
{
	const struct gateway_message *message =
		request_receive(motion->request, MAX(MIN(ms, LOOK_PERIOD / 4), 0));

	if (message)
		hear(motion, message);
}

bool motion_start(struct motion *motion)
{
	struct request *request = motion->request;
	struct robot *robot = request->device->state;
	char *payload =
		robot_payload(request->device, DID_MOTION, ident_of_number(motion->direction).text);
	bool sent = motion->side->state == LINK_UP &&
		    request_write_on(request, motion->side, ROBOT_TOPIC, payload, strlen(payload));

	free(payload);
	if (!sent)
		return false;
	motion->overlapped = foreign_waiting(&robot->foreign, DID_MOTION, now(motion));
	motion->origin = robot->position;
	motion->began = motion->seen = now(motion);
	robot->moving = motion->direction;
	robot->movers++;
	device_touch(request->device);
	return true;
}

bool motion_follow(struct motion *motion, int64_t ms)
{
	look(motion);
	listen_for(motion, ms);
	if (motion->side->state != LINK_UP || motion->request->device->link->state != LINK_UP)
		lose_sight(motion, _("a connection was lost"));
	if (now(motion) - motion->seen > BLIND_LIMIT)
		lose_sight(motion, _("its position stopped coming"));
	if (guard_forbids(motion->request->client, motion->request->device))
		halt(motion, _("the console was locked"));
	return !motion->halted && request_alive(motion->request);
}

/* On both links: the side link keeps it behind the motion, and either may be dead unnoticed. */
static void send_stop(struct motion *motion)
{
	char *payload = stop_payload(motion->request->device);

	if (motion->side && motion->side->state == LINK_UP)
		link_send(motion->side, ROBOT_TOPIC, payload, strlen(payload));
	request_write(motion->request, ROBOT_TOPIC, payload, strlen(payload));
	free(payload);
}

bool motion_is_over(const struct motion *motion)
{
	/* A robot that is inspecting takes no motion and no stop: its job moves it. */
	return motion->rested || motion->stop_verdict == MOTION_BUSY;
}

static void repeat_stop(struct motion *motion)
{
	struct request *request = motion->request;
	const struct robot *robot = request->device->state;
	int64_t next = 0;

	/* A stop that is only owed gives way to a newer motion, which has one of its own. */
	while (!motion_is_over(motion) && (request->client || robot->moving == DIRECTION_STOP)) {
		if (now(motion) >= next) {
			send_stop(motion);
			next = now(motion) + (now(motion) - motion->stopped < STOP_SETTLES
						      ? LOOK_PERIOD
						      : SLOW_STOP_PERIOD);
		}
		if (!request_alive(request)) {
			if (request_time_left(request) <= 0 || !request_await_link(request) ||
			    !request_alive(request))
				return;
			next = 0;
			continue;
		}
		look(motion);
		listen_for(motion, next - now(motion));
	}
}

static void begin_stop(struct motion *motion)
{
	motion->stopped = motion->still_since = now(motion);
	motion->ran = motion->stopped - motion->began;
	motion->stop_verdict = MOTION_DONE;
}

static enum ending_result attempt_stop(struct request *request, int number UNUSED, void *context)
{
	struct motion alone = { .request = request };
	struct motion *motion = context ? context : &alone;

	if (!context)
		begin_stop(motion);
	repeat_stop(motion);
	if (motion->rested)
		return ENDING_SEEN;
	return motion_is_over(motion) ? ENDING_NEEDLESS : ENDING_UNSEEN;
}

const struct ending_def robot_stop = {
	.alarm = "robot-not-stopped",
	.command = "do",
	.round = 10 * SECOND,
	.attempt = attempt_stop,
};

void motion_stop(struct motion *motion)
{
	struct device *device = motion->request->device;
	struct robot *robot = device->state;
	struct ending ending = stop_ending();

	begin_stop(motion);
	robot->movers += motion->direction == DIRECTION_STOP;
	robot->moving = DIRECTION_STOP;
	robot->stopping = true;
	device_touch(device);
	ending_run(motion->request, &ending, motion);
	robot->stopping = --robot->movers > 0 && robot->moving == DIRECTION_STOP;
	device_touch(device);
}

static void conclude_unstopped(const struct motion *motion)
{
	bool in_sight = motion->samples > 1 && now(motion) - motion->seen < 2 * LOOK_AGAIN;

	if (in_sight && keeps_its_place(motion))
		request_end(
			motion->request, OUTCOME_MISMATCH,
			_("The robot keeps its place, but reports speed %g after repeated stops, and may be turning. If it is, use its emergency stop"),
			motion->last.speed);
	else if (in_sight)
		request_end(
			motion->request, OUTCOME_MISMATCH,
			_("The robot is still moving after repeated stops. Use its emergency stop"));
	else
		request_end(
			motion->request, OUTCOME_UNKNOWN,
			_("The robot was not seen at rest, and may still be moving. Use its emergency stop"));
}

static void conclude_at_rest(const struct motion *motion, bool whole)
{
	struct request *request = motion->request;
	bool turning = motion->direction >= DIRECTION_TURN_LEFT;
	char *place = xformat(_("At rest at slide %.15g mm, rise %.15g mm"), motion->last.slide,
			      motion->last.rise);

	if (motion->unseen)
		request_end(request, OUTCOME_MISMATCH,
			    _("%s; how long it moved is unknown, because %s"), place, motion->why);
	else if (motion->length && motion->ran > motion->length + LATE_LIMIT)
		request_end(request, OUTCOME_MISMATCH,
			    _("%s; the stop went out after %.1f s in place of %g s"), place,
			    (double)motion->ran / SECOND, (double)motion->length / SECOND);
	else if (motion->direction == DIRECTION_STOP && isnan(motion->last.speed))
		request_end(request, motion->answers ? OUTCOME_ACCEPTED : OUTCOME_UNKNOWN,
			    _("%s; it reports no speed, so a turn would not show"), place);
	else if (motion->direction == DIRECTION_STOP || (motion->moved && whole))
		request_end(request, OUTCOME_CONFIRMED, "%s", place);
	else if (!whole)
		request_end(request, OUTCOME_MISMATCH, _("%s; cut short after %.1f s, because %s"),
			    place, (double)motion->ran / SECOND,
			    motion->why ? motion->why : _("it was interrupted"));
	else if (motion->answers < 2)
		request_end(request, OUTCOME_UNKNOWN, _("%s; it neither answered nor moved"),
			    place);
	else if (turning || motion->ran < VISIBLE_MOTION)
		request_end(request, OUTCOME_ACCEPTED,
			    _("%s; its position does not show this motion"), place);
	else
		request_end(
			request, OUTCOME_MISMATCH,
			_("%s; it accepted the motion but did not move, as at the end of its travel"),
			place);
	free(place);
}

void motion_conclude(const struct motion *motion, bool whole)
{
	const struct word *codes = robot_reply_codes(DID_MOTION);
	bool moving = motion->direction != DIRECTION_STOP;

	if (!motion_is_over(motion))
		conclude_unstopped(motion);
	else if (moving && motion->overlapped)
		gateway_end_overlapped(motion->request);
	else if (moving && motion->answers && motion->verdict != MOTION_DONE)
		request_end(motion->request,
			    word_by_number(codes, motion->verdict) ? OUTCOME_REFUSED
								   : OUTCOME_UNKNOWN,
			    _("The robot answered: %s"), code_label(codes, motion->verdict).text);
	else if (!motion->rested)
		request_end(
			motion->request, OUTCOME_REFUSED,
			_("The robot is busy inspecting, and takes no stop. \"cancel\" ends its job"));
	else
		conclude_at_rest(motion, whole);
}
